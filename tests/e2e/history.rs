//! End-to-end tests: history.
