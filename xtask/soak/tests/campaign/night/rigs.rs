//! What a night needs of each simulator.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use camcore::imaging::{self, Binning, Cooler, Frame, Imager, Recorded};
use camcore::link::Link;
use camcore::sim::Port;
use sbig_st::commands::{ActivateRelay, Buffer, Command, EndExposure, Reset, TakeImage};
use si_xcp::{Scale, names};
use zimpol_proto::params;

use super::cable::Cable;
use super::plot::{Mishap, Plot, Start};
use crate::injector::Direction;

const TIMEOUT: Duration = Duration::from_secs(2);

pub trait Rig: Clone + Send + Sync + 'static {
    type Client: Recorded + Cooler;

    const SUBFRAME: Option<&str> = None;
    /// That of its usual frames.
    const BINNING: Binning = Binning::NONE;
    /// Whether the last frame stays in the camera, for another program to fetch.
    const KEEPS_LAST_FRAME: bool = true;
    const EARLIER_FRAMES: u32 = if Self::KEEPS_LAST_FRAME { 2 } else { 0 };
    const RESTART_CUTS_LINK: bool = false;

    /// It runs on the camera's runtime.
    async fn new(plot: &Plot) -> Self;
    fn client(&self, plot: &Plot) -> impl Future<Output = Self::Client> + Send;
    /// A client on a new cable, as after a lost link.
    async fn reconnect(&self, plot: &Plot) -> imaging::Result<Self::Client>;
    async fn close(client: Self::Client) -> imaging::Result<()>;
    /// All that a series may change and has to put back.
    async fn lasting_state(&self) -> String;
    fn restart(&self) -> impl Future<Output = ()> + Send;
    fn abort(&self) -> impl Future<Output = ()> + Send;
    fn rescue(&self, known: &Frame) -> impl Future<Output = Option<Frame>> + Send;
    /// Whether these are the pixels of the frame that is just being delivered.
    fn is_right(&self, frame: &Frame, index: u32) -> bool;

    fn options() -> <Self::Client as Imager>::Options {
        Default::default()
    }

    /// Which of the exposures that began is that frame's.
    fn start(starts: &[Start], _frame: &Frame, _index: u32) -> SystemTime {
        starts.last().unwrap().time
    }
}

fn pixels(frame: &Frame) -> impl Iterator<Item = u32> {
    frame.image.as_ref().unwrap().pixels().map(u32::from)
}

/// A link that was laid on the camera's runtime, until the client takes it.
type Laid = Arc<Mutex<Option<Link>>>;

#[derive(Clone)]
pub struct Zimpol(zimpol_proto::sim::Simulator, Laid);

impl Zimpol {
    const CABLE: Cable = Cable { is_lossy: false, start_mark: (Direction::ToHost, b"busy ifn=") };

    fn witness(&self) -> zimpol_proto::Client {
        zimpol_proto::Client::new(self.0.connect(), TIMEOUT)
    }
}

impl Rig for Zimpol {
    type Client = zimpol_proto::Client;

    const KEEPS_LAST_FRAME: bool = false;
    const RESTART_CUTS_LINK: bool = true;

    async fn new(plot: &Plot) -> Self {
        let mut config = zimpol_proto::sim::Config::default();
        config.pattern = zimpol_proto::sim::Pattern::Count;
        let camera = zimpol_proto::sim::Simulator::new(config);
        let link = Self::CABLE.lay(plot, Link::from_stream(camera.connect()));
        let rig = Self(camera, Arc::new(Mutex::new(Some(link))));
        let mut witness = rig.witness();
        witness.set(params::IMG_H, 8).await.unwrap();
        witness.set(params::IMG_W, 40).await.unwrap();
        witness.cool(-10.0).await.unwrap();
        rig
    }

    async fn client(&self, _: &Plot) -> Self::Client {
        zimpol_proto::Client::new(self.1.lock().unwrap().take().unwrap(), TIMEOUT)
    }

    async fn reconnect(&self, plot: &Plot) -> imaging::Result<Self::Client> {
        let link = Self::CABLE.lay(plot, Link::from_stream(self.0.connect()));
        Ok(zimpol_proto::Client::new(link, TIMEOUT))
    }

    async fn close(client: Self::Client) -> imaging::Result<()> {
        client.close().await;
        Ok(())
    }

    async fn lasting_state(&self) -> String {
        let window = [params::IMG_L, params::IMG_T, params::IMG_W, params::IMG_H];
        format!("{:?}", self.witness().inquire_all(&window.map(|it| it.reference())).await.unwrap())
    }

    async fn restart(&self) {
        self.witness().reboot().await.unwrap();
    }

    async fn abort(&self) {
        self.witness().abort().await.unwrap();
    }

    async fn rescue(&self, _: &Frame) -> Option<Frame> {
        None
    }

    fn is_right(&self, frame: &Frame, index: u32) -> bool {
        pixels(frame).eq(index..index + 8 * 40)
    }

    fn start(starts: &[Start], _: &Frame, index: u32) -> SystemTime {
        starts[index as usize].time
    }
}

#[derive(Clone)]
pub struct Sbig<const OVERLAPS: bool> {
    camera: sbig_st::sim::Simulator,
    link: Laid,
    /// The dark and the light buffer as they were when the power failed.
    before_restart: Arc<Mutex<[Vec<u32>; 2]>>,
}

fn buffer(frame: &Frame) -> Buffer {
    frame.header.get("BUFFER").unwrap().to_string().parse().unwrap()
}

impl<const OVERLAPS: bool> Sbig<OVERLAPS> {
    const REGION: sbig_st::Region = sbig_st::Region::new(0, 0, 8, 150);
    /// Its mark is the start of a `take_image`, which has 28 bytes of data.
    const CABLE: Cable =
        Cable { is_lossy: true, start_mark: (Direction::ToCamera, b"\xA5\x01\x1C\x00") };

    /// Sends a command as a second host at the camera's present rate would.
    async fn inject(&self, packet: &[u8]) {
        let mut link = self.camera.connect();
        link.set_baud(self.camera.baud()).unwrap();
        link.send(packet, camcore::deadline::after(TIMEOUT)).await.unwrap();
        link.receive(&mut Vec::new(), camcore::deadline::after(TIMEOUT)).await.unwrap();
    }
}

impl<const OVERLAPS: bool> Rig for Sbig<OVERLAPS> {
    type Client = sbig_st::Client;

    const SUBFRAME: Option<&str> = Some("0,0,8,150");
    const BINNING: Binning = Binning { x: 2, y: 1 };

    async fn new(plot: &Plot) -> Self {
        let camera = sbig_st::sim::Simulator::new(Default::default());
        let (mut port, link) = Port::in_memory(9600);
        // Only a download that takes time can reach into the next readout.
        port.set_paced(OVERLAPS);
        let served = camera.clone();
        tokio::spawn(async move { served.serve(port).await });
        let link = Arc::new(Mutex::new(Some(Self::CABLE.lay(plot, link))));
        Self { camera, link, before_restart: Arc::default() }
    }

    async fn client(&self, _: &Plot) -> Self::Client {
        let link = self.link.lock().unwrap().take().unwrap();
        let mut client = sbig_st::Client::new(link, TIMEOUT).await.unwrap();
        client.cool(-10.0).await.unwrap();
        client
    }

    async fn reconnect(&self, plot: &Plot) -> imaging::Result<Self::Client> {
        Ok(sbig_st::Client::new(Self::CABLE.lay(plot, self.camera.connect()), TIMEOUT).await?)
    }

    async fn close(client: Self::Client) -> imaging::Result<()> {
        Ok(client.close().await?)
    }

    async fn lasting_state(&self) -> String {
        let mut witness = sbig_st::Client::new(self.camera.connect(), TIMEOUT).await.unwrap();
        let relays = witness.status::<ActivateRelay>().await.unwrap();
        let state = witness.status::<TakeImage>().await.unwrap();
        format!("{state} at {} baud, relays: {relays}", self.camera.baud())
    }

    async fn restart(&self) {
        *self.before_restart.lock().unwrap() =
            [Buffer::Dark, Buffer::Light].map(|it| self.camera.buffer(it));
        self.inject(&sbig_st::wire::packet(Reset::SPEC.id, &[]).unwrap()).await;
    }

    async fn abort(&self) {
        self.inject(&sbig_st::wire::packet(EndExposure::SPEC.id, &[1, 0]).unwrap()).await;
    }

    async fn rescue(&self, known: &Frame) -> Option<Frame> {
        let mut client = sbig_st::Client::new(self.camera.connect(), TIMEOUT).await.unwrap();
        client.wait_for_exposure(TIMEOUT).await.unwrap();
        let region = known.image.as_ref().map_or(Self::REGION, |image| {
            sbig_st::Region::new(0, 0, image.width() as u16, image.height() as u16)
        });
        client.download_frame(buffer(known), None, Some(region), |_| {}).await.ok()
    }

    fn is_right(&self, frame: &Frame, _: u32) -> bool {
        assert_eq!(self.camera.lines_during_readout(), 0, "a line was fetched during a readout");
        let old = self.before_restart.lock().unwrap()[buffer(frame) as usize].clone();
        [self.camera.buffer(buffer(frame)), old].iter().any(|buffer| {
            let rows = buffer.chunks(375).take(Self::REGION.height.into());
            pixels(frame).eq(rows.flat_map(|row| &row[..Self::REGION.width.into()]).copied())
        })
    }

    fn options() -> sbig_st::Options {
        let mut options = sbig_st::Options::default();
        options.overlaps = OVERLAPS;
        options
    }

    fn start(starts: &[Start], frame: &Frame, _: u32) -> SystemTime {
        // The packet's head and 20 bytes of data come before `dest_buffer`.
        starts.iter().rfind(|start| start.bytes[24] == buffer(frame) as u8).unwrap().time
    }
}

#[derive(Clone)]
pub struct Si(si_xcp::sim::Simulator);

impl Rig for Si {
    type Client = si_xcp::Client;

    async fn new(_: &Plot) -> Self {
        let camera = si_xcp::sim::Simulator::new(Default::default());
        let mut witness = camera.http_client(TIMEOUT);
        witness.set("Acquisition mode", "Counting Pattern", Scale::Physical).await.unwrap();
        witness.write(names::PARALLEL_LENGTH, 4).await.unwrap();
        witness.write(names::SERIAL_LENGTH, 40).await.unwrap();
        Self(camera)
    }

    async fn client(&self, plot: &Plot) -> Self::Client {
        let cable =
            Cable { is_lossy: false, start_mark: (Direction::ToCamera, b"\r\n\r\nACQUIRE") };
        let plot = plot.clone();
        self.0.http_client_through(TIMEOUT, move |link| {
            // No connection comes about in an outage.
            Cable { is_lossy: plot.is_in(Mishap::Outage), ..cable }.lay(&plot, link)
        })
    }

    async fn reconnect(&self, plot: &Plot) -> imaging::Result<Self::Client> {
        Ok(self.client(plot).await)
    }

    async fn close(client: Self::Client) -> imaging::Result<()> {
        Ok(client.close().await?)
    }

    async fn lasting_state(&self) -> String {
        let items = self.0.http_client(TIMEOUT).items().await.unwrap();
        let is_window = |name: &str| name.starts_with("Serial") || name.starts_with("Parallel");
        let window = items.iter().filter(|item| is_window(&item.name));
        window.map(|item| format!("{}={} ", item.name, item.raw)).collect()
    }

    async fn restart(&self) {
        self.0.restart(Default::default());
    }

    async fn abort(&self) {
        self.0.http_client(TIMEOUT).abort().await.unwrap();
    }

    async fn rescue(&self, _: &Frame) -> Option<Frame> {
        self.0.http_client(TIMEOUT).download_frame(Duration::ZERO).await.ok()
    }

    fn is_right(&self, frame: &Frame, index: u32) -> bool {
        let first = Self::EARLIER_FRAMES + index + 1;
        pixels(frame).eq(first..first + 4 * 40)
    }
}
