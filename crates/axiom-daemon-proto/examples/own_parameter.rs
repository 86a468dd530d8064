//! A daemon with parameters of its own, which a client then sets:
//! `cargo run -p axiom-daemon-proto --features daemon --example own_parameter`.
//!
//! Given a socket's path, it serves there until it is stopped, for camctl or DaemonCLI to try.
//! Its registers are in memory. On a camera, set `backend` and `ready_file` in the `Config`.

#![allow(clippy::print_stdout, clippy::print_stderr)]

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use axiom_daemon_proto::daemon::{Config, Daemon, Handler, Listener};
use axiom_daemon_proto::{Client, Result};

/// A parameter in a built-in module, which lives in a register of the sensor.
fn first_row() -> Handler {
    Handler::new("image_sensor", "first_row", |sensor, _request| Ok(sensor.read(2)?.to_string()))
        .setter(|sensor, request| {
            sensor.write(2, request.value1.parse()?)?;
            Ok(String::new())
        })
        .range(0.0, 3071.0)
        .description("first row read out")
}

/// A parameter in a new module, which lives in this program.
fn fan_mode() -> Handler {
    let mode = Arc::new(Mutex::new(String::from("auto")));
    let shown = Arc::clone(&mode);
    Handler::new("fan", "mode", move |_sensor, _request| {
        Ok(shown.lock().unwrap_or_else(PoisonError::into_inner).clone())
    })
    .setter(move |_sensor, request| {
        *mode.lock().unwrap_or_else(PoisonError::into_inner) = request.value1.clone();
        Ok(String::new())
    })
    .possible_values(["off", "auto", "full"])
    .default_value("auto")
}

async fn use_them(socket: &Path) -> Result<()> {
    let mut camera = Client::connect(socket, Duration::from_secs(2)).await?;
    for (name, value) in [("first_row", "456"), ("fan.mode", "full")] {
        let setting = camera.find(name).await?;
        println!("{name}={}", camera.set(&setting, value).await?);
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let mut daemon = Daemon::new(Config::default())?;
    daemon.register(first_row())?;
    daemon.register(fan_mode())?;
    for warning in daemon.take_warnings() {
        eprintln!("warning: {warning}");
    }

    if let Some(socket) = std::env::args_os().nth(1).map(PathBuf::from) {
        return daemon.serve(Listener::bind(&socket).await?).await;
    }
    let socket = std::env::temp_dir().join(format!("own_parameter-{}.uds", std::process::id()));
    let listener = Listener::bind(&socket).await?;
    tokio::select! {
        result = daemon.serve(listener) => result,
        result = use_them(&socket) => result,
    }
}
