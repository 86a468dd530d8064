//! How the simulated camera is built, and what is to go wrong with it.

use std::str::FromStr;
use std::time::Duration;

use camsim::World;

use crate::Error;

/// The simulator's options. Start from `Config::default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// Names and contents to serve in place of the built-in files. An `image.fit` is every frame.
    pub files: Vec<(String, Vec<u8>)>,
    /// The cooling ramp in °C a second. The default, 40, lets a script be tried in seconds.
    pub ramp: f64,
    /// How long a readout takes. The default is 60 ms.
    pub readout: Duration,
    /// How long after `ACQUIRE` a triggered exposure gets its trigger. The default is 1 s.
    pub trigger_delay: Duration,
    /// What is to go wrong, or to take another form.
    pub faults: Vec<Fault>,
    /// The scene and the seed of the noise. A clone of the options shares it.
    pub world: World,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            files: Vec::new(),
            ramp: 40.0,
            readout: Duration::from_millis(60),
            trigger_delay: Duration::from_secs(1),
            faults: Vec::new(),
            world: World::default(),
        }
    }
}

/// Something that goes wrong, or takes another form. Parses from the word given with each variant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `flip`, `flip@N`: a byte is flipped in every file on the serial line, or in the first N.
    Flip(u32),
    /// `cut`, `cut@N`: every file breaks off halfway, or the first N.
    Cut(u32),
    /// `other-crc`: the CRC is not the one that the driver assumes.
    OtherCrc,
    /// `prompt-lf`: LF and `>` follow each reply.
    PromptLf,
    /// `prompt-crlf`: CR, LF and `>` follow each reply.
    PromptCrLf,
    /// `echo-lf`: CR is echoed as LF.
    EchoLf,
    /// `echo-crlf`: CR is echoed as CR and LF.
    EchoCrLf,
    /// `stale-progress`: for 300 ms after `ACQUIRE`, `acq.xml` still shows the frame before.
    StaleProgress,
    /// `ignore-set`: settings keep their values, and the camera does not say so.
    IgnoreSet,
    /// `leak`: the chamber is at 700 Torr.
    Leak,
    /// `dead-gauge`: the chamber reads 0 Torr, and `Chamber Sensor Alive` is off.
    DeadGauge,
    /// `abort-result`: after an abort, `acq.xml` shows 0 % and a `Result` of 1. Without this, it
    /// goes back to the report of the frame before.
    AbortResult,
    /// `other-exposure`: an image's header states an exposure that is one second longer.
    OtherExposure,
    /// `stale-status`: the status stands still, and says that it is 45 minutes old.
    StaleStatus,
    /// `restarting-counter`: `Frame` in `acq.xml` is 0 during each acquisition, and 1 after it.
    RestartingCounter,
}

const WORDS: [(&str, Fault); 15] = [
    ("flip", Fault::Flip(u32::MAX)),
    ("cut", Fault::Cut(u32::MAX)),
    ("other-crc", Fault::OtherCrc),
    ("prompt-lf", Fault::PromptLf),
    ("prompt-crlf", Fault::PromptCrLf),
    ("echo-lf", Fault::EchoLf),
    ("echo-crlf", Fault::EchoCrLf),
    ("stale-progress", Fault::StaleProgress),
    ("ignore-set", Fault::IgnoreSet),
    ("leak", Fault::Leak),
    ("dead-gauge", Fault::DeadGauge),
    ("abort-result", Fault::AbortResult),
    ("other-exposure", Fault::OtherExposure),
    ("stale-status", Fault::StaleStatus),
    ("restarting-counter", Fault::RestartingCounter),
];

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        let fault = match lower.split_once('@') {
            Some(("flip", count)) => count.parse().ok().map(Self::Flip),
            Some(("cut", count)) => count.parse().ok().map(Self::Cut),
            _ => WORDS.iter().find(|(word, _)| *word == lower).map(|&(_, fault)| fault),
        };
        let words = WORDS.map(|(word, _)| word).join(", ");
        fault.ok_or_else(|| Error::Invalid(format!("{text:?} is none of {words}, flip@N, cut@N")))
    }
}
