//! End-to-end tests: audio.
