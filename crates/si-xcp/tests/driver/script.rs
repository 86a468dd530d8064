//! Cameras that answer as a test tells them, and the XML to feed them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use camcore::link::Link;
use si_xcp::xml::Document;
use si_xcp::{Client, Item};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

pub const TIMEOUT: Duration = Duration::from_secs(2);

/// The lines that a camera has received.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn push(&self, line: &str) {
        self.0.lock().unwrap().push(line.into());
    }

    /// Those since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    pub fn commands(&self) -> Vec<String> {
        self.take().into_iter().filter(|line| !line.starts_with("GET ")).collect()
    }
}

/// A serial camera. `answer` gives all that it sends for a line, and how long it waits before.
pub fn scripted(
    mut answer: impl FnMut(&str) -> (Duration, String) + Send + 'static,
) -> (Client, Log) {
    let (near, far) = tokio::io::duplex(1 << 16);
    let log = Log::default();
    let lines = log.clone();
    tokio::spawn(async move {
        let mut far = BufReader::new(far);
        let mut line = Vec::new();
        while far.read_until(b'\r', &mut line).await.unwrap() > 0 {
            let text = String::from_utf8(std::mem::take(&mut line)).unwrap();
            lines.push(text.trim_end_matches('\r'));
            let (delay, reply) = answer(text.trim_end_matches('\r'));
            tokio::time::sleep(delay).await;
            far.write_all(reply.as_bytes()).await.ok();
        }
    });
    (Client::new(Link::from_stream(near), TIMEOUT), log)
}

/// The document's answer to `line`, which asks for `file`. The CRC is worked out bit by bit.
pub fn transfer(line: &str, file: &str) -> String {
    let padding = std::iter::repeat_n(0, (4 - file.len() % 4) % 4);
    let crc = file.bytes().chain(padding).fold(0x5555_5555_u32, |crc, byte| {
        (0..8).fold(crc ^ u32::from(byte) << 24, |crc, _| (crc << 1) ^ ((crc >> 31) * 0x04c1_1db7))
    });
    format!("{line}\r{line}\r{file}\r\n{}\r\n{crc}\r\n", file.len())
}

/// A camera with these files, listed in the older form. `reply` answers all but `GET`.
pub fn with_files(files: &[(&str, String)], reply: fn(&str) -> &'static str) -> (Client, Log) {
    let mut files: Vec<(String, String)> =
        files.iter().map(|(name, file)| (format!("GET {name}"), file.clone())).collect();
    let names: Vec<&str> = files.iter().map(|(line, _)| &line[4..]).collect();
    files.push(("GET FILES.XML".into(), listing(&names)));
    scripted(move |line| match files.iter().find(|(request, _)| request == line) {
        Some((_, file)) => (Duration::ZERO, transfer(line, file)),
        None => (Duration::ZERO, format!("{line}\r{}", reply(line))),
    })
}

pub fn listing(names: &[&str]) -> String {
    let names: String = names.iter().map(|name| format!("<filename>{name}</filename>")).collect();
    format!("<si_data><filelist>{names}</filelist></si_data>")
}

pub fn list(name: &str, parameters: &[String]) -> String {
    format!("<si_data><list><display>{name}</display>{}</list></si_data>", parameters.concat())
}

/// `numbers` are the value, minimum, maximum and unit type.
pub fn parameter(post_name: &str, name: &str, numbers: [i64; 4], more: &str) -> String {
    let [value, min, max, unit] = numbers;
    format!(
        "<parameter><post_name>{post_name}</post_name><display>{name}</display><value>{value}</value>\
         <min>{min}</min><max>{max}</max><unit_type>{unit}</unit_type>{more}</parameter>"
    )
}

pub fn menu(entries: &[(i64, &str)]) -> String {
    let entry = |(number, text): &(i64, &str)| {
        format!("<pull_down><value>{number}</value><display>{text}</display></pull_down>")
    };
    entries.iter().map(entry).collect()
}

pub fn status(items: &[(&str, i64, u32)]) -> String {
    let items = items.iter().enumerate().map(|(index, (name, value, unit))| {
        format!(
            "<item><index>{index}</index><display>{name}</display><value>{value}</value>\
             <unit_type>{unit}</unit_type></item>"
        )
    });
    format!("<si_data><status>{}</status></si_data>", items.collect::<String>())
}

/// An item with no limits.
pub fn item(unit: u32, value: impl ToString, more: &str) -> Item {
    let value = value.to_string();
    record(&format!(
        "<parameter><value>{value}</value><unit_type>{unit}</unit_type>{more}</parameter>"
    ))
}

pub fn record(xml: &str) -> Item {
    Document::parse(list("L", &[xml.into()]).as_bytes()).unwrap().items.remove(0)
}
