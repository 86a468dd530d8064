//! The `indi` verb on pipes, and the links that start it.

use std::io::{PipeWriter, Write};
use std::path::Path;
use std::process::Command;

use crate::support::{Fits, Running, Signal, Sim, camctl, files, run, spawn};

pub fn start(command: &mut Command) -> (Running, PipeWriter) {
    let (reader, writer) = std::io::pipe().unwrap();
    (spawn(command.stdin(reader)), writer)
}

pub fn write(input: &mut PipeWriter, kind: &str, name: &str, member: &str, value: &str) {
    let one = format!("<one{kind} name='{member}'>{value}</one{kind}>");
    writeln!(input, "<new{kind}Vector device='Cam' name='{name}'>{one}</new{kind}Vector>").unwrap();
}

pub fn line_with(driver: &mut Running, words: &str) -> String {
    std::iter::repeat_with(|| driver.line()).find(|line| line.contains(words)).unwrap()
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn stdout_holds_only_the_protocol() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = camctl("si indi --sim --json -o out --exec 'echo hook' --header OBJECT=M1");
    let (mut driver, mut input) = start(command.env("INDIDEV", "Cam").current_dir(&folder));
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    write(&mut input, "Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE", "0.01");
    line_with(&mut driver, "</setBLOBVector>");
    drop(input);
    let ended = driver.wait();
    assert_eq!(ended.code, Some(0));
    assert!(ended.stderr.contains("hook out/") && ended.stderr.contains(r#"{"path":"out/"#));
    assert!(!ended.stdout.contains(['{', '}']) && !ended.stdout.contains("hook out"));
    let saved = Fits::read(&files(folder.path().join("out"))[0]);
    assert_eq!((saved.get("OBJECT"), saved.get("SIMULATE")), (Some("M1"), Some("T")));
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn the_panel_chooses_the_camera_and_a_signal_frees_it_while_stdin_is_open() {
    let sim = Sim::start("sbig", "--no-delay");
    let config = sim.folder().join("config.toml");
    let named = format!("[cameras.roof]\nkind = 'sbig'\naddress = '{}'", sim.address);
    std::fs::write(&config, named).unwrap();
    let mut command = camctl(&format!("sbig indi --config {}", config.display()));
    let saved = sim.folder().join("saved.xml");
    let (mut driver, mut input) = start(command.env("INDIDEV", "Cam").env("INDICONFIG", &saved));
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    assert!(line_with(&mut driver, "Alert").contains("enter it in the Connection tab"));

    write(&mut input, "Text", "DEVICE_PORT", "PORT", "@roof");
    write(&mut input, "Text", "SENSOR_MODE", "MODE", "no such");
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    assert!(line_with(&mut driver, "Alert").contains("has no mode NO SUCH"));
    sim.run("info").ok();

    write(&mut input, "Text", "SENSOR_MODE", "MODE", "low");
    write(&mut input, "Switch", "CONFIG_PROCESS", "CONFIG_SAVE", "On");
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    assert!(line_with(&mut driver, "CCD_MAX_X").contains(">250<"));
    assert!(std::fs::read_to_string(saved).unwrap().contains(">@roof<"));
    driver.signal(Signal::TERM);
    assert_eq!(driver.wait().code, Some(143));
    sim.run("info").ok();
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn the_panels_settings_and_cards_reach_each_file_and_a_signal_waits_for_the_download() {
    let (sim, home) = (Sim::start("sbig", "--paced"), tempfile::tempdir().unwrap());
    let mut command = camctl(&format!("sbig indi -d {} -o all --name {{object}}", sim.address));
    command.env("INDIDEV", "Cam").env("HOME", home.path()).current_dir(&home);
    let (mut driver, mut input) = start(&mut command);
    write(&mut input, "Switch", "CONNECTION", "CONNECT", "On");
    assert!(
        line_with(&mut driver, r#"name="MEDIUM""#).contains(r#"label="MEDIUM: 250 x 242">Off<"#)
    );
    write(&mut input, "Switch", "CCD_ANTIBLOOMING", "ABG_HIGH", "On");
    write(&mut input, "Text", "HEAD_OFFSET", "COUNTS", "169");
    write(&mut input, "Text", "FITS_HEADER", "FITS_OBJECT", "M57");
    write(&mut input, "Text", "UPLOAD_SETTINGS", "UPLOAD_DIR", "_HOME_/local");
    write(&mut input, "Switch", "UPLOAD_MODE", "UPLOAD_LOCAL", "On");
    write(&mut input, "Number", "CCD_FRAME", "HEIGHT", "100");
    write(&mut input, "Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE", "0.01");
    // The countdown goes on each second, and the download takes several.
    for _ in 0..3 {
        line_with(&mut driver, r#"name="CCD_EXPOSURE" state="Busy""#);
    }
    driver.signal(Signal::TERM);
    assert_eq!(driver.wait().code, Some(143));
    let saved = [files(home.path().join("local")), files(home.path().join("all"))].concat();
    assert!(saved[0].ends_with("IMAGE_001.fits") && saved[1].to_string_lossy().contains("all/M57"));
    for path in saved {
        let file = Fits::read(&path);
        let values = ["OBJECT", "ABGCLOCK", "HEADOFFS", "PIXSIZE1"].map(|it| file.get(it).unwrap());
        assert_eq!(values, ["M57", "600", "169", "11.5"]);
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs INDI")]
fn the_links_start_the_drivers_and_replace_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let install = |name| run(&format!("indi-drivers {}", folder.path().join(name).display()));
    let paths = install("bin").ok();
    assert_eq!(install("bin").ok(), paths);
    let [links @ .., list] = &paths.lines().collect::<Vec<_>>()[..] else { panic!("no paths") };
    let list = std::fs::read_to_string(list).unwrap();
    assert_eq!(links.len(), 3);
    for (link, device) in links.iter().zip(["SBIG", "SI", "ZIMPOL"]) {
        let (driver, mut input) = start(Command::new(link).env_clear().env("HOME", folder.path()));
        writeln!(input, "<getProperties version='1.7'/>").unwrap();
        drop(input);
        let name = Path::new(link).file_name().unwrap().display();
        let told = driver.wait().ok();
        assert!(told.contains(&format!(r#"device="camctl {device}""#)));
        assert!(told.contains(&format!(">{name}<")));
        for label in [format!("camctl {device}"), format!("camctl {device} Guider")] {
            assert!(list.contains(&format!(r#"<device label="{label}" "#)));
            assert!(list.contains(&format!(r#"<driver name="{label}">{name}<"#)));
        }
    }

    // An earlier release's list has no guiders, and is brought up to date.
    let path = folder.path().join("bin/indi_camctl.xml");
    let is_earlier = |part: &&str| !part.contains("Guider");
    let earlier: String = list.split_inclusive("</device>\n").filter(is_earlier).collect();
    std::fs::write(&path, earlier).unwrap();
    assert_eq!(install("bin").ok(), paths);
    assert_eq!(std::fs::read_to_string(path).unwrap(), list);

    let other = folder.path().join("indi_camctl_zimpol");
    std::fs::write(&other, "mine").unwrap();
    install("").fails(7, "something else has that name");
    assert_eq!(std::fs::read_to_string(other).unwrap(), "mine");
    assert_eq!(files(&folder).len(), 2);
}
