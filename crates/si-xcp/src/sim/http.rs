//! The simulated camera as an HTTP/1.0 server: one request a connection.

use std::io;

use camcore::text::decode;
use percent_encoding::percent_decode_str;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};

use super::Simulator;
use super::camera::Camera;

const LONGEST_REQUEST: u64 = 64 * 1024;

pub(super) async fn serve(
    simulator: Simulator,
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
) -> io::Result<()> {
    let mut reader = BufReader::new((&mut stream).take(LONGEST_REQUEST));
    let mut request = String::new();
    let mut length = 0;
    reader.read_line(&mut request).await?;
    loop {
        let mut header = String::new();
        reader.read_line(&mut header).await?;
        let Some((name, value)) = header.split_once(':') else { break };
        if name.eq_ignore_ascii_case("content-length") {
            length = value.trim().parse().unwrap_or(0);
        }
    }
    let mut body = Vec::new();
    reader.take(length).read_to_end(&mut body).await?;
    let response = respond(&mut simulator.camera(), &request, &decode(&body));
    stream.write_all(&response).await?;
    stream.shutdown().await
}

fn respond(camera: &mut Camera, request: &str, body: &str) -> Vec<u8> {
    let mut words = request.split_whitespace();
    let method = words.next();
    let path = unescaped(words.next().unwrap_or_default());
    let (page, is_cut) = match (method, path.trim_start_matches('/')) {
        (Some("GET"), name) => (camera.page(name), camera.next_damage().1),
        (Some("POST"), "command.txt") => {
            let fields = body.trim_end().split('&');
            camera.last_result = fields.map(|field| execute(camera, field)).collect();
            (Some(camera.last_result.clone().into()), false)
        }
        _ => (None, false),
    };
    let status = if page.is_some() { "200 OK" } else { "404 Not Found" };
    let page = page.unwrap_or_default();
    let kind = match path.to_lowercase().rsplit('.').next() {
        Some("xml") => "text/xml",
        Some("txt") => "text/plain",
        _ => "application/octet-stream",
    };
    let head = format!(
        "HTTP/1.0 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\r\n",
        page.len()
    );
    [head.as_bytes(), &page[..if is_cut { page.len() / 2 } else { page.len() }]].concat()
}

/// The echo of one field of the form, and then any answer.
fn execute(camera: &mut Camera, field: &str) -> String {
    let answer = camera.execute(&unescaped(&field.replacen('=', " ", 1)));
    let lines = [unescaped(field), answer].into_iter().filter(|line| !line.is_empty());
    lines.map(|line| line + "\r\n").collect()
}

fn unescaped(text: &str) -> String {
    decode(&percent_decode_str(&text.replace('+', " ")).collect::<Vec<_>>())
}
