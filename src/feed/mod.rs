//! A thread per feed, each supervised, and the time as the feeds tell it.
