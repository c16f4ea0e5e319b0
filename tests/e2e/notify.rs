//! End-to-end tests: notify.
