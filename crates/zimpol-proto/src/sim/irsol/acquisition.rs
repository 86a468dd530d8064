//! One `gi` or `gis` on IRSOL's server, which announces no exposure and keeps to a frame rate.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use camcore::deadline;
use jiff::Timestamp;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};

use crate::sim::Shared;
use crate::sim::sensor::Build;
use crate::wire::{Block, Value};

pub struct Order {
    pub command: &'static str,
    pub frames: u32,
    /// The least time from one frame to the next, in seconds.
    pub period: f64,
}

/// Dropping it ends the acquisition after its running exposure.
pub struct Acquisition(Arc<Flags>);

#[derive(Default)]
struct Flags {
    is_aborted: AtomicBool,
    is_over: AtomicBool,
}

impl Acquisition {
    pub fn start(shared: Arc<Shared>, order: Order, output: mpsc::Sender<Vec<u8>>) -> Self {
        let flags = Arc::<Flags>::default();
        tokio::spawn(run(shared, order, output, flags.clone()));
        Self(flags)
    }

    pub fn is_running(&self) -> bool {
        !self.0.is_over.load(Ordering::Relaxed)
    }

    pub fn abort(&self) {
        self.0.is_aborted.store(true, Ordering::Relaxed);
    }
}

impl Drop for Acquisition {
    fn drop(&mut self) {
        self.abort();
    }
}

async fn run(shared: Arc<Shared>, order: Order, output: mpsc::Sender<Vec<u8>>, flags: Arc<Flags>) {
    let waits = !shared.config.no_delay;
    let mut due = Instant::now();
    let mut sent = 0;
    for number in 0..order.frames {
        if waits {
            sleep_until(due).await;
            due += deadline::seconds(order.period);
        }
        let Some(block) = expose(&shared, number).await else { break };
        let message =
            [b"img=", &block.as_sent().concat()[..], format!("isn={sent}\n").as_bytes()].concat();
        let is_sent = if waits {
            output.try_send(message).is_ok()
        } else {
            output.send(message).await.is_ok()
        };
        sent += u32::from(is_sent);
        // An aborted acquisition sends one more image, and does not report its end.
        if flags.is_aborted.load(Ordering::Relaxed) {
            return flags.is_over.store(true, Ordering::Relaxed);
        }
    }
    flags.is_over.store(true, Ordering::Relaxed);
    // The connection may be closing.
    output.send(format!("{};\n", order.command).into_bytes()).await.ok();
}

async fn expose(shared: &Shared, number: u32) -> Option<Block> {
    let _sensor = shared.irsol.sensor.acquire().await;
    let seconds = {
        let mut camera = shared.camera();
        camera.ifn = number;
        camera.begin_frame();
        camera.exposure
    };
    if !shared.config.no_delay {
        sleep(deadline::seconds(seconds)).await;
    }
    // The real one sends its local time, which here is UTC.
    let time = Timestamp::now().strftime("%Y-%m-%d %H:%M:%S%.6f").to_string();
    let attributes = vec![
        ("imageId".into(), Value::Integer(i64::from(number) + 1)),
        ("timestamp".into(), Value::Text(time)),
    ];
    shared.camera().block(Build::TwelveBit, attributes, shared.config.style()).ok()
}
