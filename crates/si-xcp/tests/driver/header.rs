//! A frame's header, from a literal `image.fit` and the files that describe its values.

use std::time::Duration;

use si_xcp::imaging::{Header, Value};
use si_xcp::sim::{Config, Simulator};

use crate::script::{TIMEOUT, list, menu, parameter};

/// The header of a frame with these values, from a camera with these `settings`.
async fn header(settings: &[String], values: &[(&str, i64)]) -> Header {
    let layout = ["SIMPLE  = F", "BITPIX  = -16", "NAXIS   = 2", "NAXIS1  = 1", "NAXIS2  = 1"];
    let mut cards = layout.map(String::from).to_vec();
    for (index, (name, value)) in values.iter().enumerate() {
        cards.push(format!("PARAM{:<3}= {value:>20} / {name}", index + 1));
    }
    cards.push("END".into());
    let text: String = cards.iter().map(|card| format!("{card:80}")).collect();
    let mut config = Config::default();
    config.files = vec![
        ("setup.xml".into(), list("Setup", settings).into()),
        ("image.fit".into(), format!("{text:2880}ab").into()),
    ];
    let mut camera = Simulator::new(config).http_client(TIMEOUT);
    camera.download_frame(Duration::ZERO).await.unwrap().header
}

fn origin(header: &Header) -> [Option<f64>; 4] {
    ["XORGSUBF", "YORGSUBF", "XORGCCD", "YORGCCD"].map(|key| header.get(key)?.as_number())
}

#[tokio::test(start_paused = true)]
async fn the_origin_counts_binned_pixels_or_is_left_out() {
    // A menu's code is not its binning.
    let settings = [parameter("B", "Parallel Binning", [0, 0, 2, 8], &menu(&[(0, "1"), (1, "4")]))];
    let cases = [((6, 8), Some((2.0, 2.0))), ((7, 8), None), ((6, 9), None)];
    for ((x, y), binned) in cases {
        let values = [
            ("Serial Origin", x),
            ("Parallel Origin", y),
            ("Serial Binning", 3),
            ("Parallel Binning", 1),
        ];
        let (column, row) = binned.unzip();
        let expected = [column, row, Some(x as f64), Some(y as f64)];
        assert_eq!(origin(&header(&settings, &values).await), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_binning_that_the_frame_does_not_state_is_not_guessed() {
    let values = [("Serial Origin", 6), ("Parallel Origin", 0)];
    let can_bin = |axis| [parameter("B", &format!("{axis} Binning"), [2, 1, 8, 11], "")];
    let known = [6.0, 0.0, 6.0, 0.0].map(Some);
    assert_eq!(origin(&header(&can_bin("Parallel"), &values).await), known);
    let unknown = [None, None, Some(6.0), Some(0.0)];
    assert_eq!(origin(&header(&can_bin("Serial"), &values).await), unknown);
}

#[tokio::test(start_paused = true)]
async fn each_value_stays_raw_and_its_comment_says_what_it_means() {
    let depths = menu(&[(144, "16"), (160, "18"), (7, "")]);
    let sensors = menu(&[(1, "CCD 0"), (2, "CCD 1"), (4, "CCD 2")]);
    let bits = "<bit_field><mask>5</mask><display>Shutter,Trigger</display></bit_field>";
    let cases = [
        ("Bits Per Pixel", 9, depths.as_str(), 144, "16"),
        ("Unlisted", 9, &depths, 16, "not in the camera's menu"),
        ("Nameless", 9, &depths, 7, "a menu entry with no text"),
        ("Selected", 9, "<selection>Earlier</selection>", 1, "not in the camera's menu"),
        ("CCD Enable Mask", 9, &sensors, 5, "CCD 0, CCD 2"),
        ("Some Flags", 10, bits, 7, "Shutter, bit 1, Trigger"),
        ("No Flags", 10, bits, 0, "no flag set"),
        ("Gauge", 1, "", 654, "0.1 Torr"),
        ("Vacuum", 2, "", 142, "0.142 Torr"),
        ("Plate", 3, "", 2732, "0.05 deg C"),
        ("Supply", 4, "", -13158, "-13.158 V"),
        ("Current", 6, "", 5432, "5.432 A"),
        ("Delay", 7, "", 500, "0.5 s"),
        ("Count", 11, "", 3, "no unit"),
        ("Shift", 12, "<units>100 ns</units>", 17, "[100 ns]"),
        ("Address", 13, "", 2_886_731_011, "172.16.5.3"),
        ("Damp", 14, "", 2732, "27.32 %"),
        ("Place", 15, "", -15_360_000, "-0.01536 m"),
        ("Short", 16, "<step>1000</step>", 20, "0.00002 s"),
        ("Future", 99, "", 5, "unit not known"),
    ];
    let settings =
        cases.map(|(name, unit, more, ..)| parameter(name, name, [0, 0, 1 << 32, unit], more));
    let header = header(&settings, &cases.map(|(name, _, _, value, _)| (name, value))).await;
    let found: Vec<_> = header.commented().collect();
    assert_eq!(found.len(), cases.len());
    for (((_, value), comment), (name, _, _, raw, meaning)) in found.iter().zip(cases) {
        assert_eq!((value, comment.brief.as_str()), (&Value::Integer(raw), meaning), "{name}");
    }
    assert_eq!(found[0].1.full, "16 (width of a pixel as it is sent)");
}
