//! Damaged messages: never a panic, and never a warning from half a telegram.

use super::*;

fn samples() -> [String; 6] {
    let draft = warning();
    let json = super::frames::converted();
    [
        draft.xml(),
        draft.code(),
        draft.wolfx(),
        draft.p2pquake(),
        frame(draft.xml()),
        json,
    ]
}

#[test]
fn a_message_cut_anywhere_is_rejected_as_truncated() {
    // Any shorter, and a code telegram has lost the opening that marks it as one.
    const OPENING_BYTES: usize = 25;
    for sample in samples() {
        let whole = sample.trim_end().as_bytes();
        for length in OPENING_BYTES..whole.len() {
            assert_rejected(&whole[..length], "truncated");
        }
    }
}

#[test]
fn random_damage_never_panics_or_yields_a_warning_without_an_event() {
    let mut random = fastrand::Rng::with_seed(1);
    for sample in samples() {
        for _ in 0..500 {
            let mut bytes = sample.clone().into_bytes();
            for _ in 0..random.usize(1..4) {
                let (start, source) = (random.usize(..bytes.len()), random.usize(..sample.len()));
                let end = (start + random.usize(..8)).min(bytes.len());
                let patch = sample.bytes().skip(source).take(random.usize(..8));
                bytes.splice(
                    start..end,
                    patch.chain(random.bool().then(|| random.u8(..))),
                );
            }
            let pieces = split(&bytes);
            assert!(!pieces.is_empty());
            for piece in pieces.iter().chain([&bytes]) {
                if let Telegram::Report(read) = parse(piece) {
                    assert!(!read.warns(&tokyo()) || !read.event_id.is_empty());
                }
            }
        }
    }
}
