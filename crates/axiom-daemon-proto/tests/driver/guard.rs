//! The mapping, on an ordinary file, and the lock-up guard.

use std::fs;
use std::path::Path;

use axiom_daemon_proto::Error;
use axiom_daemon_proto::daemon::{Backend, Config, Daemon};

use crate::support::Served;

fn mapped(folder: &Path) -> Config {
    let mut config = Config::default();
    config.backend = Backend::File(folder.join("registers"));
    config.fpga_state = Some(folder.join("state"));
    config
}

fn camera() -> (tempfile::TempDir, Served) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("registers"), [0xff; 512]).unwrap();
    fs::write(folder.path().join("state"), "operating\n").unwrap();
    let served = Served::daemon(mapped(folder.path()));
    (folder, served)
}

#[test]
fn each_register_is_a_32_bit_word_of_the_file() {
    let (folder, served) = camera();
    let wire = served.connect();
    assert_eq!(wire.value("image_sensor get config_register 127"), "65535");
    wire.value("image_sensor set analog_gain 5");
    let mut expected = [u32::MAX; 128];
    for (index, value) in [(115, 1), (116, 0x3d5), (100, 1), (87, 2000), (88, 2000)] {
        expected[index] = value;
    }
    let file = fs::read(folder.path().join("registers")).unwrap();
    assert_eq!(file, expected.map(u32::to_ne_bytes).concat());
}

#[test]
fn the_guard_follows_a_state_that_changes() {
    let (folder, served) = camera();
    let (wire, state) = (served.connect(), folder.path().join("state"));
    for other in [Some("unknown\n"), Some("write init\n"), Some("not operating"), Some(""), None] {
        wire.value("image_sensor get config_register 1");
        other.map_or_else(|| fs::remove_file(&state), |it| fs::write(&state, it)).unwrap();
        for line in [
            "image_sensor get config_register 1",
            "image_sensor set config_register 1 1",
            "image_sensor get analog_gain",
            "image_sensor set digital_gain 1",
            "image_sensor set PGA_div 0",
            "general reset",
        ] {
            let reply = wire.ask(line);
            assert!(!reply.is_success() && reply.message.contains("FPGA"), "{other:?}: {reply:?}");
        }
        assert!(wire.value("general get available_parameters").contains(r#""currentValue":"""#));
        fs::write(folder.path().join("next"), "operating").unwrap();
        fs::rename(folder.path().join("next"), &state).unwrap();
    }
    assert_eq!(fs::read(folder.path().join("registers")).unwrap(), [0xff; 512]);
}

#[test]
fn a_second_daemon_cannot_have_the_same_registers() {
    let (folder, _served) = camera();
    assert!(matches!(Daemon::new(mapped(folder.path())), Err(Error::CannotServe(_))));
}

#[test]
fn only_an_ordinary_file_with_room_for_all_registers_is_mapped() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = || Daemon::new(mapped(folder.path())).unwrap_err().to_string();
    fs::write(folder.path().join("registers"), [0; 511]).unwrap();
    assert!(refusal().contains("512 bytes"));
    fs::remove_file(folder.path().join("registers")).unwrap();
    fs::create_dir(folder.path().join("registers")).unwrap();
    assert!(refusal().contains("not an ordinary file"));
}
