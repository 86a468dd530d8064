//! A frame through a real terminal server, beside the same frame on a device.

use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::report::{Pairs, Target};
use super::{Bench, Process, time};

pub fn beside_a_device(bench: &Bench) -> Result<()> {
    let folder = tempfile::tempdir_in(&bench.memory)?;
    let (_near, device) = bench.serve("sbig sim --paced")?;
    let (_far, far_device) = bench.serve("sbig sim --paced")?;
    let (_server, address) = start(&far_device, folder.path())?;
    let expose = |address: &str| {
        time(bench.camctl(&format!("sbig expose -t 0.5 -d {address}")).current_dir(&folder))
    };
    let pairs = Pairs::alternate(bench.rounds.min(3), || expose(&address), || expose(&device))?;
    let work = "a full ST-6 frame through ser2net with RFC 2217, as a whole process; on a device";
    pairs.report_ratio(work, "s", Target::AtMost(1.15));
    Ok(())
}

/// Starts ser2net on loopback, with none of its tuning options.
fn start(device: &str, folder: &Path) -> Result<(Process, String)> {
    let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
    let config = folder.join("ser2net.yaml");
    let accepter = format!("accepter: telnet(rfc2217),tcp,127.0.0.1,{port}");
    let connector = format!("connector: serialdev,{device},9600n81,local");
    fs::write(&config, format!("connection: &camera\n  {accepter}\n  {connector}\n"))?;
    let mut command = Command::new("/usr/sbin/ser2net");
    command.args(["-n", "-u", "-c"]).arg(config).stderr(Stdio::null());
    let mut server = Process(command.spawn().context("this benchmark needs ser2net")?);
    // Connecting to see whether it listens would take the port.
    let listening = format!("0100007F:{port:04X} 00000000:0000 0A");
    while !fs::read_to_string("/proc/net/tcp")?.contains(&listening) {
        ensure!(server.0.try_wait()?.is_none(), "ser2net did not start");
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok((server, format!("rfc2217://127.0.0.1:{port}")))
}
