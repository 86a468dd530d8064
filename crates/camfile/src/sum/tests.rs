use std::time::{Duration, SystemTime};

use camcore::imaging::{Frame, FrameKind, Value, keywords};
use camcore::{ByteOrder, Image};

use crate::{Sum, Summer};

fn frame(pixels: &[u16]) -> Frame {
    let mut frame = Frame::new(FrameKind::Light, Image::from_pixels(pixels.len(), 1, pixels));
    frame.seconds = Some(0.5);
    frame
}

fn paired(state: i64, pixels: &[u16]) -> Frame {
    let mut frame = frame(pixels);
    frame.is_paired = true;
    frame.header.put(keywords::SEQSTATE, state);
    frame.header.put(keywords::SEQPHASE, 37 + 523 * state);
    frame
}

fn sums(summer: &mut Summer, frames: &[Frame]) -> Vec<Sum> {
    let mut sums: Vec<Sum> = frames.iter().filter_map(|it| summer.add(it).unwrap()).collect();
    sums.extend(summer.finish());
    sums
}

fn planes(sums: &[Sum]) -> Vec<Vec<&[u32]>> {
    sums.iter().map(|sum| sum.planes().collect()).collect()
}

#[test]
fn both_byte_orders_add_up_exactly() {
    let mut frames = Vec::new();
    for order in [ByteOrder::Big, ByteOrder::Little] {
        let image = Image::from_bytes(2, 1, order, vec![0x01, 0x02, 0xff, 0xff].into());
        frames.push(Frame::new(FrameKind::Light, image));
    }
    assert_eq!(planes(&sums(&mut Summer::all(), &frames)), [[[0x0102 + 0x0201, 131_070]]]);
}

#[test]
fn the_planes_go_by_state_whichever_comes_first() {
    let frames = [paired(1, &[10]), paired(0, &[1]), paired(1, &[20]), paired(0, &[2])];
    assert_eq!(planes(&sums(&mut Summer::all(), &frames)), [[[3], [30]]]);
    assert_eq!(planes(&sums(&mut Summer::new(2), &frames)), [[[1], [10]], [[2], [20]]]);
}

#[test]
fn only_whole_pairs_go_in() {
    let frames = [paired(0, &[1]), paired(0, &[2]), paired(1, &[20]), paired(0, &[4])];
    let mut summer = Summer::all();
    assert_eq!(planes(&sums(&mut summer, &frames)), [[[2], [20]]]);
    assert_eq!(summer.left_out(), 2);

    let mut stateless = frame(&[1]);
    stateless.is_paired = true;
    assert!(summer.add(&stateless).is_err());
}

#[test]
fn a_frame_whose_settings_are_in_doubt_stays_out() {
    let (mut summer, mut frame) = (Summer::all(), frame(&[1]));
    frame.header.put(keywords::INDOUBT, true);
    assert!(summer.add(&frame).is_err());
    assert!(summer.finish().is_none());
}

#[test]
fn a_change_closes_the_sum() {
    let changes: [fn(&mut Frame); 5] = [
        |frame| frame.seconds = Some(2.0),
        |frame| frame.header.put(keywords::SEQPHASE, 400),
        |frame| frame.header.put(keywords::XORGSUBF, 8),
        |frame| frame.header.put(keywords::YORGCCD, 3),
        |frame| frame.image = Image::from_pixels(1, 2, &[1, 1]),
    ];
    for change in changes {
        let mut frames = [0, 1, 0, 1, 0, 1].map(|state| paired(state, &[1, 1]));
        for frame in &mut frames[4..] {
            change(frame);
        }
        let lengths: Vec<_> = sums(&mut Summer::all(), &frames).iter().map(Sum::frames).collect();
        assert_eq!(lengths, [4, 2]);
    }
}

#[test]
fn a_sum_is_closed_before_it_overflows() {
    let (mut summer, full) = (Summer::all(), frame(&[65535]));
    let closed: Vec<Sum> = (0..65_538).filter_map(|_| summer.add(&full).unwrap()).collect();
    assert_eq!(planes(&closed), [[[u32::MAX]]]);
    assert_eq!(summer.finish().unwrap().frames(), 1);
}

#[test]
fn a_series_that_cannot_be_summed_is_refused() {
    let cases = [
        (Summer::all(), 65_537, false, true),
        (Summer::all(), 65_538, false, false),
        (Summer::all(), 131_074, true, true),
        (Summer::all(), 131_076, true, false),
        (Summer::new(1000), 1_000_000, true, true),
        (Summer::new(100_000), 10, false, true),
        (Summer::new(3), 6, true, false),
        (Summer::new(3), 6, false, true),
        (Summer::new(0), 6, false, false),
    ];
    for (summer, count, is_paired, is_fine) in cases {
        assert_eq!(summer.check(count, is_paired).is_ok(), is_fine, "{summer:?} of {count}");
    }
}

#[test]
fn the_header_spans_the_frames() {
    let mut frames = [paired(1, &[65535, 65535]), paired(0, &[1, 1])];
    for (frame, (start, celsius)) in frames.iter_mut().zip([(60, -15.0), (61, -14.5)]) {
        frame.started = Some(SystemTime::UNIX_EPOCH + Duration::from_secs(start));
        frame.header.put(keywords::CCD_TEMP, celsius);
        frame.header.put(keywords::INSTRUME, "ZIMPOL");
    }
    frames[1].header.put(keywords::UNSURE, true);
    let sum = &sums(&mut Summer::all(), &frames)[0];
    let description = sum.description();
    assert_eq!((description.started, description.seconds), (frames[0].started, Some(0.5)));
    assert_eq!(sum.saturated_pixels(), 2);

    let cards: [(&str, Option<Value>); 12] = [
        ("NCOMBINE", Some(1.into())),
        ("DATE-END", Some("1970-01-01T00:01:01.500".into())),
        ("NSATURAT", Some(1.into())),
        ("SEQPHAS0", Some(37.into())),
        ("SEQPHAS1", Some(560.into())),
        ("CCD-TEMP", Some((-14.75).into())),
        ("CCD-TMIN", Some((-15.0).into())),
        ("CCD-TMAX", Some((-14.5).into())),
        ("INSTRUME", Some("ZIMPOL".into())),
        ("UNSURE", Some(true.into())),
        ("SEQSTATE", None),
        ("SEQPHASE", None),
    ];
    for (key, value) in cards {
        assert_eq!(description.header.get(key), value.as_ref(), "{key}");
    }
}
