//! Each stream client in a real conversation, with its simulator's replies edited. This reaches the
//! private readers behind the checksums. No call may panic or hang.

#![no_main]

use std::time::Duration;

use camcore::link::Link;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

const TIMEOUT: Duration = Duration::from_secs(2);
/// Longer than the longest wait that a camera can ask for.
const HANG: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// The number of the reply, the place in it, how many bytes to take out, and what to put in.
type Edit = (u8, u16, u8, Vec<u8>);
/// Applies a change to a reply, and mends its checksum.
type Mend = fn(&[u8], &dyn Fn(&[u8]) -> Vec<u8>) -> Vec<u8>;

fn edited(
    mut camera: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    edits: Vec<Edit>,
    mend: Mend,
) -> Link {
    let (near, mut host) = tokio::io::duplex(1 << 20);
    tokio::spawn(async move {
        let (mut request, mut reply) = (vec![0; 4096], vec![0; 1 << 16]);
        let mut number = 0_usize;
        loop {
            tokio::select! {
                biased;
                Ok(length @ 1..) = camera.read(&mut reply) => {
                    let own = edits.iter().filter(|edit| usize::from(edit.0) == number);
                    let piece = own.fold(reply[..length].to_vec(), |piece, edit| {
                        mend(&piece, &|bytes| splice(bytes, edit))
                    });
                    number += 1;
                    host.write_all(&piece).await.ok();
                }
                Ok(length @ 1..) = host.read(&mut request) => {
                    camera.write_all(&request[..length]).await.ok();
                }
                else => return,
            }
        }
    });
    Link::from_stream(near)
}

fn splice(bytes: &[u8], (_, at, cut, insert): &Edit) -> Vec<u8> {
    let (before, rest) = bytes.split_at(usize::from(*at) % (bytes.len() + 1));
    [before, insert, rest.get(usize::from(*cut)..).unwrap_or_default()].concat()
}

async fn zimpol(edits: Vec<Edit>) -> zimpol_proto::Result<()> {
    use zimpol_proto::{Client, Plan, params, sim};
    let camera = sim::Simulator::new(sim::Config::default()).connect();
    let mut client = Client::new(edited(camera, edits, |bytes, edit| edit(bytes)), TIMEOUT);
    client.set(params::IMG_H, 2).await?;
    client.set(params::IMG_W, 3).await?;
    client.thermal().await?;
    let mut series = client.acquire(Plan::series(2).exposure(0.1)).await?;
    while let Some(frame) = series.next().await {
        frame?.image();
    }
    Ok(())
}

async fn sbig(edits: Vec<Edit>) -> sbig_st::Result<()> {
    use sbig_st::{Client, Plan, Region, settings, sim, wire};
    let mend: Mend = |bytes, edit| match wire::parse(bytes) {
        wire::Parsed::Packet { id, data, .. } => wire::packet(id, &edit(data)).unwrap_or_default(),
        _ => edit(bytes),
    };
    let camera = sim::Simulator::new(sim::Config::default()).connect();
    let mut client = Client::new(edited(camera, edits, mend), TIMEOUT).await?;
    let mut plan = Plan::timed(0.5);
    plan.region = Some(Region::new(1, 1, 9, 3));
    client.expose(&plan, |_| {}).await?;
    client.focus(&plan).await?;
    client.get(&settings::ALL.iter().collect::<Vec<_>>()).await?;
    client.check().await.map(drop)
}

async fn jai(edits: Vec<Edit>) -> jai_wa1000::Result<()> {
    use jai_wa1000::commands::{EXPOSURE, LUT_DATA, Sensor, Table};
    use jai_wa1000::{Client, sim};
    let camera = sim::Simulator::new(sim::Config::default()).connect();
    let mut client = Client::new(edited(camera, edits, |bytes, edit| edit(bytes)), TIMEOUT).await?;
    client.set(EXPOSURE.of(Sensor::One), 200).await.ok();
    client.read_table(LUT_DATA.of(Sensor::One), |_, _| {}).await?;
    client.read_table(Table::blemishes(Sensor::One), |_, _| {}).await?;
    client.status().await.map(drop)
}

async fn si(edits: Vec<Edit>) -> si_xcp::Result<()> {
    use si_xcp::{Client, Layout, Plan, sim, wire};
    let mend: Mend = |bytes, edit| match (
        bytes.iter().position(|&it| it == b'<'),
        bytes.iter().rposition(|&it| it == b'>'),
    ) {
        (Some(first), Some(last)) if first < last => {
            [&bytes[..first], &wire::write_transfer(&edit(&bytes[first..=last]))].concat()
        }
        _ => edit(bytes),
    };
    let camera = sim::Simulator::new(sim::Config::default()).connect();
    let mut client = Client::new(edited(camera, edits, mend), TIMEOUT);
    Layout::of(&client.items().await?);
    client.cool(-10.0).await.ok();
    client.modes().await.ok();
    let setup = client.prepare(Plan::light(0.1)).await?;
    client.start(&setup).await.map(drop)
}

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Edit>)| {
    let (camera, edits) = input;
    let is_edited = !edits.is_empty();
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap().block_on(async {
        let conversation = async {
            match camera % 4 {
                0 => zimpol(edits).await.is_ok(),
                1 => sbig(edits).await.is_ok(),
                2 => jai(edits).await.is_ok(),
                _ => si(edits).await.is_ok(),
            }
        };
        let is_ok = tokio::time::timeout(HANG, conversation).await.expect("a call hung");
        assert!(is_ok || is_edited, "a conversation that always fails reaches nothing");
    });
});
