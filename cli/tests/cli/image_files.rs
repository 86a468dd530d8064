//! The image options that all cameras share, tried on ZIMPOL.

use std::fs::{self, File};
use std::io::BufReader;

use serde_json::{Value, json};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::support::{Fits, Signal, files};
use crate::zimpol::{counted, small_camera};

#[test]
fn tiff_has_the_pixels_and_the_header_as_json() {
    let sim = small_camera("");
    sim.run("gi --format TIFF --header OBJECT=Sun --header COMMENT=a --header COMMENT=b").ok();
    let mut tiff = Decoder::new(File::open(&files(sim.folder())[0]).unwrap()).unwrap();
    let description = tiff.get_tag_ascii_string(Tag::ImageDescription).unwrap();
    let header: Value = serde_json::from_str(&description).unwrap();
    let cards = ["EXPTIME", "OBJECT", "COMMENT", "SEQPHASE"].map(|key| header[key].clone());
    assert_eq!(cards, [json!(0.01), json!("Sun"), json!(["a", "b"]), json!(37)]);
    assert!(
        matches!(tiff.read_image().unwrap(), DecodingResult::U16(pixels) if pixels == counted(0))
    );
}

#[test]
fn a_preview_stands_beside_its_frame() {
    let sim = small_camera("");
    let line = sim.run("gi --preview --json").json();
    let (frame, preview) = (line["path"].as_str().unwrap(), line["preview"].as_str().unwrap());
    assert_eq!(frame.replace(".fits", ".png"), preview);
    let png = png::Decoder::new(BufReader::new(File::open(sim.folder().join(preview)).unwrap()));
    assert_eq!(png.read_info().unwrap().info().size(), (33, 21));
    assert_eq!(files(sim.folder()).len(), 2);
}

#[test]
fn a_bad_header_or_folder_stops_the_run_before_the_camera_starts() {
    let sim = small_camera("");
    fs::write(sim.folder().join("file"), "mine").unwrap();
    sim.run("gis --isl 2 --it 5 --header NAXIS1=1").fails(2, "reserved");
    sim.run("gis --isl 2 --it 5 --header SEQSTATE=1").fails(2, "reserved");
    sim.run("gis --isl 2 --it 5 --header OBSERVER=Müller").fails(2, "ASCII");
    sim.run("gis --isl 2 --it 5 -o file").fails(7, "cannot write to file");
    sim.run("gis --isl 2 --it 5 -o file/below")
        .fails(7, &format!("file{}below", std::path::MAIN_SEPARATOR));
    assert_eq!(sim.run("get it isl").ok(), "it=0.01\nisl=10\n");
    assert_eq!(fs::read_to_string(&files(sim.folder())[0]).unwrap(), "mine");
}

#[test]
fn runs_into_one_folder_overwrite_nothing() {
    let cameras = [small_camera("--no-delay"), small_camera("--no-delay")];
    let folder = cameras[0].folder().join("nuit d’été");
    let line = format!("gis --isl 40 -o '{}'", folder.display());
    let at_once = cameras.each_ref().map(|sim| sim.spawn(&line)).map(|run| run.wait().ok());
    let afterwards = cameras[0].run(&line).ok();
    let all = files(&folder);
    let mut printed: Vec<&str> = at_once.iter().flat_map(|paths| paths.lines()).collect();
    printed.sort();
    printed.extend(afterwards.lines());
    assert_eq!((all.len(), &all), (120, &printed.iter().map(Into::into).collect()));
    for paths in at_once.iter().chain([&afterwards]) {
        for (ifn, path) in (0..).zip(paths.lines()) {
            assert_eq!(Fits::read(path).pixels, counted(ifn));
        }
    }
}

#[test]
fn a_closed_stdout_does_not_end_a_series() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 20");
    series.close_stdout();
    series.wait().ok();
    assert_eq!(files(sim.folder()).len(), 20);
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_fills_stops_the_camera_and_leaves_no_partial_file() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000 -v");
    series.line();
    series.limit_file_size(3000);
    let ended = series.wait().fails(7, "camera: abort;");
    let kept = files(sim.folder());
    assert!(ended.stderr.contains(&format!("{} of 100000 frames saved", kept.len())));
    assert_eq!(kept.iter().map(Fits::read).count(), ended.stdout.lines().count());
}

#[test]
fn after_kill_9_each_frame_is_whole_and_the_next_run_works() {
    let sim = small_camera("--no-delay");
    let mut series = sim.spawn("gis --isl 100000 -o first");
    series.line();
    series.signal(Signal::KILL);
    assert_eq!(series.wait().code, cfg!(windows).then_some(1));
    let is_frame = |path: &&std::path::PathBuf| path.extension().unwrap() == "fits";
    for (ifn, path) in (0..).zip(files(sim.folder().join("first")).iter().filter(is_frame)) {
        assert_eq!(Fits::read(path).pixels, counted(ifn));
    }
    sim.run("abort").ok();
    assert_eq!(sim.run("gis --isl 2 -o first").ok().lines().count(), 2);
}

#[test]
fn a_name_template_never_overwrites_or_leaves_the_folder() {
    let sim = small_camera("");
    for expected in [
        "./flat_0.01s_1.fits\n./flat_0.01s_2.fits\n",
        "./flat_0.01s_1_2.fits\n./flat_0.01s_2_2.fits\n",
    ] {
        assert_eq!(sim.run("gis --isl 2 --name flat_{exposure}s_{number:1}").ok(), expected);
    }
    sim.run("gi --name ../{number}").fails(2, "stays in its folder");
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn a_hook_gets_each_path_as_one_argument() {
    let sim = small_camera("");
    let hook = r#"/bin/sh -c 'echo "$1" >> seen' sh"#;
    let mut command = sim.command("gis --isl 2 -o 'a; $(b) \"c'");
    let printed = crate::support::spawn(command.args(["--exec", hook])).wait().ok();
    assert_eq!(fs::read_to_string(sim.folder().join("seen")).unwrap(), printed);
    sim.run("gi --exec '/bin/cp {} {}.bak'").fails(2, "a word of its own");
    let echoed = sim.run("gi --exec '/bin/echo {} done'").warns(".fits done\n");
    assert_eq!(echoed.stdout.lines().count(), 1);
}

#[test]
#[cfg_attr(windows, ignore = "it needs a Unix shell")]
fn a_slow_or_failing_hook_loses_no_frame() {
    let sim = small_camera("");
    for hook in ["/bin/false", "/no/such/program"] {
        let ended = sim.run(&format!("gis --isl 4 --exec {hook}")).warns("failed on");
        assert_eq!(ended.stdout.lines().count(), 4);
    }
    let gate = "/bin/sh -c 'until [ -e go ]; do /bin/sleep 0.05; done; /bin/rm \"$1\"' sh";
    let mut series =
        crate::support::spawn(sim.command("gis --isl 20 -o slow").args(["--exec", gate]));
    (0..20).for_each(|_| drop(series.line()));
    assert_eq!(files(sim.folder().join("slow")).len(), 20);
    fs::write(sim.folder().join("go"), "").unwrap();
    series.wait().ok();
    assert_eq!(files(sim.folder().join("slow")).len(), 0);
}
