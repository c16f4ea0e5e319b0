//! End-to-end tests: telegrams.
