//! What the simulators look at. The model itself is tested in `camsim`.

use crate::support::{Fits, Sim, camctl, run, spawn};

const CAMERAS: [(&str, &str); 3] =
    [("sbig", "--no-delay"), ("si", "--http"), ("zimpol", "--listen 0 --no-delay")];
const EXPOSE: &str = "expose -t 0.5 --frame 100,100,16,16 --json -q";

fn mean(line: &str) -> f64 {
    line.parse::<serde_json::Value>().unwrap()["mean"].as_f64().unwrap()
}

#[test]
fn with_sim_the_type_chooses_the_scene() {
    let folder = tempfile::tempdir().unwrap();
    for (camera, _) in CAMERAS {
        let level = |kind: &str| {
            let mut command = camctl(&format!("{camera} {EXPOSE} --sim --type {kind}"));
            mean(&spawn(command.current_dir(&folder)).wait().ok())
        };
        let [bias, dark, flat, light] = ["bias", "dark", "flat", "light"].map(level);
        assert!((0.0..30.0).contains(&(dark - bias)), "{camera}: {bias} {dark}");
        assert!((6500.0..9000.0).contains(&(flat - dark)), "{camera}: {flat}");
        assert!(light - dark > 15.0 && (light - flat).abs() > 3000.0, "{camera}: {light}");
    }
}

#[test]
fn a_file_changes_the_scene_of_a_running_simulator() {
    for (camera, options) in CAMERAS {
        let mut sim = Sim::start(camera, &format!("{options} --scene flat --scene-file scene"));
        let is_lit = |sim: &Sim| mean(&sim.run(EXPOSE).ok()) > 5000.0;
        assert!(is_lit(&sim), "{camera}");
        for (text, lit) in [("dark\n", false), ("moon\n", false), ("Flat\r\n", true)] {
            std::fs::write(sim.folder().join("scene"), text).unwrap();
            assert_eq!(is_lit(&sim), lit, "{camera} {text}");
        }
        sim.server.wait_for("\"moon\" is none of stars, flat, dark");
    }
    run("sbig sim --scene sun").fails(2, "none of stars, flat, dark");
}

#[test]
fn the_noise_repeats_only_with_a_seed() {
    for (camera, options) in CAMERAS {
        let pixels = |seed: &str| {
            let sim = Sim::start(camera, &format!("{options} {seed}"));
            let path = sim.run("expose -t 0.01 --frame 0,0,16,16").ok();
            Fits::read(sim.folder().join(path.trim())).pixels
        };
        assert_eq!(pixels("--seed 5"), pixels("--seed 5"), "{camera}");
        assert_ne!(pixels(""), pixels(""), "{camera}");
    }
}
