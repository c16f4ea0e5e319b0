//! Simulated feed servers.
