//! A camera that notes each call, and whose link the tests can cut.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, SystemTime};

use camserve::imaging::{
    Capabilities, Cooler, CoolerState, Direction, Error, Frame, Imager, Phase, Request, Result,
    Setup, Status,
};
use camserve::{Backend, Config, FailureClass, Handle, Image, Offer, Owner, Settings};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::Instant;

/// What the tests can see and change.
#[derive(Default)]
pub struct State {
    pub can: Capabilities,
    pub offer: Offer,
    /// Each call that reached the camera.
    pub calls: Vec<String>,
    pub is_cut: bool,
    pub set_point: Option<f64>,
    /// Whether its cooler refuses to be switched off at once.
    pub must_warm: bool,
    /// How long a frame takes after its exposure.
    pub download: Duration,
    /// The next poll fails with this.
    pub fault: Option<Error>,
    /// The number of each frame that was saved, if frames are.
    pub saved: Option<Vec<u16>>,
    /// Saving fails with this.
    pub disk_fault: Option<Error>,
    /// What the last exposure was asked for with.
    pub settings: Option<Settings>,
    pub warnings: Vec<String>,
    /// The driver warns of this when it hands over the next frame.
    pub frame_warning: Option<String>,
    request: Request,
    exposures: u16,
    due: Option<Instant>,
}

#[derive(Clone)]
pub struct Camera(Arc<Mutex<State>>);

/// The pixel at a place in the binned frame of an exposure, which counts from 1.
pub fn pixel(exposure: u16, x: u32, y: u32) -> u16 {
    (u32::from(exposure) + 100 * x + 10_000 * y) as u16
}

impl Camera {
    /// It has 12 x 6 pixels, two binnings, a cooler, a shutter and relays.
    pub fn new(adjust: impl FnOnce(&mut State)) -> Self {
        let mut state = State::default();
        let can = &mut state.can;
        can.name = "Test <b>".into();
        can.size = Some((12, 6));
        can.pixel_size = Some((9.0, 7.5));
        can.binnings = ["1", "2"].map(|it| it.parse().unwrap()).into();
        can.shortest_exposure = 0.01;
        can.longest_exposure = Some(3600.0);
        can.has_cooler = true;
        can.has_shutter = true;
        can.has_guide_relays = true;
        can.delivers_pixels = true;
        adjust(&mut state);
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// How many calls began with these words.
    pub fn count(&self, start: &str) -> usize {
        self.state().calls.iter().filter(|call| call.starts_with(start)).count()
    }

    /// Runs an owner in a task of its own.
    pub async fn own(&self) -> Owned {
        let ((stop, stopped), (give, handle)) = (oneshot::channel(), oneshot::channel());
        let mut backend = self.clone();
        let task = tokio::spawn(async move {
            let owner = Owner::connect(&mut backend, Config::default()).await?;
            give.send(owner.handle()).unwrap();
            owner.run(async { stopped.await.unwrap_or(()) }).await
        });
        Owned { handle: handle.await.unwrap(), stop, task }
    }

    fn call(&self, call: impl Into<String>) -> Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        if state.is_cut {
            return Err(Error::new(FailureClass::Link, "the cable is out").into_outage());
        }
        state.calls.push(call.into());
        Ok(state)
    }
}

pub struct Owned {
    pub handle: Handle,
    stop: oneshot::Sender<()>,
    task: JoinHandle<camserve::Result<()>>,
}

impl Owned {
    pub async fn stop(self) {
        self.stop.send(()).unwrap();
        self.task.await.unwrap().unwrap();
    }
}

impl Imager for Camera {
    type Options = ();

    async fn capabilities(&mut self) -> Result<Capabilities> {
        Ok(self.call("capabilities")?.can.clone())
    }

    async fn begin_series(&mut self, request: &Request, (): &()) -> Result<Setup> {
        self.call(format!("begin_series {}", request.kind.name()))?.request = request.clone();
        Ok(Setup::new(request.seconds.unwrap(), None, true))
    }

    async fn begin_exposure(&mut self) -> Result<()> {
        let mut state = self.call("begin_exposure")?;
        state.due = Some(Instant::now() + Duration::from_secs_f64(state.request.seconds.unwrap()));
        state.exposures += 1;
        Ok(())
    }

    async fn poll_exposure(&mut self) -> Result<Status> {
        let mut state = self.call("poll")?;
        state.fault.take().map_or(Ok(()), Err)?;
        let (now, longest) = (Instant::now(), Duration::from_millis(250));
        Ok(match state.due {
            None => Phase::Idle.into(),
            Some(due) if now < due => {
                Status::new(Phase::Exposing(due - now), longest.min(due - now))
            }
            Some(due) if now < due + state.download => {
                Status::new(Phase::Downloading(None), longest)
            }
            Some(_) => Phase::Ready.into(),
        })
    }

    async fn take_frame(&mut self) -> Result<Frame> {
        let mut state = self.call("take_frame")?;
        state.due.take().ok_or_else(Error::no_frame)?;
        let (part, number) = (state.request.subframe.unwrap(), state.exposures);
        let row = |y| (part.x..part.x + part.width).map(move |x| pixel(number, x, y));
        let pixels: Vec<u16> = (part.y..part.y + part.height).flat_map(row).collect();
        let image = Image::from_pixels(part.width as usize, part.height as usize, &pixels);
        let mut frame = Frame::new(state.request.kind, image);
        frame.seconds = state.request.seconds;
        frame.started = Some(SystemTime::UNIX_EPOCH + Duration::from_secs(number.into()));
        Ok(frame)
    }

    async fn abort_exposure(&mut self) -> Result<()> {
        self.call("abort")?.due = None;
        Ok(())
    }

    fn end_exposure_early(&mut self) -> Result<()> {
        self.call("end_early")?.due = Some(Instant::now());
        Ok(())
    }

    async fn end_series(&mut self) -> Result<()> {
        self.call("end_series").map(drop)
    }

    async fn pulse_guide(&mut self, direction: Direction, length: Duration) -> Result<()> {
        self.call(format!("pulse {direction:?} {length:?}")).map(drop)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        let mut state = self.state();
        let has_given_frame = state.calls.last().is_some_and(|call| call == "take_frame");
        state.frame_warning.take_if(|_| has_given_frame).into_iter().collect()
    }
}

impl Cooler for Camera {
    /// The sensor is always at its set point, or at 18 °C.
    async fn read_cooler(&mut self) -> Result<CoolerState> {
        let mut cooler = CoolerState::default();
        cooler.set_point = self.call("read_cooler")?.set_point;
        cooler.temperature = cooler.set_point.or(Some(18.0));
        cooler.power = Some(0.25);
        Ok(cooler)
    }

    async fn set_cooler(&mut self, celsius: f64) -> Result<f64> {
        Ok(*self.call(format!("cooler {celsius}"))?.set_point.insert(celsius))
    }

    async fn check_cooler(&mut self, celsius: f64) -> Result<()> {
        if celsius < -100.0 { Err(Error::invalid("that is too cold")) } else { Ok(()) }
    }

    async fn stop_cooler(&mut self) -> Result<bool> {
        if self.state().must_warm {
            return Ok(false);
        }
        self.call("cooler off")?.set_point = None;
        Ok(true)
    }

    async fn begin_warming(&mut self, ambient: f64) -> Result<()> {
        self.call("cooler warms")?.set_point = Some(ambient);
        Ok(())
    }

    async fn poll_warming(&mut self, _: f64) -> Result<(CoolerState, bool)> {
        Ok((self.read_cooler().await?, true))
    }
}

impl Backend for Camera {
    type Camera = Self;

    async fn camera(&mut self) -> Result<&mut Self> {
        Ok(self)
    }

    async fn disconnect(&mut self) -> Result<()> {
        self.state().calls.push("disconnect".into());
        Ok(())
    }

    async fn offer(&mut self) -> Result<Offer> {
        Ok(self.state().offer.clone())
    }

    fn options(&self, settings: &Settings) {
        self.state().settings = Some(settings.clone());
    }

    fn saves_frames(&self) -> bool {
        self.state().saved.is_some()
    }

    async fn save(&mut self, frame: &Frame) -> Result<()> {
        self.state().disk_fault.clone().map_or(Ok(()), Err)?;
        let first = frame.image.as_ref().unwrap().pixels().next().unwrap();
        self.state().saved.as_mut().unwrap().push(first % 100);
        Ok(())
    }

    fn warn(&mut self, warning: &str) {
        self.state().warnings.push(warning.into());
    }
}
