//! Serves a camera of your own at <http://127.0.0.1:11111>. This one sees a grey ramp.

use std::future::pending;
use std::time::{Duration, Instant, SystemTime};

use camserve::imaging::{
    Binning, Capabilities, Cooler, CoolerState, Error, Frame, Imager, Phase, Request, Result,
    Setup, Status, Subframe,
};
use camserve::{Backend, Config, Image, Owner, http};

const WHOLE: Subframe = Subframe { x: 0, y: 0, width: 640, height: 480 };

#[derive(Default)]
struct Ramp {
    request: Request,
    /// When the running exposure ends.
    due: Option<Instant>,
}

impl Ramp {
    fn length(&self) -> Duration {
        Duration::from_secs_f64(self.request.seconds.unwrap_or_default())
    }
}

impl Imager for Ramp {
    type Options = ();

    async fn capabilities(&mut self) -> Result<Capabilities> {
        let mut can = Capabilities::default();
        can.name = "Ramp".into();
        can.size = Some((WHOLE.width, WHOLE.height));
        can.binnings = vec![Binning::NONE];
        can.delivers_pixels = true;
        Ok(can)
    }

    async fn begin_series(&mut self, request: &Request, (): &()) -> Result<Setup> {
        self.request = request.clone();
        Ok(Setup::new(self.length().as_secs_f64(), None, false))
    }

    async fn begin_exposure(&mut self) -> Result<()> {
        self.due = Some(Instant::now() + self.length());
        Ok(())
    }

    async fn poll_exposure(&mut self) -> Result<Status> {
        Ok(match self.due.map(|due| due.checked_duration_since(Instant::now())) {
            None => Phase::Idle.into(),
            Some(Some(rest)) => Status::new(Phase::Exposing(rest), rest),
            Some(None) => Phase::Ready.into(),
        })
    }

    async fn take_frame(&mut self) -> Result<Frame> {
        let due = self.due.take_if(|due| *due <= Instant::now()).ok_or_else(Error::no_frame)?;
        let Subframe { x, y, width, height } = self.request.subframe.unwrap_or(WHOLE);
        let row = |y: u32| (x..x + width).map(move |x| (50 * (x + y)) as u16);
        let pixels: Vec<u16> = (y..y + height).flat_map(row).collect();
        let image = Image::from_pixels(width as usize, height as usize, &pixels);
        let mut frame = Frame::new(self.request.kind, image);
        frame.started = Some(SystemTime::now() - due.elapsed() - self.length());
        frame.seconds = self.request.seconds;
        Ok(frame)
    }

    async fn abort_exposure(&mut self) -> Result<()> {
        self.due = None;
        Ok(())
    }

    async fn end_series(&mut self) -> Result<()> {
        self.abort_exposure().await
    }

    fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }
}

/// Its capabilities name no cooler, so it is only ever read.
impl Cooler for Ramp {
    async fn read_cooler(&mut self) -> Result<CoolerState> {
        Ok(CoolerState::default())
    }

    async fn set_cooler(&mut self, _: f64) -> Result<f64> {
        Err(Error::invalid("there is no cooler"))
    }

    async fn begin_warming(&mut self, _: f64) -> Result<()> {
        Ok(())
    }

    async fn poll_warming(&mut self, _: f64) -> Result<(CoolerState, bool)> {
        Ok((CoolerState::default(), true))
    }
}

/// A real camera would be opened and closed here.
impl Backend for Ramp {
    type Camera = Self;

    async fn camera(&mut self) -> Result<&mut Self> {
        Ok(self)
    }

    async fn disconnect(&mut self) -> Result<()> {
        Ok(())
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", http::DEFAULT_PORT)).await?;
    let server = http::Server::new(listener, http::Config::default())?;
    let mut camera = Ramp::default();
    let owner = Owner::connect(&mut camera, Config::default()).await?;
    tokio::spawn(server.serve(owner.handle()));
    Ok(owner.run(pending()).await?)
}
