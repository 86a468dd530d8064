//! `--sum`.

use serde_json::{Value, json};

use crate::support::{Fits, Signal, Sim, files};
use crate::zimpol::{counted, small_camera};

fn read_all(sim: &Sim) -> Vec<Fits> {
    files(sim.folder()).iter().map(Fits::read).collect()
}

fn sum_of(frames: impl IntoIterator<Item = Vec<u16>>) -> Vec<u32> {
    let frames: Vec<_> = frames.into_iter().collect();
    let sum_at = |index| frames.iter().map(|frame| u32::from(frame[index])).sum();
    (0..frames[0].len()).map(sum_at).collect()
}

/// The two planes of a sum of the small camera's frames with these numbers.
fn pairs(numbers: std::ops::Range<u16>) -> [Vec<u32>; 2] {
    [0, 1].map(|state| sum_of(numbers.clone().filter(|ifn| ifn % 2 == state).map(counted)))
}

#[test]
fn a_sum_is_that_of_the_single_frames_on_each_camera() {
    for (camera, options) in [("zimpol", "--listen 0"), ("sbig", "--no-delay"), ("si", "--http")] {
        let [singles, sums] = ["", "--sum 3"].map(|sum| {
            let sim = Sim::start(camera, &format!("{options} --seed 7"));
            if camera == "zimpol" {
                sim.run("set seq_mode=0").ok();
            }
            sim.run(&format!("expose -t 0.02 --count 4 --frame 4,8,10,4 {sum}")).ok();
            read_all(&sim)
        });
        assert_eq!(sums.len(), 2, "{camera}");
        for (sum, singles) in sums.iter().zip(singles.chunks(3)) {
            let expected = sum_of(singles.iter().map(|it| it.pixels.clone()));
            assert_eq!(sum.planes, [expected], "{camera}");
            let cards = ["NAXIS", "NCOMBINE", "EXPTIME", "XORGSUBF"].map(|key| sum.number(key));
            assert_eq!(cards, [2.0, singles.len() as f64, 0.02, 4.0], "{camera}");
            assert!(sum.get("DATE-END") > sum.get("DATE-OBS"), "{camera}");
        }
    }
}

#[test]
fn mode_32_gives_a_plane_for_each_state_whichever_comes_first() {
    let sim = small_camera("");
    let printed = sim.run("gis --isl 10 --sum 6 --json --name {state}").ok();
    let sums = read_all(&sim);
    assert_eq!(sums[0].planes, pairs(0..6));
    assert_eq!(sums[1].planes, pairs(6..10));
    let cards = ["NCOMBINE", "SEQPHAS0", "SEQPHAS1", "NSATURAT"].map(|key| sums[0].number(key));
    assert_eq!(cards, [3.0, 37.0, 560.0, 0.0]);
    assert_eq!(sums[0].get("SERIESID").unwrap(), sums[1].get("SERIESID").unwrap());
    let line: Value = serde_json::from_str(printed.lines().next().unwrap()).unwrap();
    let fields = ["path", "ncombine", "seq_state", "min", "max"].map(|key| &line[key]);
    let path = std::path::Path::new(".").join("both_0001.fits");
    assert_eq!(json!(fields), json!([path, 3, null, 6, 3 * 692 + 9]));

    sim.run("gi -o odd").ok();
    let path = sim.run("gis --isl 4 --sum all -o odd").ok();
    let [even, odd] = pairs(0..4);
    assert_eq!(Fits::read(sim.folder().join(path.trim_end())).planes, [odd, even]);
}

#[test]
fn what_cannot_be_summed_is_refused_before_the_camera_is_changed() {
    let sim = small_camera("");
    let cases = [
        ("--isl 6 --sum 3", "would split a pair"),
        ("--isl 131076 --sum all", "could overflow 32 bits"),
        ("--isl 6 --sum all --format tiff", "only a FITS file"),
        ("--isl 6 --sum all --format z3bd", "only a FITS file"),
        ("--isl 6 --sum all --header NCOMBINE=2", "NCOMBINE"),
        ("--isl 6 --sum 0", "from 1, or all"),
    ];
    for (options, words) in cases {
        sim.run(&format!("gis --it 2 {options}")).fails(2, words);
    }
    assert_eq!(sim.run("get it isl").ok(), "it=0.01\nisl=10\n");
    assert!(files(sim.folder()).is_empty());
    Sim::start("si", "").run("expose -t 1 --sum all").fails(2, "frame grabber");
}

#[test]
fn a_failure_saves_the_whole_pairs_so_far() {
    let sim = small_camera("--fault disconnect@6");
    let ended = sim.run("gis --isl 10 --sum all").fails(4, "4 of 10 frames saved");
    ended.fails(4, "leaves out 1 frame without a partner");
    assert_eq!(read_all(&sim)[0].planes, pairs(0..4));
}

#[test]
fn a_signal_saves_what_has_been_summed() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000 --sum all -v");
    series.wait_for_times(3, "camera: img=");
    series.signal(Signal::TERM);
    let ended = series.wait();
    let arrived = ended.stderr.matches("camera: img=").count();
    ended.fails(143, &format!("{arrived} of 100000 frames saved"));
    assert_eq!(read_all(&sim)[0].number("NCOMBINE") * 2.0, arrived as f64);
}

#[test]
fn a_new_phase_begins_a_new_file() {
    let sim = small_camera("");
    let mut series = sim.spawn("gis --isl 100000 --sum all -v");
    series.wait_for_times(2, "camera: img=");
    sim.run("set seq_phase[1]=145").ok();
    series.line();
    sim.run("set isl=2").ok();
    series.wait().ok_with_log();
    let phases: Vec<f64> = read_all(&sim).iter().map(|it| it.number("SEQPHAS1")).collect();
    assert_eq!(phases, [560.0, 145.0]);
}
