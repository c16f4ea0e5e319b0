//! `history`, and the service with its journal in trouble.

mod listing;
