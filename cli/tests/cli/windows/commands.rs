//! `--exec` and `--between`, with Windows's paths.

use std::fs;

use crate::record::sbig;
use crate::support::{files, spawn};

const SERIES: &str = "expose -t 0.01 --frame 0,0,10,2 --count 2 -o 'new frames' --name f";

#[test]
fn a_batch_file_gets_each_path_however_its_own_is_written() {
    for quote in ["", "\"", "'"] {
        let sim = sbig("");
        let script = sim.folder().join(r"my tools\note.bat");
        fs::create_dir(script.parent().unwrap()).unwrap();
        fs::write(&script, "@echo %~1>>log\r\n").unwrap();
        let hook = format!("{quote}{}{quote}", script.display());
        spawn(sim.command(SERIES).args(["--exec", &hook])).wait().ok();
        let log = fs::read_to_string(sim.folder().join("log")).unwrap();
        assert_eq!(log, "new frames\\f_0001.fits\r\nnew frames\\f_0002.fits\r\n", "{hook}");
    }
}

#[test]
fn camctl_between_two_frames_borrows_the_port() {
    let sim = sbig("");
    let program = std::path::absolute(env!("CARGO_BIN_EXE_camctl")).unwrap();
    let hook = format!(r#""{}" sbig flush --trace .\trace"#, program.with_extension("").display());
    spawn(sim.command(SERIES).args(["--between", &hook])).wait().ok();
    assert!(sim.trace().contains("> a5 27 "), "no flush_ccd in {}", sim.trace());
    assert_eq!(files(sim.folder().join("new frames")).len(), 2);
}
