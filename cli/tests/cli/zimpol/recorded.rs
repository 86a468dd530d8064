//! Against a camera that plays literal bytes, and shares no code with the driver.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use tempfile::TempDir;

use crate::support::{Fits, Running, camctl, files, spawn, testdata};

/// Runs camctl against a camera that knows `it` and `Name`, and answers `gi` with `block`.
fn against(block: Vec<u8>, line: &str) -> (Running, TempDir) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().0;
        for request in BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok) {
            let reply = match request.as_str() {
                "it?" => b"it=0.01\r\n".to_vec(),
                "it=60.5" => b"it=60.50\r\n".to_vec(),
                "it=0.004" => b"it=0.00\r\n".to_vec(),
                "it=0.0123" => b"it=0.010\r\n".to_vec(),
                "it=0.006" => b"it=0.02\r\n".to_vec(),
                "it=0.00123" => b"it=1.2e-03\r\n".to_vec(),
                "Name?" => b"Name={\x1b[2J\xb0\ncam}\r\n".to_vec(),
                "gi" => [b"img=", &block[..], b"gi;\r\n"].concat(),
                other => format!("{}: ERROR: unknown\r\n", other.trim_end_matches('?')).into(),
            };
            stream.write_all(&reply).ok();
        }
    });
    let folder = tempfile::tempdir().unwrap();
    (spawn(camctl(&format!("zimpol -d {address} {line}")).current_dir(&folder)), folder)
}

fn quirky_block() -> Vec<u8> {
    std::fs::read(testdata("zimpol/quirks.z3bd")).unwrap()
}

#[test]
fn every_attribute_reaches_the_header_harmlessly() {
    let (run, folder) = against(quirky_block(), "gi");
    run.wait().ok();
    let fits = Fits::read(&files(&folder)[0]);
    assert_eq!(fits.pixels, [0, 32767, 32768, 65535, 0x0d0a, 0x0304]);
    let cards = [
        ("EXPTIME", Some("1.0E-5")),
        ("CAM-DATE", Some("2024-05-28T14:31:37")),
        ("CCD-TEMP", None),
        ("SIMULATE", None),
        ("ISN", Some("7")),
        ("CAM TEMP_VACUUM", Some("21.5")),
        ("BITPIX", Some("16")),
        ("CAM BITPIX", Some("8")),
        ("NOTE", Some("a {b}\\nEND")),
        ("INSTRUME", Some("ZIMPOL \\u{1b}[2J\\u{b0}\\ncam")),
    ];
    for (key, value) in cards {
        assert_eq!(fits.get(key), value, "{key}");
    }
}

#[test]
fn an_exposure_that_the_camera_only_prints_rounded_keeps_its_digits() {
    let cases = [
        ("0.004", 0.004, Some(0.0), None),
        ("0.00123", 0.00123, Some(0.0012), None),
        ("0.0123", 0.01, None, Some("took an exposure of 0.01 s, not 0.0123 s")),
        ("0.006", 0.02, None, Some("took an exposure of 0.02 s, not 0.006 s")),
    ];
    for (asked, written, beside, warning) in cases {
        let (run, folder) = against(b"\x01u16[1,1]\x02ab\x03".into(), &format!("gi --it {asked}"));
        match warning {
            Some(warning) => run.wait().warns(warning).stdout,
            None => run.wait().ok(),
        };
        let fits = Fits::read(&files(&folder)[0]);
        assert_eq!(fits.number("EXPTIME"), written);
        assert_eq!(fits.get("CAM-IT").map(|it| it.parse().unwrap()), beside);
    }
}

#[test]
fn frames_that_come_too_soon_each_get_a_card_and_together_one_warning() {
    let line = "expose -t 60.5 --count 3 --interval 10ms";
    let (run, folder) = against(b"\x01u16[1,1]\x02ab\x03".into(), line);
    let ended = run.wait().warns("came sooner than an exposure of 60.5 s allows");
    assert_eq!(ended.stderr.lines().count(), 1);
    let frames: Vec<Fits> = files(&folder).iter().map(Fits::read).collect();
    assert_eq!(frames.iter().map(|it| it.get("TOOSOON")).collect::<Vec<_>>(), [Some("T"); 3]);
}

#[test]
fn z3bd_is_the_block_as_sent() {
    let (run, folder) = against(quirky_block(), "gi --format z3bd");
    assert!(run.wait().ok().ends_with(".z3bd\n"));
    assert_eq!(std::fs::read(&files(&folder)[0]).unwrap(), quirky_block());
}

#[test]
fn a_frame_that_is_no_16_bit_image_is_still_kept() {
    let block = b"\x01f32[1,1]\x02abcd\x03";
    let (run, folder) = against(block.to_vec(), "gi");
    run.wait().fails(6, "kept as z3bd");
    assert_eq!(std::fs::read(&files(&folder)[0]).unwrap(), block);
}

#[test]
fn past_a_limit_is_exit_6_with_no_wait() {
    let blocks = ["\x01u16[65536,65536]".into(), "{".repeat(17), "x".repeat(70_000)];
    for (block, limit) in blocks.into_iter().zip(["256 MiB", "16 levels", "64 KiB"]) {
        against(block.into(), "gi --timeout 1h").0.wait().fails(6, limit);
    }
}

#[test]
fn a_cameras_text_reaches_the_terminal_as_text() {
    assert_eq!(against(Vec::new(), "get Name").0.wait().ok(), "\\u{1b}[2J°\\ncam\n");
}
