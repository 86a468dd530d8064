//! A camera that follows a script of literal bytes, and shares no code with the driver.

use std::time::Duration;

use camcore::link::Link;
use sbig_st::Client;
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::time::sleep;

use crate::support::{TIMEOUT, hex};

pub struct Script(DuplexStream);

/// An id and data in hexadecimal, as a packet.
pub fn framed(text: &str) -> Vec<u8> {
    let body = hex(text);
    let mut bytes = vec![0xA5, body[0], (body.len() - 1) as u8, 0];
    bytes.extend(&body[1..]);
    let sum: u16 = bytes.iter().map(|&byte| u16::from(byte)).sum();
    [bytes, sum.to_le_bytes().into()].concat()
}

impl Script {
    pub async fn hear(&mut self, request: &str) {
        let mut heard = framed(request);
        self.0.read_exact(&mut heard).await.unwrap();
        assert_eq!(heard, framed(request), "expected {request}");
    }

    pub async fn say(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).await.unwrap();
    }

    pub async fn say_after(&mut self, millis: u64, bytes: &[u8]) {
        sleep(Duration::from_millis(millis)).await;
        self.say(bytes).await;
    }

    /// Each step is `request > reply`, where a reply is ACK, NAK, CAN, nothing, or a packet's data.
    pub async fn play(&mut self, steps: &[&str]) {
        for step in steps {
            let (request, reply) = step.split_once('>').unwrap();
            self.hear(request).await;
            self.say(&reply_to(&request[..2], reply)).await;
        }
    }

    /// Answers each request, given as in a step but with no space in its data, until the host goes.
    pub async fn serve(mut self, mut answer: impl FnMut(&str) -> String) {
        let mut head = [0; 4];
        while self.0.read_exact(&mut head).await.is_ok() {
            let mut rest = vec![0; usize::from(head[2]) + 2];
            self.0.read_exact(&mut rest).await.unwrap();
            let data: Vec<_> =
                rest[..head[2].into()].iter().map(|it| format!("{it:02X}")).collect();
            let request = format!("{:02X} {}", head[1], data.concat());
            let reply = answer(request.trim_end());
            // About what a request and its reply take at 9600 baud.
            self.say_after(20, &reply_to(&request[..2], &reply)).await;
        }
    }
}

fn reply_to(id: &str, reply: &str) -> Vec<u8> {
    match reply.trim() {
        "" => vec![],
        "ACK" => vec![0x06],
        "NAK" => vec![0x15],
        "CAN" => vec![0x18],
        data => framed(&format!("{id} {data}")),
    }
}

pub async fn connect(steps: &[&str]) -> (Script, sbig_st::Result<Client>) {
    let (near, far) = tokio::io::duplex(4096);
    let mut script = Script(far);
    let (client, ()) =
        tokio::join!(Client::new(Link::from_stream(near), TIMEOUT), script.play(steps));
    (script, client)
}

/// An ST-6 with ROM 2.01.
pub async fn older_st6() -> (Script, Client) {
    let (script, client) = connect(&["19 > 0102", "25 > CAN", "05 1100 > 1100 0000"]).await;
    (script, client.unwrap())
}
