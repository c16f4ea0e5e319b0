//! Wires feeds, rules, boards, audio and journal together.
