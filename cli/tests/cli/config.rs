//! The config file.

use std::fs;

use crate::support::{Fits, camctl, files, spawn};
use crate::zimpol::small_camera;

#[test]
#[cfg_attr(windows, ignore = "the folders are those of Linux")]
fn the_most_specific_setting_wins() {
    let (south, north) = (small_camera(""), small_camera(""));
    north.run("set Name=north").ok();
    let home = south.folder();
    fs::create_dir_all(home.join(".config/camctl")).unwrap();
    let config = fs::read_to_string(crate::support::testdata("config.toml")).unwrap();
    let config =
        config.replace("cam1.example", &south.address).replace("cam2.example", &north.address);
    fs::write(home.join(".config/camctl/config.toml"), config).unwrap();
    let run = |variable: &str, line: &str| {
        spawn(
            camctl(line)
                .env("HOME", home)
                .env("CAMCTL_ZIMPOL", variable)
                .current_dir(north.folder()),
        )
        .wait()
    };

    assert_eq!(run("", "zimpol get Name").ok(), "sim1\n");
    assert_eq!(run("", "zimpol get Name -d @North").ok(), "north\n");
    assert_eq!(run("@north", "zimpol get Name").ok(), "north\n");
    run("", "zimpol get Name -d @nort").fails(2, "did you mean @north?");
    run("", "zimpol get Name -d @guider").fails(2, "of kind sbig");

    run("", "zimpol gi -d @north --header OBSERVER=day").ok();
    let frame = Fits::read(&files(home.join("frames"))[0]);
    let cards = ["TELESCOP", "OBSERVER", "ORIGIN", "APERTURE"].map(|key| frame.get(key).unwrap());
    assert_eq!(cards, ["north tower", "day", "solar lab", "450.0"]);
    run("", "zimpol gi -o here").ok();
    assert_eq!(
        Fits::read(&files(north.folder().join("here"))[0]).get("TELESCOP"),
        Some("south tower")
    );
}

#[test]
fn a_mistake_is_an_error_with_its_line() {
    let sim = small_camera("");
    let cases = [
        ("[zimpol]\n\nadress = \"x\"", "line 3: unknown key adress"),
        ("[zimpoll]", "did you mean zimpol?"),
        ("timeout = \"0,5\"", "line 1: timeout"),
        ("preview = \"yes\"", "line 1: preview"),
        (r#"out = "C:\Users""#, "in single quotes"),
        (r#""a\u00B5" = 1,5"#, "decimals"),
        ("[cameras.a]\naddress = \"x\"", "needs a kind"),
        ("[cameras.a]\nkind = \"zimpol\"", "needs an address"),
    ];
    for (config, words) in cases {
        fs::write(sim.folder().join("config"), config).unwrap();
        sim.run("get it --config config").fails(2, words);
    }
    fs::write(sim.folder().join("config"), b"# \xe9t\xe9\nout = \"\xe9t\xe9\"").unwrap();
    sim.run("get it --config config")
        .fails(2, "line 2: out has a letter from an unknown code page");
    sim.run("get it --config missing").fails(2, "cannot read missing");
}

#[test]
fn a_mistake_about_images_stops_only_the_verbs_that_write_them() {
    let sim = small_camera("");
    let cases = [
        ("[headers]\nBITPIX = 8", "line 2: BITPIX is reserved"),
        ("[headers]\nOBSERVER = \"Zoë\"", "line 2: "),
        ("name = \"{nmber}\"", "line 1: "),
    ];
    for (config, words) in cases {
        fs::write(sim.folder().join("config"), config).unwrap();
        sim.run("warm --config config").ok();
        sim.run("gi --config config").fails(2, words);
    }
    assert_eq!(files(sim.folder()).len(), 1);
}

#[test]
fn the_config_names_the_files_and_asks_for_previews() {
    let sim = small_camera("");
    let config = "name = \"{object}_{number}\"\npreview = true\n[headers]\nOBJECT = \"M 57\"";
    fs::write(sim.folder().join("config"), config).unwrap();
    let here = |name: &str| format!(".{}{name}", std::path::MAIN_SEPARATOR);
    let first = sim.run("gi --config config --json").json();
    assert_eq!(
        [&first["path"], &first["preview"]],
        [&here("M_57_0001.fits"), &here("M_57_0001.png")]
    );
    let second = sim.run("gi --config config --json --no-preview --name plain").json();
    assert_eq!((&second["path"], second["preview"].is_null()), (&here("plain.fits").into(), true));
}
