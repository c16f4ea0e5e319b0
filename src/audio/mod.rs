//! Messages decoded at start-up, and one stream kept open.
