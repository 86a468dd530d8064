//! Exposures, downloads and uploads.

use std::io::Write;
use std::process::Stdio;

use super::{camera, image, pattern};
use crate::support::{Fits, Sim, files, run, spawn};

#[test]
fn every_model_and_mode_bit_for_bit() {
    let st6 = [(750, 121), (375, 242), (250, 242), (250, 121), (750, 121)];
    let spectra = [(750, 30), (375, 30), (250, 30), (375, 1), (750, 1)];
    let cameras = [
        ("--model st4x", 0, &[(192u16, 164u16), (96, 82)][..]),
        ("--model st5 --listen 0", 0, &[(320, 240), (160, 120)]),
        ("--rom 1.0 --baud 19200", 0, &st6[..2]),
        ("--head-offset 163", 0, &st6),
        ("", 5, &spectra),
    ];
    std::thread::scope(|scope| {
        for (options, first, sizes) in cameras {
            scope.spawn(move || {
                let sim = camera(options);
                for (mode, &(width, height)) in (first..).zip(sizes) {
                    let fits = image(&sim, &format!("expose -t 0.01 --mode {mode}"));
                    assert_eq!(fits.number("NAXIS1"), f64::from(width));
                    assert!(fits.pixels == pattern(0, 0, width, height), "{options} {mode}");
                }
            });
        }
    });
}

#[test]
fn a_noisy_line_and_gaps_cost_no_pixel() {
    std::thread::scope(|scope| {
        for faults in ["gaps", "noisy-above@38400", "garble@11,cut@17,length@19,drop@23,nak@13"] {
            scope.spawn(move || {
                let sim = camera(&format!("--fault {faults}"));
                let fits = image(&sim, "expose -t 0.01 --mode 0 --frame 340,5,90,8");
                assert_eq!(fits.pixels, pattern(340, 5, 90, 8), "{faults}");
                assert_eq!(sim.run("baud").ok(), "9600\n");
            });
        }
    });
}

#[test]
fn the_header_says_what_was_done() {
    let sim = camera("");
    let fits = image(&sim, "expose -t 126ms --mode low --frame 3,4,5,6 --readout fast");
    let numbers = [("EXPTIME", 0.13), ("XBINNING", 3.0), ("YBINNING", 2.0), ("EGAIN", 3.35)];
    let more = [("XORGSUBF", 3.0), ("YORGSUBF", 4.0), ("CCD-TEMP", 20.0), ("HEADOFFS", 171.0)];
    for (key, number) in numbers.into_iter().chain(more) {
        assert_eq!(fits.number(key), number, "{key}");
    }
    let texts = ["INSTRUME", "IMAGETYP", "READOUT", "SIMULATE"].map(|key| fits.get(key).unwrap());
    assert_eq!(texts, ["SBIG ST-6", "Light Frame", "fast", "T"]);
}

#[test]
fn darks_and_a_series() {
    let sim = camera("");
    let dark = image(&sim, "expose -t 0.01 --frame 1,1,2,1 --dark");
    assert_eq!((dark.get("IMAGETYP"), &dark.pixels[..]), (Some("Dark Frame"), &[501, 502][..]));
    sim.run("expose -t 0.01 --frame 1,1,2,1 --auto-dark --count 2 --interval 0.1 -o series").ok();
    let frames: Vec<_> =
        files(sim.folder().join("series")).iter().map(|it| Fits::read(it).pixels).collect();
    assert_eq!(frames, [[609, 611]; 2]);
    camera("--model st5").run("expose -t 0.01 --frame 0,0,1,1 --dark").warns("cover it");
}

#[test]
fn a_recorded_dark_that_does_not_fit_gets_a_warning() {
    let sim = Sim::start("sbig", "--no-delay").with_record();
    let light = |options: &str| sim.run(&format!("expose --auto-dark --count 2 {options}"));
    sim.run("expose -t 0.04 --frame 1,1,4,2 --dark").ok();
    light("-t 0.04 --frame 1,1,4,2").ok();
    for (options, difference) in [
        ("-t 0.01 --frame 1,1,4,2", "an exposure of 0.04 s, not 0.01 s;"),
        ("-t 0.04 --frame 1,1,4,2 --mode LOW", "mode 1 (HIGH), not 3 (LOW);"),
        ("-t 0.04 --frame 2,1,2,1", "the region 1,1,4,2, not 2,1,2,1;"),
    ] {
        let warned = light(options).warns(&format!("was taken with {difference}"));
        assert_eq!(warned.stderr.lines().count(), 1, "{warned:?}");
    }

    // The record knows nothing of an uploaded dark.
    let dark = sim.run("expose -t 0.01 --frame 1,1,4,2").ok();
    sim.run(&format!("upload {} --buffer dark", dark.trim())).ok();
    light("-t 0.01 --frame 1,1,4,2").ok();
}

#[test]
fn a_line_on_stdin_ends_an_open_ended_exposure() {
    let sim = camera("");
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"\n").unwrap();
    let mut command = sim.command("expose -t 1h --open-ended --frame 1,1,2,1");
    let path = spawn(command.stdin(Stdio::from(reader))).wait().ok();
    let fits = Fits::read(sim.folder().join(path.trim_end()));
    assert_eq!((fits.get("HOSTTIME"), &fits.pixels), (Some("T"), &pattern(1, 1, 2, 1)));
    assert!(fits.number("EXPTIME") < 3000.0);
}

#[test]
fn both_kinds_of_file_go_back_where_they_came_from() {
    let sim = camera("");
    let part = "--mode 4 --frame 300,7,150,9";
    for format in ["fits", "st"] {
        let path = sim.run(&format!("expose -t 0.01 {part} --format {format}")).ok();
        let placed = sim.run(&format!("upload {} --buffer dark", path.trim_end())).ok();
        assert_eq!(placed, "buffer=dark\nmode=4\nframe=300,7,150,9\n");
        let fits = image(&sim, &format!("download dark {part}"));
        assert_eq!((fits.get("EXPTIME"), &fits.pixels), (None, &pattern(300, 7, 150, 9)));
        sim.run("buffer clear dark").ok();
    }
    assert_eq!(image(&sim, "download --buffer dark --frame 300,14,2,1").pixels, [0, 0]);
}

#[test]
fn a_downloaded_type_3_file_states_only_what_is_known() {
    let sim = camera("");
    for (option, stated, placed) in [("", "-", 1), ("--mode 2", "2", 2)] {
        let path = sim.run(&format!("download --frame 0,0,2,2 --format st {option}")).ok();
        let file = std::fs::read(sim.folder().join(path.trim_end())).unwrap();
        let header = String::from_utf8_lossy(&file);
        for line in ["Date = 00/00/00", "Time = 00:00:00", &format!("Readout_mode = {stated}")] {
            assert!(header.contains(&format!("\r{line}\n")), "{line}");
        }
        let uploaded = sim.run(&format!("upload {}", path.trim_end())).ok();
        assert!(uploaded.contains(&format!("mode={placed}\n")), "{uploaded}");
    }
}

#[test]
fn a_type_3_file_takes_the_headers_that_it_has_keys_for() {
    let sim = camera("");
    let headers = ["OBSERVER=night", "FOCALLEN=2032", "APTDIA=254", "FILTER=R", "NOTE=windy"];
    let headers = headers.map(|it| format!("--header {it}")).join(" ");
    let path = sim.run(&format!("expose -t 0.01 --frame 0,0,2,2 --format st {headers}")).ok();
    let file = std::fs::read(sim.folder().join(path.trim_end())).unwrap();
    let header = String::from_utf8_lossy(&file);
    for line in ["Observer = night", "Focal_length = 80.000", "Aperture = 78.5398", "Filter = R"] {
        assert!(header.contains(&format!("\r{line}\n")), "{line}");
    }
    assert!(header.contains("windy\n"));
}

#[test]
fn a_stack_with_one_bright_star_can_be_clipped() {
    let sim = camera("");
    for verb in ["expose -t 0.01 --frame 96,0,3,1", "buffer accumulate", "buffer accumulate"] {
        sim.run(verb).ok();
    }
    sim.run("download accumulation --frame 96,0,3,1").fails(5, "--clip");
    let ended = sim.run("download accumulation --frame 96,0,3,1 --clip").warns("1 of the pixels");
    let fits = Fits::read(sim.folder().join(ended.stdout.trim_end()));
    assert_eq!((fits.get("CLIPPED"), &fits.pixels[..]), (Some("1"), &[2576, 65535, 2588][..]));
}

#[test]
fn focusing_can_show_what_it_measures() {
    let sim = camera("");
    let line = sim.run("focus -t 0.01 --count 1 --readout fast --preview -o seen --json").json();
    let png = std::fs::read(sim.folder().join(line["preview"].as_str().unwrap())).unwrap();
    assert_eq!(&png[12..24], b"IHDR\0\0\0\x40\0\0\0\x40");
}

#[test]
fn what_cannot_be_done_is_refused() {
    run("sbig expose -t 4ms -d /nonexistent").fails(2, "round to 0");
    run("sbig expose -t 1 --frame 0,0,0,1 -d /nonexistent").fails(2, "X,Y,W,H");
    let sim = camera("--rom 2.0");
    sim.run("expose -t 1 --mode 5").fails(2, "has no mode 5");
    sim.run("expose -t 1 --mode hihg").fails(2, "did you mean HIGH?");
    sim.run("expose -t 1 --mode LOW --frame 200,0,51,1").fails(2, "250 x 121");
    sim.run("expose -t 1 --format st --header A=1").fails(2, "no room for --header");
    assert!(files(sim.folder()).is_empty());
    let path = sim.run("download --frame 0,0,2,2").ok();
    sim.run(&format!("upload {}", path.trim_end())).fails(2, "needs ROM 3.00");
    std::fs::write(sim.folder().join("notes"), "no picture").unwrap();
    sim.run("upload notes").fails(2, "neither a FITS nor");
}

#[test]
fn a_fits_file_that_holds_no_counts_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let cases: [(&str, &[u8], &str); 4] = [
        ("BZERO   = 0", &[0, 1, 0xFF, 0xFF], "pixel 1,0 is -1"),
        ("BSCALE  = 0.5", &[0, 1, 0, 2], "pixel 0,0 is 0.5"),
        ("BZERO   = 0", &[0, 1, 0], "ends before its last pixel"),
        ("OBJECT  = '", &[0; 4], "no valid FITS"),
    ];
    for (card, data, reason) in cases {
        let cards = ["SIMPLE  = T", "BITPIX  = 16", "NAXIS   = 1", "NAXIS1  = 2", card, "END"];
        let header = format!("{:2880}", cards.map(|card| format!("{card:80}")).concat());
        let path = folder.path().join("in.fits");
        std::fs::write(&path, [header.as_bytes(), data].concat()).unwrap();
        run(&format!("sbig upload '{}' --sim", path.display())).fails(2, reason);
    }
}
