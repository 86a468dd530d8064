//! The serial link against each kind of simulated port.

#![allow(clippy::unwrap_used)]

use std::io::ErrorKind;
use std::time::Duration;

use camcore::link::{Link, OpenError};
use camcore::sim::Port;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::time::Instant;

const PATIENCE: Duration = Duration::from_secs(10);
const QUIET: Duration = Duration::from_millis(100);

async fn carries_every_byte(link: &mut Link, port: &mut Port) {
    let all: Vec<u8> = (0..=255).collect();
    link.write_all(&all).await.unwrap();
    let mut received = Vec::new();
    while received.len() < all.len() {
        received.extend(port.receive().await.unwrap());
    }
    assert_eq!(received, all);
    port.send(&all).await.unwrap();
    link.read_exact(&mut received).await.unwrap();
    assert_eq!(received, all);
}

#[cfg(unix)]
#[tokio::test]
async fn bytes_at_the_wrong_rate_are_lost() {
    let (mut port, path) = Port::pseudo_terminal(250_000).unwrap();
    let mut link = Link::serial(&path, 9600, PATIENCE).await.unwrap();
    assert_eq!((link.baud(), link.earlier_baud()), (Some(9600), Some(250_000)));
    link.write_all(b"lost").await.unwrap();
    assert!(tokio::time::timeout(5 * QUIET, port.receive()).await.is_err());
    port.send(b"lost").await.unwrap();
    link.set_baud(250_000).unwrap();
    carries_every_byte(&mut link, &mut port).await;
}

#[cfg(unix)]
#[tokio::test]
async fn a_port_in_use_is_left_undisturbed() {
    let (mut port, path) = Port::pseudo_terminal(115_200).unwrap();
    let mut first = Link::serial(&path, 115_200, PATIENCE).await.unwrap();
    assert_eq!(Link::serial(&path, 9600, PATIENCE).await.unwrap_err(), OpenError::Busy);
    carries_every_byte(&mut first, &mut port).await;
    drop(first);
    carries_every_byte(&mut Link::serial(&path, 115_200, PATIENCE).await.unwrap(), &mut port).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_refused_second_open_leaves_both_locks_in_place() {
    use std::os::unix::fs::MetadataExt;

    let (_port, path) = Port::pseudo_terminal(9600).unwrap();
    let _first = Link::serial(&path, 9600, PATIENCE).await.unwrap();
    assert_eq!(Link::serial(&path, 9600, PATIENCE).await.unwrap_err(), OpenError::Busy);
    let file = std::fs::metadata(&path).unwrap();
    let (major, minor) = (rustix::fs::major(file.dev()), rustix::fs::minor(file.dev()));
    let ours = format!(" {} {major:02x}:{minor:02x}:{} ", std::process::id(), file.ino());
    let locks = std::fs::read_to_string("/proc/locks").unwrap();
    for kind in ["POSIX", "FLOCK"] {
        assert!(locks.lines().any(|it| it.contains(kind) && it.contains(&ours)), "{kind}: {locks}");
    }
}

#[cfg(unix)]
#[tokio::test]
async fn a_device_that_comes_back_is_opened_again_at_its_rate() {
    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("adapter");
    let plug_in = || {
        let (port, path) = Port::pseudo_terminal(57_600).unwrap();
        std::os::unix::fs::symlink(path, &name).unwrap();
        port
    };
    let port = plug_in();
    let mut link = Link::serial(name.to_str().unwrap(), 9600, PATIENCE).await.unwrap();
    link.set_baud(57_600).unwrap();
    std::fs::remove_file(&name).unwrap();
    drop(port);
    assert!(matches!(link.reopen().await, Err(OpenError::Unreachable(_))));
    let mut port = plug_in();
    link.reopen().await.unwrap();
    carries_every_byte(&mut link, &mut port).await;
}

#[cfg(unix)]
#[tokio::test]
async fn the_next_program_can_change_both_rates_as_usual() {
    use rustix::fs::{Mode, OFlags, open};
    use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

    let (_port, path) = Port::pseudo_terminal(9600).unwrap();
    drop(Link::serial(&path, 460_800, PATIENCE).await.unwrap());
    let device = open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
    let mut settings = tcgetattr(&device).unwrap();
    assert_eq!((settings.input_speed(), settings.output_speed()), (460_800, 460_800));
    // As stty does, which knows of one rate only.
    settings.set_output_speed(9600).unwrap();
    tcsetattr(&device, OptionalActions::Now, &settings).unwrap();
    assert_eq!(tcgetattr(&device).unwrap().input_speed(), 9600);
}

#[tokio::test]
async fn a_terminal_server_has_a_fixed_rate() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = format!("tcp://{}", listener.local_addr().unwrap());
    let mut port = Port::terminal_server(listener, 9600);
    for _ in 0..2 {
        let mut link = Link::serial(&address, 115_200, PATIENCE).await.unwrap();
        assert_eq!(link.baud(), None);
        assert_eq!(link.set_baud(9600).unwrap_err().kind(), ErrorKind::Unsupported);
        carries_every_byte(&mut link, &mut port).await;
    }
}

#[tokio::test]
async fn what_is_no_serial_device_is_not_touched() {
    let kind = if cfg!(windows) { "COM port, such as COM3" } else { "serial device" };
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = Link::serial(file.path().to_str().unwrap(), 9600, PATIENCE).await.unwrap_err();
    assert_eq!(error.to_string(), format!("cannot connect: it is not a {kind}"));
    let error = Link::serial("ftp://localhost:1", 9600, PATIENCE).await.unwrap_err();
    assert!(matches!(error, OpenError::BadAddress(_)));
}

#[tokio::test(start_paused = true)]
async fn a_paced_line_takes_its_time_and_can_be_waited_out() {
    let (mut port, mut link) = Port::in_memory(9600);
    port.set_paced(true);
    let began = Instant::now();
    let (_, discarded) =
        tokio::join!(port.send(&[0; 960]), link.discard_until_quiet(QUIET, PATIENCE));
    assert_eq!((discarded.unwrap(), began.elapsed()), (960, Duration::from_secs(1) + QUIET));
    let (_, endless) = tokio::join!(port.send(&[0; 960]), link.discard_until_quiet(QUIET, QUIET));
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::TimedOut);
}
