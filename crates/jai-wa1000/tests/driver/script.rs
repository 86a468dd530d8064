//! Cameras for the tests: one that answers as a test says, and the simulator.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::link::Link;
use camcore::sim::Port;
use jai_wa1000::sim::{Config, Simulator};
use jai_wa1000::{Assignment, Client, Reference, Result};

pub const TIMEOUT: Duration = Duration::from_secs(2);

/// The lines that a camera has received.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    pub fn take_writes(&self) -> Vec<String> {
        self.take().into_iter().filter(|line| line.contains('=')).collect()
    }
}

/// A camera that shares no code with the driver. `answer` gives the bytes of a reply; for `None`
/// it stores a write or repeats what it stored, which at first is 0. Only CRLF ends a line.
pub fn scripted_link(
    mut answer: impl FnMut(&str) -> Option<String> + Send + 'static,
) -> (Link, Log) {
    let (mut port, link) = Port::in_memory(9600);
    let log = Log::default();
    let received = log.clone();
    tokio::spawn(async move {
        let mut stored = HashMap::from([("SBDRT".to_owned(), "1(0x01)".to_owned())]);
        let mut input = String::new();
        while let Ok(bytes) = port.receive().await {
            input += std::str::from_utf8(&bytes).unwrap();
            while let Some((line, rest)) = input.clone().split_once("\r\n") {
                input = rest.into();
                received.0.lock().unwrap().push(line.into());
                let reply = answer(line).unwrap_or_else(|| match line.split_once('=') {
                    Some((code, value)) => {
                        stored.insert(code.into(), value.into());
                        "COMPLETE\r\n".into()
                    }
                    None => {
                        let code = line.split('?').next().unwrap();
                        format!("{code}={}\r\n", stored.get(code).map_or("0", String::as_str))
                    }
                });
                port.send(reply.as_bytes()).await.ok();
            }
        }
    });
    (link, log)
}

pub async fn scripted(
    answer: impl FnMut(&str) -> Option<String> + Send + 'static,
) -> (Client, Log) {
    let (link, log) = scripted_link(answer);
    let client = Client::new(link, TIMEOUT).await.unwrap();
    log.take();
    (client, log)
}

/// A script that answers one request with `reply`, every time.
pub fn on(request: &'static str, reply: &str) -> impl FnMut(&str) -> Option<String> + use<> {
    let reply = reply.to_owned();
    move |line| (line == request).then(|| reply.clone())
}

pub fn config(faults: &str) -> Config {
    let mut config = Config::default();
    config.faults = faults.split_whitespace().map(|fault| fault.parse().unwrap()).collect();
    config
}

pub async fn simulated(config: Config) -> Client {
    Client::new(Simulator::new(config).connect(), TIMEOUT).await.unwrap()
}

pub fn parsed(changes: &str) -> Result<Vec<Assignment>> {
    let pairs = changes.split_whitespace().map(|change| change.split_once('=').unwrap());
    pairs.map(|(name, value)| Assignment::parse(name, value)).collect()
}

pub async fn set(client: &mut Client, changes: &str) -> Result<()> {
    let plan = client.plan(&parsed(changes)?).await?;
    client.apply(&plan, &mut Vec::new()).await
}

pub async fn get(client: &mut Client, name: &str) -> Result<String> {
    Ok(client.query(Reference::resolve(name)?[0]).await?.to_string())
}

/// The lines that answer a request, also an error reply.
pub async fn raw(client: &mut Client, request: &str) -> String {
    let mut lines = Vec::new();
    client.raw(request, |line| lines.push(line.to_owned())).await.ok();
    lines.join("\n")
}
