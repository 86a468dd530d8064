//! Packets, the screen before apertus's daemon, and `description.json`.

#![no_main]

use axiom_daemon_proto::Words;
use axiom_daemon_proto::daemon::{Config, Daemon};
use axiom_daemon_proto::wire::{MAX_REQUEST, Message};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(message) = Message::decode(bytes) {
        assert_eq!(Message::decode(&message.encode()).unwrap(), message);
    }
    let text = String::from_utf8_lossy(bytes);
    let words: Vec<String> = text.split(' ').map(String::from).collect();
    let _ = (Words::image_sensor(&words), Words::general(&words));
    if let Ok(safe) = Message::from_words(&words).and_then(|request| request.screened()) {
        assert!(safe.encode().len() <= MAX_REQUEST);
        if [&safe.module, &safe.command, &safe.parameter]
            == ["image_sensor", "set", "config_register"]
        {
            assert!(safe.value1.parse::<u8>().unwrap() < 128 && safe.value2.parse::<u16>().is_ok());
        }
    }
    let mut config = Config::default();
    config.description = Some(text.into());
    Daemon::new(config).ok();
});
