//! What `set` and `restore` report when the link fails between a write and its reply.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener};
use std::thread;

use crate::support::{Sim, connect, run};

/// The address of a relay to `sim`, which hangs up once the client has sent `marker`.
fn failing_link(sim: &Sim, marker: &'static [u8]) -> String {
    let far = sim.address.trim_start_matches("tcp://");
    let mut camera = connect(far);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = sim.address.replace(far, &listener.local_addr().unwrap().to_string());
    thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        drop(listener);
        let mut replies = camera.try_clone().unwrap();
        let mut back = client.try_clone().unwrap();
        thread::spawn(move || io::copy(&mut replies, &mut back));
        let mut sent = Vec::new();
        let mut byte = [0];
        while !sent.ends_with(marker) && client.read_exact(&mut byte).is_ok() {
            camera.write_all(&byte).unwrap();
            sent.extend(byte);
        }
        client.shutdown(Shutdown::Both).ok();
        camera.shutdown(Shutdown::Both).ok();
    });
    address
}

#[test]
fn the_error_tells_the_uncertain_from_the_done_and_the_unsent() {
    let folder = tempfile::tempdir().unwrap();
    let dump = folder.path().join("dump");
    let text = "format = 1\ncamera = \"zimpol\"\n[settings]\nisl = 4321\n";
    std::fs::write(&dump, text).unwrap();
    let restore = format!("restore '{}'", dump.display());
    for (camera, line, marker, report) in [
        (
            "zimpol",
            "set it=0.5 isl=4321 img_h=8",
            &b"4321"[..],
            "isl; not sent: img_h; already set: it",
        ),
        ("zimpol", &restore, b"4321", "isl"),
        (
            "si",
            "set Gain=High 'Serial Length=321' 'Parallel Length=8'",
            b"321",
            "Serial Length; not sent: Parallel Length; already set: Gain",
        ),
        ("sbig", "set shutter=open p_gain=0x4321", b"\x21\x43", "p_gain; not sent: shutter"),
    ] {
        let sim = Sim::start(camera, "--listen 0");
        let ended = run(&format!("{camera} -d {} {line}", failing_link(&sim, marker)));
        ended.fails(4, &format!("; uncertain, may have been set: {report}"));
    }
}
