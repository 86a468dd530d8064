//! A large frame as an INDI BLOB, beside INDI's own simulator behind the same `indiserver`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::report::{Pairs, Target};
use super::{Bench, Process, namespace, source};
use crate::shell;

const SIDE: usize = 4096;
const OURS: &str = "camctl ZIMPOL";
const PEER: &str = "CCD Simulator";

/// `indiserver` listens on all interfaces.
pub fn beside_the_simulator(bench: &Bench) -> Result<()> {
    namespace::with_only_loopback(bench, "indi", measure)
}

fn measure(bench: &Bench) -> Result<()> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let address = source::start((SIDE, SIDE), source::ALL_ALIKE)?.to_string();
    shell::output(bench.camctl("indi-drivers .").current_dir(&folder))?;
    let mut server = Command::new("indiserver");
    server.args(["./indi_camctl_zimpol", "indi_simulator_ccd"]).current_dir(&folder).env_clear();
    server.env("PATH", "/usr/bin:/usr/local/bin").env("HOME", folder.path());
    let _server = Process(server.env("CAMCTL_ZIMPOL", address).stderr(Stdio::null()).spawn()?);

    let (mut ours, mut peer) = (Client::connect(OURS)?, Client::connect(PEER)?);
    // Without noise, the simulator spends its time on sending the frame and not on drawing it.
    let settings = format!("SIM_XRES={SIDE} SIM_YRES={SIDE} SIM_NOISE=0");
    peer.write("Number", "SIMULATOR_SETTINGS", &settings)?;
    for client in [&mut ours, &mut peer] {
        client.write("Switch", "CONNECTION", "CONNECT=On")?;
        client.write("Switch", "CCD_FRAME_TYPE", "FRAME_DARK=On")?;
    }
    // It notices the end of an exposure only when it polls.
    peer.write("Number", "POLLING_PERIOD", "PERIOD_MS=10")?;
    ours.expose().and(peer.expose())?;
    Pairs::alternate(bench.rounds, || ours.expose(), || peer.expose())?.report_ratio(
        "a 4096 x 4096 ZIMPOL frame through indiserver, from the request to the last byte; `indi_simulator_ccd`",
        "ms",
        Target::AtMost(1.0),
    );
    Ok(())
}

struct Client {
    device: &'static str,
    stream: BufReader<TcpStream>,
}

impl Client {
    fn connect(device: &'static str) -> Result<Self> {
        let attempt = |_| {
            std::thread::sleep(Duration::from_millis(100));
            TcpStream::connect("127.0.0.1:7624").ok()
        };
        let mut stream = (0..100).find_map(attempt).context("indiserver did not start")?;
        stream.set_read_timeout(Some(Duration::from_secs(60)))?;
        stream.set_nodelay(true)?;
        writeln!(stream, "<getProperties version='1.7' device='{device}'/>")?;
        let mut client = Self { device, stream: BufReader::with_capacity(1 << 20, stream) };
        client.skip_to("defSwitchVector")?;
        writeln!(client.stream.get_mut(), "<enableBLOB device='{device}'>Also</enableBLOB>")?;
        Ok(client)
    }

    fn write(&mut self, kind: &str, name: &str, values: &str) -> Result<()> {
        let mut xml = format!("<new{kind}Vector device='{}' name='{name}'>", self.device);
        for (name, value) in values.split(' ').filter_map(|it| it.split_once('=')) {
            xml += &format!("<one{kind} name='{name}'>{value}</one{kind}>");
        }
        Ok(self.stream.get_mut().write_all(format!("{xml}</new{kind}Vector>\n").as_bytes())?)
    }

    /// In milliseconds.
    fn expose(&mut self) -> Result<f64> {
        let began = Instant::now();
        self.write("Number", "CCD_EXPOSURE", "CCD_EXPOSURE_VALUE=0.01")?;
        self.skip_to("oneBLOB")?;
        let length = self.stream.skip_until(b'<')?;
        let time = began.elapsed();
        ensure!(length > 2 * SIDE * SIDE / 3 * 4, "{} sent only {length} bytes", self.device);
        // The driver may still be tidying up, which must not slow the other one.
        std::thread::sleep(Duration::from_millis(300));
        Ok(1e3 * time.as_secs_f64())
    }

    /// Reads up to the end of the next tag with this name.
    fn skip_to(&mut self, name: &str) -> Result<()> {
        loop {
            let mut tag = Vec::new();
            self.stream.read_until(b'>', &mut tag)?;
            match String::from_utf8_lossy(&tag) {
                tag if tag.is_empty() || tag.contains("[ERROR]") => bail!("no {name}: {tag}"),
                tag if tag.contains(&format!("<{name}")) => return Ok(()),
                _ => {}
            }
        }
    }
}
