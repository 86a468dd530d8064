//! Where a camera is.

use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use camcore::imaging::FrameKind;
use camcore::link::{Link, OpenError};
use camsim::{Scene, World};
use tokio::time::{Instant, sleep};

use super::sharing::Sharing;
use crate::base::console::Console;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::system::devices;

/// Which camera to talk to, how long to wait for it, and where its warnings go.
#[derive(Clone)]
pub struct Target {
    pub place: Place,
    pub timeout: Duration,
    /// Whether the options or the config gave that. If not, a slow link may take a longer one.
    pub is_timeout_chosen: bool,
    /// How long to wait for a serial port that another program holds.
    pub wait_port: Option<Duration>,
    pub sharing: Rc<Sharing>,
    pub console: Console,
    /// Once a terminal server has been reached, the rate at which its camera was expected.
    pub server_baud: Arc<OnceLock<u32>>,
    /// What the built-in simulator looks at.
    pub world: World,
}

#[derive(Debug, Clone)]
pub enum Place {
    Address(String),
    Simulator,
    /// No address was given, which only matters once one is needed.
    Unknown {
        variable: String,
    },
}

impl Target {
    /// The address to connect to, or `None` for the built-in simulator.
    pub fn address(&self) -> Result<Option<&str>> {
        match &self.place {
            Place::Address(address) => Ok(Some(address)),
            Place::Simulator => Ok(None),
            Place::Unknown { variable } => Err(Failure::usage("no address for this camera")
                .advise(format!("give -d ADDRESS or set {variable}; --sim needs no camera"))),
        }
    }

    /// Opens a serial line at `baud`: a device, a terminal server or a frame grabber. This process
    /// is then its holder.
    pub async fn open_serial(&self, address: &str, baud: u32) -> Result<Link> {
        let give_up = self.wait_port.map(camcore::deadline::after);
        let link = loop {
            self.sharing.hold_port(address, give_up).await?;
            let error = match Link::serial(address, baud, self.timeout).await {
                Ok(link) => break link,
                Err(error) => error,
            };
            self.sharing.release();
            let may_wait =
                give_up.is_some_and(|it| Instant::now() < it) || self.sharing.is_changing_hands();
            if !(matches!(error, OpenError::Busy) && may_wait) {
                return Err(cannot_open(address, error));
            }
            sleep(Duration::from_millis(100)).await;
        };
        if link.is_remote() {
            self.server_baud.get_or_init(|| baud);
        }
        if has_scheme(address, "rfc2217") && link.baud().is_none() {
            self.console.warn_once([
                "the server does not let its baud rate be set, so transfers may be \
                 slow; switch RFC 2217 on there, or use tcp://"
                    .into(),
            ]);
        }
        Ok(link)
    }

    /// Once connected, keeps other camctls from taking images. A serial port does that by itself.
    pub async fn hold_acquisition(&self, may_wait: bool) -> Result<()> {
        match &self.place {
            Place::Address(address) => self.sharing.hold_acquisition(address, may_wait).await,
            _ => Ok(()),
        }
    }

    pub fn is_simulator(&self) -> bool {
        matches!(self.place, Place::Simulator)
    }

    /// Has the built-in simulator see what a frame of this kind is taken of.
    pub fn set_scene_for(&self, kind: FrameKind) {
        self.world.set_scene(match kind {
            FrameKind::Flat => Some(Scene::Flat),
            kind if kind.needs_darkness() => Some(Scene::Dark),
            _ => None,
        });
    }

    /// Names the camera in a failure, and adds the advice that fits its link.
    pub fn locate(&self, kind: &'static str, failure: Failure) -> Failure {
        match &self.place {
            Place::Address(address) => self.blame_server(failure).at(kind, address),
            Place::Simulator => failure.at(kind, "the simulator"),
            Place::Unknown { .. } => failure,
        }
    }

    /// Behind a terminal server, silence and garbage mostly come from its own settings.
    fn blame_server(&self, failure: Failure) -> Failure {
        match (self.server_baud.get(), failure.exit, &failure.advice) {
            (Some(baud), Exit::Unreachable | Exit::Link | Exit::Corrupt, None) => {
                failure.advise(format!(
                    "check that the camera is on, that the terminal server's baud rate is the \
                 camera's (usually {baud}), and that no other program uses that port"
                ))
            }
            _ => failure,
        }
    }
}

/// A seed for a simulator's noise that differs from run to run.
pub fn new_seed() -> u64 {
    RandomState::new().hash_one(())
}

fn cannot_open(address: &str, error: OpenError) -> Failure {
    let advice = match error {
        OpenError::Busy => "wait for it with --wait-port TIME",
        _ if has_scheme(address, "clser") => {
            "give the full path of the maker's library; `camctl ports --clser LIBRARY` lists its ports"
        }
        OpenError::Unreachable(_) if !devices::looks_like_device(address) => {
            "give a device by its path, as `camctl ports` shows it, a host as tcp://host:port or \
             rfc2217://host:port, or a camera in the config as @NAME"
        }
        OpenError::Unreachable(_) if !address.contains("://") => {
            "`camctl ports` lists this machine's serial ports"
        }
        _ => return error.into(),
    };
    Failure::from(error).advise(advice)
}

fn has_scheme(address: &str, scheme: &str) -> bool {
    address.split_once(':').is_some_and(|(start, _)| start.eq_ignore_ascii_case(scheme))
}
