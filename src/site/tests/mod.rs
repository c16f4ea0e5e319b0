//! The site file as a whole: what it means, how people save it, and what is refused.

mod first_release;
