//! Outgoing HTTP and TLS, shared by feeds and notifications.
