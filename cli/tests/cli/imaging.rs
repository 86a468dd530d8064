//! What `expose` and the cooling do alike on the three cameras that give images.

use serde_json::Value;

use crate::support::{Fits, HOME, files, on_each_camera, spawn};

#[test]
fn a_subframe_is_taken_with_its_statistics() {
    on_each_camera("", |camera, sim| {
        let before = sim.run("dump").ok();
        let printed = sim.run("expose -t 0.01 --count 2 --frame 4,6,10,3 --type flat --json").ok();
        assert_eq!(printed.lines().count(), 2);
        for line in printed.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
            let mut fits = Fits::read(sim.folder().join(line["path"].as_str().unwrap()));
            let place = ["XORGSUBF", "YORGSUBF", "NAXIS1", "NAXIS2"].map(|key| fits.number(key));
            assert_eq!(place, [4.0, 6.0, 10.0, 3.0], "{camera}");
            assert_eq!(
                (fits.get("IMAGETYP"), fits.get("BUNIT")),
                (Some("Flat Field"), Some("adu"))
            );
            fits.pixels.sort();
            let counts: Vec<f64> = fits.pixels.into_iter().map(f64::from).collect();
            let (mean, median) =
                (counts.iter().sum::<f64>() / 30.0, counts[14].midpoint(counts[15]));
            let keys = ["min", "max", "mean", "median", "saturated"];
            for (key, value) in keys.into_iter().zip([counts[0], counts[29], mean, median, 0.0]) {
                assert!((line[key].as_f64().unwrap() - value).abs() < 1e-9, "{camera} {key}");
            }
        }
        let geometry = |dump: &str| -> Vec<String> {
            let is_geometry =
                |line: &&str| ["img_", "Length", "Origin"].iter().any(|it| line.contains(it));
            dump.lines().filter(is_geometry).map(String::from).collect()
        };
        assert_eq!(geometry(&sim.run("dump").ok()), geometry(&before), "{camera}");
    });
}

#[test]
fn a_bias_needs_no_time_and_a_camera_without_a_shutter_a_cover() {
    on_each_camera("", |camera, sim| {
        sim.run("expose --frame 0,0,2,2").fails(2, "--time");
        let ended = sim.run("expose --type bias --frame 0,0,2,2");
        if camera == "zimpol" {
            ended.warns("cover it");
        } else {
            ended.ok();
        }
        let fits = Fits::read(&files(sim.folder())[0]);
        assert!(fits.get("IMAGETYP") == Some("Bias Frame") && fits.number("EXPTIME") <= 0.01);
    });
}

#[test]
fn what_a_camera_cannot_do_is_refused_with_what_it_offers() {
    on_each_camera("", |camera, sim| {
        let offer = match camera {
            "zimpol" => "1x1",
            "sbig" => "3x2",
            _ => "Binning",
        };
        sim.run("expose -t 0.01 --bin 60000").fails(2, offer);
        let why = if camera == "zimpol" { "does not fit" } else { "does not lie within" };
        sim.run("expose -t 0.01 --frame 60000,0,60000,2").fails(2, why);
        assert!(files(sim.folder()).is_empty());
        if camera != "zimpol" {
            sim.run("expose -t 0.01 --bin 3x2 --frame 0,0,5,4").ok();
            let fits = Fits::read(&files(sim.folder())[0]);
            assert_eq!(
                ["XBINNING", "YBINNING", "NAXIS1"].map(|it| fits.number(it)),
                [3.0, 2.0, 5.0]
            );
        }
    });
}

#[test]
fn an_interval_keeps_the_starts_apart() {
    on_each_camera("", |camera, sim| {
        sim.run("expose -t 0.01 --count 2 --interval 2 --frame 0,0,2,2").ok();
        let [first, second] = [0, 1].map(|it| Fits::read(&files(sim.folder())[it]).started());
        assert!(second - first > 1.9, "{camera}: {first} {second}");
    });
}

#[test]
fn the_temperature_has_one_name() {
    on_each_camera("", |camera, sim| {
        let cold = sim.run("cool 10 --wait --stable 0.6").ok();
        let setpoint: f64 = sim.run("get setpoint").ok().trim_end().parse().unwrap();
        assert!((setpoint - 10.0).abs() < 0.1, "{camera}: {setpoint} {cold}");
        sim.run("wait temperature<10.6 --for 0").ok();
        let row = sim.run("watch temperature setpoint --count 1 --json").json();
        assert!(row["temperature"].is_number() && row["setpoint"].is_number(), "{camera}: {row}");
        assert!(sim.run("info").ok().contains("°C"), "{camera}");
        sim.run("warm --wait --ambient 12").ok();
    });
}

#[test]
fn names_take_the_headers_and_go_on_counting() {
    on_each_camera("", |camera, sim| {
        let expose = |more: &str| {
            let line = "expose -t 0.01 --frame 0,0,2,2 --name {object}_{filter}_{type}_{number}";
            let mut command = sim.command(&format!("{line} --out=~/frames {more}"));
            command.args(["--header", "OBJECT=M 57/../x", "--header", "FILTER=Ha"]);
            spawn(command.env(HOME, sim.folder())).wait().ok()
        };
        expose("--start-number 7");
        expose(
            "--start-number next --header DEC=+41.27 --header A=.5 --header B=1e3 --header C=007",
        );
        let paths = files(sim.folder().join("frames"));
        let names: Vec<_> =
            paths.iter().map(|it| it.file_name().unwrap().to_str().unwrap()).collect();
        assert!(names[0].ends_with("_Ha_light_0007.fits"), "{camera}: {names:?}");
        assert_eq!(names[1], names[0].replace("0007", "0008"));
        let fits = Fits::read(&paths[1]);
        let cards = ["DEC", "A", "B", "C"].map(|key| fits.get(key).unwrap());
        assert_eq!(cards, ["41.27", "0.5", "1000.0", "007"]);
        sim.run("expose -t 0.01 --frame 0,0,2,2 -o m57.fits").warns("--name");
    });
}

#[test]
fn a_frame_states_its_temperatures_and_its_julian_date() {
    on_each_camera("--ramp 400", |camera, sim| {
        let off = sim.run("expose -t 0.01 --frame 0,0,4,4 --json").json();
        // An SBIG regulates from the moment that it is switched on.
        let usual = if camera == "sbig" { 20.0.into() } else { Value::Null };
        assert_eq!(off.get("setpoint"), Some(&usual), "{camera}");
        sim.run("cool -15 --wait --stable 1").ok();
        let line = sim.run("expose -t 0.01 --frame 0,0,4,4 --json -o {temperature}C").json();
        let path = line["path"].as_str().unwrap();
        assert!(std::path::Path::new(path).starts_with("-15C"), "{camera} {line}");
        let fits = Fits::read(sim.folder().join(path));
        assert_eq!(line["temperature"].as_f64(), Some(fits.number("CCD-TEMP")), "{camera}");
        assert_eq!(line["setpoint"].as_f64(), Some(fits.number("SET-TEMP")), "{camera}");
        // 1 January 2000 has the Modified Julian Date 51544.
        let seconds = (fits.number("MJD-OBS") - 51_544.0) * 86_400.0 + 946_684_800.0;
        assert!((seconds - fits.started()).abs() < 1e-5, "{camera}");
    });
}
