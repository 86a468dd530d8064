use bytes::Bytes;

use super::*;
use crate::Error;
use crate::wire::{Block, Element, Style};

fn report<'a>(word: &str, block: &'a Block) -> Report<'a> {
    match word {
        "busy" => Report::Busy,
        "img" => Report::Image(block),
        "gis;" => Report::Ended(Action::Series, Ok(())),
        "gi;" => Report::Ended(Action::Image, Ok(())),
        "gis:ERROR" => Report::Ended(Action::Series, Err(Error::CoolingTripped)),
        "abort;" => Report::AbortAnswered,
        number => Report::Number(number.parse().unwrap()),
    }
}

/// The fate of each image in a `gis`: `N` is new, and `-` is old. In `before`, the word `aborted`
/// ends an acquisition that this client aborted.
fn fates(before: &str, after: &str) -> String {
    let pixel = Bytes::from_static(b"ab");
    let block = Block::new(Element::U16, &[1], Vec::new(), pixel, Style::Camera).unwrap();
    let mut history = History::default();
    for word in before.split_whitespace() {
        if word == "aborted" {
            history.note_finished(&Judge::new(Action::Series, &History::default()), true);
        } else {
            history.note(&report(word, &block));
        }
    }

    let mut judge = Judge::new(Action::Series, &history);
    let mut fates = String::new();
    for word in after.split_whitespace() {
        let verdict = judge.judge(&report(word, &block));
        if word == "img" {
            fates.push(if verdict == Verdict::Own { 'N' } else { '-' });
        }
    }
    fates
}

#[test]
fn each_image_gets_its_verdict() {
    let ended = "busy 5 abort; gis; aborted";
    let confirmed = "busy 5 abort; aborted";
    let cases = [
        // With nothing left over, the counter does not matter.
        ("", "busy 0 img busy 1 img gis;", "NN"),
        ("", "img img gis;", "NN"),
        ("busy 7 img gis;", "busy 8 img busy 8 img gis;", "NN"),
        ("img abort; img aborted", "img img gis;", "NN"),
        // A late image comes before the first `busy`.
        (ended, "0 img busy 0 img busy 1 img gis;", "-NN"),
        (ended, "img busy 6 img busy 7 img gis;", "-NN"),
        (confirmed, "0 img gis; busy img busy img gis;", "-NN"),
        // Another acquisition runs on until its end, or until the counter restarts.
        ("busy 5", "img busy 6 img gis; busy 7 img", "--N"),
        ("busy 5", "busy 6 img busy 7 img busy 8 img busy 9 img gis;", "----"),
        ("busy 5", "busy 6 img busy 0 img", "-N"),
        ("busy 5", "busy 6 img busy 1 img", "-N"),
        ("busy 0", "busy 1 img busy 2 img gis;", "--"),
        ("busy 0", "img gi; busy img", "-N"),
        ("busy 5 abort; busy 6 aborted", "busy 7 img busy 8 img gis;", "--"),
        // A confirmed abort may still be followed by images.
        (confirmed, "busy 0 img busy 1 img gis;", "NN"),
        (confirmed, "busy 1 img busy 2 img gis;", "NN"),
        (confirmed, "busy 5 img gis; busy 0 img", "-N"),
        (confirmed, "busy 6 img busy 0 img", "-N"),
        (confirmed, "busy 6 img busy 7 img gis; busy 8 img", "--N"),
        (confirmed, "busy 6 img busy 7 img gis; gis:ERROR", "--"),
        (confirmed, "busy 6 img gis;", "-"),
        (confirmed, "busy 6 img gis:ERROR", "-"),
        (confirmed, "busy 6 img busy 7 img busy 8 img busy 9 img gis;", "----"),
    ];
    for (before, after, expected) in cases {
        assert_eq!(fates(before, after), expected, "{before} / {after}");
    }
}

#[test]
fn a_refusal_does_not_end_the_acquisition_that_caused_it() {
    let mut history = History::default();
    history.note(&Report::Busy);
    let mut judge = Judge::new(Action::Series, &history);
    let refusal = Report::Ended(Action::Series, Err(Error::CoolingTripped));
    history.note(&refusal);
    assert_eq!(judge.judge(&refusal), Verdict::Own);
    history.note_finished(&judge, false);
    assert!(Judge::new(Action::Series, &history).is_behind());
}
