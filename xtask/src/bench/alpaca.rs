//! `camctl serve`, as an Alpaca client sees it.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::thread::{scope, sleep, spawn};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::report::{Pairs, Target};
use super::{Bench, Process, memory, namespace, series, trace};

const SIDE: usize = 4096;
const IMAGE_BYTES: usize = 44 + 2 * SIDE * SIDE;
const POLL: Duration = Duration::from_millis(10);
const CLIENTS: usize = 8;
/// A frame of 24 MB.
const MEDIUM: (usize, usize) = (4000, 3024);
/// How long the clients ask, in each round. A full ST-6 frame takes longer to download.
const ASKING: Duration = Duration::from_secs(5);

/// One connection, which is kept between requests.
struct Client {
    stream: BufReader<TcpStream>,
    /// The last reply. It is reused, so that the client costs little.
    body: Vec<u8>,
}

impl Client {
    fn new(address: &str) -> Result<Self> {
        let stream = TcpStream::connect(address.trim_start_matches("http://"))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_secs(60)))?;
        Ok(Self { stream: BufReader::new(stream), body: Vec::new() })
    }

    fn connect(address: &str) -> Result<Self> {
        let mut client = Self::new(address)?;
        client.put("connected", "Connected=True").map(|()| client)
    }

    /// Returns the length of the reply's body.
    fn call(&mut self, method: &str, member: &str, form: &str) -> Result<usize> {
        self.send(method, &format!("/api/v1/camera/0/{member}"), form)?;
        self.read_reply()
    }

    fn send(&mut self, method: &str, path: &str, form: &str) -> Result<()> {
        let request = format!(
            "{method} {path} HTTP/1.1\r\nHost: localhost\r\n\
             Accept: application/imagebytes\r\nContent-Length: {}\r\n\
             Content-Type: application/x-www-form-urlencoded\r\n\r\n{form}",
            form.len()
        );
        Ok(self.stream.get_mut().write_all(request.as_bytes())?)
    }

    fn read_reply(&mut self) -> Result<usize> {
        let mut length = None;
        while let Some(header) = Some(self.line()?.to_lowercase()).filter(|it| !it.is_empty()) {
            length = length.or(header.strip_prefix("content-length: ").map(str::parse::<usize>));
        }
        if let Some(length) = length {
            return self.receive(0, length?);
        }
        let mut end = 0;
        loop {
            let chunk = usize::from_str_radix(&self.line()?, 16)?;
            end = self.receive(end, chunk)?;
            self.line()?;
            if chunk == 0 {
                return Ok(end);
            }
        }
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.stream.read_line(&mut line)? > 0, "the server has gone");
        Ok(line.trim_end().into())
    }

    fn receive(&mut self, start: usize, length: usize) -> Result<usize> {
        self.body.resize(self.body.len().max(start + length), 0);
        Ok(self.stream.read_exact(&mut self.body[start..][..length]).map(|()| start + length)?)
    }

    fn value(&mut self, method: &str, member: &str, form: &str) -> Result<Value> {
        let length = self.call(method, member, form)?;
        let mut reply: Value = serde_json::from_slice(&self.body[..length])?;
        ensure!(reply["ErrorNumber"] == 0, "{member}: {reply}");
        Ok(reply["Value"].take())
    }

    fn put(&mut self, member: &str, form: &str) -> Result<()> {
        self.value("PUT", member, form).map(drop)
    }

    fn wait(&mut self, member: &str, wanted: impl Into<Value>) -> Result<()> {
        let (wanted, began) = (wanted.into(), Instant::now());
        while self.value("GET", member, "")? != wanted {
            ensure!(began.elapsed().as_secs() < 120, "{member} does not become {wanted}");
            sleep(POLL);
        }
        Ok(())
    }

    /// Takes a dark, and returns the seconds that fetching it took.
    fn take(&mut self, seconds: f64, least_bytes: usize) -> Result<f64> {
        self.put("startexposure", &format!("Duration={seconds}&Light=False"))?;
        self.wait("imageready", true)?;
        self.fetch(least_bytes)
    }

    fn fetch(&mut self, least_bytes: usize) -> Result<f64> {
        let began = Instant::now();
        let length = self.call("GET", "imagearray", "")?;
        ensure!(length >= least_bytes, "the image has only {length} bytes");
        Ok(began.elapsed().as_secs_f64())
    }
}

fn serve(bench: &Bench, kind: &str, camera: &str, options: &str) -> Result<(Process, String)> {
    bench.serve(&format!("{kind} serve -q -d {camera} --listen 0 --no-discovery {options}"))
}

pub fn guide_frames(bench: &Bench) -> Result<()> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let (trace, (_camera, camera)) =
        (folder.path().join("trace"), bench.serve("sbig sim --paced")?);
    let (_server, address) =
        serve(bench, "sbig", &camera, &format!("--trace {}", trace.display()))?;
    let mut client = Client::connect(&address)?;
    for (name, value) in [("StartX", 172), ("StartY", 105), ("NumX", 32), ("NumY", 32)] {
        client.put(&name.to_lowercase(), &format!("{name}={value}"))?;
    }
    (0..20).try_for_each(|_| client.take(1.0, 2 * 32 * 32).map(drop))?;
    series::report_guide_frames("Alpaca", &trace::read(&trace)?)
}

/// Reports the first fetch of each frame beside `limit`, which returns its seconds.
fn report_images(
    bench: &Bench,
    beside: &str,
    target: f64,
    mut limit: impl FnMut() -> Result<f64>,
) -> Result<()> {
    let (_camera, camera) = memory::si_camera(bench, (SIDE, SIDE))?;
    let (_server, address) = serve(bench, "si", &camera, "")?;
    let mut client = Client::connect(&address)?;
    client.take(0.01, IMAGE_BYTES).and(limit())?;
    let speed = |seconds| IMAGE_BYTES as f64 / 1e6 / seconds;
    let ours = || client.take(0.01, IMAGE_BYTES).map(speed);
    let work = format!("a {SIDE} x {SIDE} frame as ImageBytes; {beside}");
    Pairs::alternate(bench.rounds, ours, || limit().map(speed))?.report_ratio(
        &work,
        "MB/s",
        Target::AtLeast(target),
    );
    Ok(())
}

pub fn image_beside_a_copy(bench: &Bench) -> Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let mut client = Client::new(&listener.local_addr()?.to_string())?;
    let mut reply =
        format!("HTTP/1.1 200 OK\r\nContent-Length: {IMAGE_BYTES}\r\n\r\n").into_bytes();
    reply.resize(reply.len() + IMAGE_BYTES, 1);
    let (mut stream, _) = listener.accept()?;
    stream.set_nodelay(true)?;
    spawn(move || {
        while stream.read(&mut [0; 1024]).is_ok_and(|it| it > 0) && stream.write_all(&reply).is_ok()
        {
        }
    });
    report_images(bench, "a bare HTTP copy", 0.6, || client.fetch(IMAGE_BYTES))
}

/// The peer may look up stars on the internet.
pub fn image_beside_the_peer(bench: &Bench) -> Result<()> {
    namespace::with_only_loopback(bench, "alpaca-peer", |bench| {
        let folder = tempfile::tempdir_in(&bench.memory)?;
        let config = folder.path().join("config.yaml");
        let camera =
            ["cameraxsize", "cameraysize", "numx", "numy"].map(|it| format!("{it}: {SIDE}"));
        let others = "telescope: {0: {}}, focuser: {0: {}}";
        std::fs::write(
            &config,
            format!("devices: {{camera: {{0: {{{}}}}}, {others}}}", camera.join(", ")),
        )?;
        let mut peer = Command::new("alpaca-simulators");
        peer.args(["--host", "127.0.0.1", "--config"]).arg(config);
        let peer = peer.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let _peer = Process(peer.context("alpaca-simulators is not installed")?);
        let attempt = |_| Client::connect("127.0.0.1:11111").inspect_err(|_| sleep(50 * POLL)).ok();
        let mut client = (0..120).find_map(attempt).context("alpaca-simulators did not start")?;
        client.take(0.01, IMAGE_BYTES)?;
        report_images(bench, "`alpaca-simulators`", 1.0, || client.fetch(IMAGE_BYTES))
    })
}

pub fn state_during_a_download(bench: &Bench) -> Result<()> {
    let (_camera, camera) = bench.serve("sbig sim --paced")?;
    let (_server, address) = serve(bench, "sbig", &camera, "")?;
    let mut client = Client::connect(&address)?;
    let downloading = || {
        client.put("startexposure", "Duration=0.1&Light=True")?;
        client.wait("camerastate", 4)?;
        let slowest = percentile(&address)?;
        ensure!(client.value("GET", "camerastate", "")? == 4, "the download ended too soon");
        client.put("abortexposure", "").map(|()| slowest)
    };
    Pairs::alternate(bench.rounds.min(5), downloading, || percentile(&address))?.report_ratio(
        &format!("the 99th percentile of `DeviceState` for {CLIENTS} clients during a serial download; when idle"),
        "ms",
        Target::AtMost(2.0),
    );
    Ok(())
}

/// In milliseconds. Each client asks again as soon as it has its answer.
fn percentile(address: &str) -> Result<f64> {
    let ask = || -> Result<Vec<f64>> {
        let (mut client, mut times, began) = (Client::new(address)?, Vec::new(), Instant::now());
        while began.elapsed() < ASKING {
            let asked = Instant::now();
            client.value("GET", "devicestate", "")?;
            times.push(asked.elapsed().as_secs_f64() * 1e3);
        }
        Ok(times)
    };
    let all = scope(|scope| [(); CLIENTS].map(|()| scope.spawn(ask)).map(|it| it.join()));
    let all = all.into_iter().map(|it| it.ok().context("a client failed")?);
    let mut times = all.collect::<Result<Vec<_>>>()?.concat();
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() * 99 / 100])
}

/// Each frame is saved, and fetched by one client while another stalls in it.
pub fn serve_memory(bench: &Bench) -> Result<()> {
    let (_camera, camera) = memory::si_camera(bench, memory::SIZE)?;
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let line = format!("si serve -q -d {camera} --listen 0 --no-discovery -o .");
    let mut server =
        Process(bench.camctl(&line).current_dir(&folder).stdout(Stdio::piped()).spawn()?);
    let mut lines = server.lines()?;
    let address = lines.next().context("the server did not start")??;
    let (mut client, mut stalled, mut peaks) = (Client::connect(&address)?, Vec::new(), Vec::new());
    for _ in 0..memory::FRAMES {
        client.take(0.01, 2 * memory::SIZE.0 * memory::SIZE.1)?;
        let mut stream = Client::new(&address)?.stream.into_inner();
        stream.write_all(b"GET /api/v1/camera/0/imagearray HTTP/1.1\r\nHost: localhost\r\n\r\n")?;
        stream.peek(&mut [0])?;
        stalled.push(stream);
        std::fs::remove_file(folder.path().join(lines.next().context("no file was saved")??))?;
        peaks.push(server.mebibytes("VmHWM").context("the peak memory could not be read")?);
    }
    memory::report("`si serve -o`", &peaks)
}

/// Several clients go for each frame at once.
pub fn memory_under_clients(bench: &Bench) -> Result<()> {
    const BYTES: usize = 2 * MEDIUM.0 * MEDIUM.1;
    let hang_up = |address: &str| Client::new(address)?.send("GET", "/frame.fits", "");
    let fetch_all = |address: &str| {
        let mut client = Client::connect(address)?;
        client.fetch(BYTES)?;
        client.send("GET", "/page/frame", "")?;
        client.read_reply()?;
        client.send("GET", "/frame.fits", "")?;
        ensure!(client.read_reply()? > BYTES, "the file is not whole");
        Ok(())
    };
    report_clients(bench, "40 clients that ask for `/frame.fits` and hang up", 40, hang_up)?;
    let stalled = Mutex::new(VecDeque::new());
    let stall = |address: &str| {
        let mut stalled = stalled.lock().unwrap_or_else(PoisonError::into_inner);
        for path in ["/frame.fits", "/api/v1/camera/0/imagearray"] {
            let mut client = Client::new(address)?;
            client.send("GET", path, "")?;
            client.line()?;
            stalled.push_back(client);
        }
        // The server keeps 128 connections, among which must be the one that exposes.
        let surplus = stalled.len().saturating_sub(120);
        stalled.drain(..surplus);
        Ok(())
    };
    report_clients(bench, "40 clients that stall in each frame", 20, stall)?;
    report_clients(bench, "4 clients that fetch each frame in every form", 4, fetch_all)
}

fn report_clients(
    bench: &Bench,
    who: &str,
    count: usize,
    visit: impl Fn(&str) -> Result<()> + Sync,
) -> Result<()> {
    let (_camera, camera) = memory::si_camera(bench, MEDIUM)?;
    let peak = |_| {
        let (server, address) = serve(bench, "si", &camera, "")?;
        let mut client = Client::connect(&address)?;
        for _ in 0..memory::FRAMES {
            client.take(0.01, 2 * MEDIUM.0 * MEDIUM.1)?;
            scope(|scope| {
                let visits: Vec<_> = (0..count).map(|_| scope.spawn(|| visit(&address))).collect();
                visits.into_iter().try_for_each(|it| it.join().ok().context("a client failed")?)
            })?;
        }
        server.mebibytes("VmHWM").context("the peak memory could not be read")
    };
    let peaks = (0..bench.rounds.min(3)).map(peak).collect::<Result<_>>()?;
    memory::report_peak(&format!("`si serve` under {who}"), MEDIUM, peaks);
    Ok(())
}
