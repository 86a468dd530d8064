//! A simulated camera with a client.

use std::time::Duration;

use camcore::sim::Port;
use sbig_st::imaging::{self, Frame, Request, Series, Step};
use sbig_st::sim::{Config, Pattern, Simulator};
use sbig_st::{Client, Options, Plan, Region};

pub const TIMEOUT: Duration = Duration::from_secs(2);

pub fn simulator(faults: &str, adjust: impl FnOnce(&mut Config)) -> Simulator {
    let mut config = Config::default();
    config.pattern = Pattern::Test;
    config.faults = faults.split_whitespace().map(|fault| fault.parse().unwrap()).collect();
    adjust(&mut config);
    Simulator::new(config)
}

pub async fn camera(faults: &str, adjust: impl FnOnce(&mut Config)) -> (Simulator, Client) {
    let simulator = simulator(faults, adjust);
    let client = Client::new(simulator.connect(), TIMEOUT).await.unwrap();
    (simulator, client)
}

pub async fn st6(faults: &str) -> (Simulator, Client) {
    camera(faults, |_| {}).await
}

/// A camera on a line whose bytes take their time.
pub async fn paced(faults: &str, adjust: impl FnOnce(&mut Config)) -> (Simulator, Client) {
    let simulator = simulator(faults, adjust);
    let ((mut port, link), camera) = (Port::in_memory(9600), simulator.clone());
    port.set_paced(true);
    tokio::spawn(async move { camera.serve(port).await });
    (simulator, Client::new(link, TIMEOUT).await.unwrap())
}

/// The frames, the warnings and the end of a series.
pub async fn series(
    client: &mut Client,
    request: &Request,
    options: &Options,
) -> (Vec<Frame>, String, imaging::Result<()>) {
    let mut series = Series::begin(client, request, options).await.unwrap();
    let (mut frames, mut warnings) = (Vec::new(), String::new());
    loop {
        match series.step(client).await {
            Ok(Step::Frame(frame)) => frames.push(*frame),
            Ok(Step::Warning(warning)) => warnings += &warning,
            Ok(Step::Progress(_)) => {}
            end => return (frames, warnings, end.map(drop)),
        }
    }
}

/// The seconds from the start of each frame to that of the next.
pub fn cycles(frames: &[Frame]) -> Vec<f64> {
    let cycle = |pair: &[Frame]| pair[1].started?.duration_since(pair[0].started?).ok();
    frames.windows(2).map(|pair| cycle(pair).unwrap().as_secs_f64()).collect()
}

pub fn plan(seconds: f64, mode: &str, region: Region) -> Plan {
    let mut plan = Plan::timed(seconds);
    plan.mode = Some(mode.into());
    plan.region = Some(region);
    plan
}

/// The test pattern, by its documented formula.
pub fn pattern(Region { x, y, width, height }: Region) -> Vec<u16> {
    let pixel = |x, y| 1000 + 3 * x + 7 * y + if (x + 5 * y) % 97 == 0 { 40001 } else { 0 };
    (y..y + height).flat_map(|y| (x..x + width).map(move |x| pixel(x, y))).collect()
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text.bytes().filter(u8::is_ascii_hexdigit).collect();
    digits
        .chunks(2)
        .map(|it| u8::from_str_radix(str::from_utf8(it).unwrap(), 16).unwrap())
        .collect()
}
