//! The typed async API.
//!
//! A [`Client`] is a few parts, each of which owns its state. The [`Protocol`] carries commands and
//! files, and knows no exposure. The catalog remembers what the files said. The exposure engine and
//! the cooling borrow those two, as a [`Camera`], for one step at a time. The files beside this one
//! hold the public calls, by subject.

mod camera;
mod catalog;
mod commands;
mod cooling;
mod exposure;
mod imager;
mod items;
mod native;
pub(crate) mod protocol;
mod recovery;
mod warnings;

use std::time::Duration;

use camcore::imaging::Imager;
use camcore::link::Link;

use self::camera::Camera;
pub use self::camera::settings::Assignment;
use self::cooling::CoolerControl;
pub use self::cooling::Cooling;
use self::exposure::{Engine, Job, Rescue};
pub use self::exposure::{Exposure, Frame, Options, Plan, Progress, Setup};
use self::protocol::Protocol;
use crate::wire::{MAX_FILE, Request};
use crate::{DEFAULT_BAUD, Result};

/// One camera. It fetches each description when that is first needed, and keeps it.
///
/// Any call may be cancelled: a late reply is never taken for the next.
#[derive(Debug)]
pub struct Client {
    camera: Camera,
    exposures: Engine,
    /// The series that was begun through [`Imager`].
    job: Option<Job>,
    /// In its place, the series that follows a recorded exposure.
    rescue: Option<Rescue>,
    cooling: CoolerControl,
}

impl Client {
    /// A camera on a serial line. If the link has a baud rate, the camera's is found.
    ///
    /// `timeout` is how long the camera may be silent when it owes a reply.
    pub fn new(link: Link, timeout: Duration) -> Self {
        Self::over(Protocol::over_serial(link, timeout))
    }

    pub(crate) fn over(protocol: Protocol) -> Self {
        Self {
            camera: Camera::new(protocol),
            exposures: Engine::default(),
            job: None,
            rescue: None,
            cooling: CoolerControl::default(),
        }
    }

    /// A camera at a serial device, `tcp://host:port` or `http://host[:port]`. Nothing is sent yet.
    pub async fn connect(address: &str, timeout: Duration) -> Result<Self> {
        if !Self::is_http(address) {
            return Ok(Self::new(Link::serial(address, DEFAULT_BAUD, timeout).await?, timeout));
        }
        #[cfg(feature = "http")]
        return Ok(Self::over(Protocol::over_http(protocol::http::Server::at(address), timeout)));
        #[cfg(not(feature = "http"))]
        Err(crate::Error::Invalid("this address needs the cargo feature `http` of si-xcp".into()))
    }

    /// Ends the connection once the camera is [`ready`](Self::ready), so that the next program's
    /// exposure does not fall into this one's readout. Dropping the client does not wait.
    /// It also ends a series that was begun through [`Imager`].
    pub async fn close(mut self) -> Result<()> {
        let ended = self.end_series().await;
        self.ready().await;
        ended.map_err(|error| {
            let own = error.driver_error().cloned();
            own.unwrap_or_else(|| crate::Error::refused("to end the series", error))
        })
    }

    /// Whether `address` is that of a camera on Ethernet, and not of a serial line.
    pub fn is_http(address: &str) -> bool {
        address.split_once("://").is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case("http"))
    }

    /// Whether a file's CRC is checked, as it is at first. Its byte count always is.
    pub fn set_crc_check(&mut self, is_on: bool) {
        self.camera.protocol.set_crc_check(is_on);
    }

    /// Whether frames come over this link. Beside a serial line they go to a frame grabber.
    pub fn delivers_pixels(&self) -> bool {
        self.camera.protocol.delivers_pixels()
    }

    /// The baud rate, which is the camera's once it has answered.
    pub fn baud(&self) -> Option<u32> {
        self.camera.protocol.baud()
    }

    /// Hands over the warnings since the last call. They are about such things as a listed file
    /// that the camera did not serve, or a status that is too old to trust.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.camera.warnings.take()
    }

    /// Sends one line unchecked, and returns the lines of the reply, whatever they say.
    ///
    /// Over HTTP the line is the body of the request, so an assignment is `SETUP_3=1`. The server's
    /// echo is left out unless it is the whole reply.
    pub async fn raw(&mut self, line: &str) -> Result<Vec<String>> {
        Request::command(line)?;
        if let Some((word, name)) = line.trim().split_once(' ')
            && word.eq_ignore_ascii_case("GET")
        {
            let file = self.camera.protocol.fetch_as(name.trim(), MAX_FILE, Ok).await?;
            return Ok(camcore::text::decode(&file).lines().map(String::from).collect());
        }
        self.camera.catalog.distrust_all();
        Ok(self.camera.protocol.raw(line).await?.0)
    }
}
