//! End-to-end tests: compliance.
