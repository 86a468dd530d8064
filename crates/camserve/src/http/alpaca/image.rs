//! An image as ImageBytes or as JSON.

use std::sync::Arc;

use axum::http::HeaderMap;
use axum::http::header::{ACCEPT, CONTENT_LENGTH};
use axum::response::Response;
use serde_json::{Value, json};

use super::call::{Fault, JSON, Transaction};
use super::columns::Columns;
use crate::http::transfer::{self, typed};

const IMAGE_BYTES: &str = "application/imagebytes";

const HEADER_BYTES: u32 = 44;
/// Alpaca's numbers for types. Clients get 32-bit integers, which travel in 16 bits.
const INT32: u32 = 2;
const UINT16: u32 = 8;
/// The most bytes that a pixel takes in JSON, with its comma.
const JSON_PIXEL: usize = 6;

pub(super) fn reply(
    image: Result<Arc<Columns>, Fault>,
    request: &HeaderMap,
    transaction: Transaction,
) -> Response {
    let mut fields = transaction.fields(image.as_ref().err().cloned());
    fields.extend([("Type".into(), json!(INT32)), ("Rank".into(), json!(2))]);
    fields.insert("Value".into(), json!([]));
    let without_pixels = Value::Object(fields).to_string();
    let takes_bytes = accepts(request, &[IMAGE_BYTES]);
    // ASCOM's .NET client ignores the error number in the header of ImageBytes.
    let takes_json = accepts(request, &[JSON, "application/*", "*/*"]);
    let as_bytes = takes_bytes && (image.is_ok() || !takes_json);
    match (image, as_bytes) {
        (Ok(image), true) => image_bytes(&image, transaction),
        (Ok(image), false) => json_image(&image, &without_pixels),
        (Err(fault), true) => {
            let header = header(fault.number, transaction, [0; 6]);
            typed(IMAGE_BYTES, [header, fault.message.into_bytes()].concat())
        }
        (Err(_), false) => typed(JSON, without_pixels),
    }
}

/// Whether the request's `Accept` names one of these types, and does not give it a weight of zero.
fn accepts(request: &HeaderMap, types: &[&str]) -> bool {
    let lines = request.get_all(ACCEPT).iter().flat_map(|it| it.to_str());
    lines.flat_map(|line| line.split(',')).any(|range| {
        let mut parts = range.split(';').map(str::trim);
        let name = parts.next().unwrap_or_default();
        let weight = parts.find_map(|it| it.strip_prefix(['q', 'Q'])?.strip_prefix('='));
        let is_refused = weight.is_some_and(|it| it.parse() == Ok(0.0));
        types.iter().any(|it| it.eq_ignore_ascii_case(name)) && !is_refused
    })
}

fn header(error: u32, transaction: Transaction, image: [u32; 6]) -> Vec<u8> {
    let fields = [1, error, transaction.client, transaction.server, HEADER_BYTES];
    fields.into_iter().chain(image).flat_map(u32::to_le_bytes).collect()
}

fn image_bytes(image: &Arc<Columns>, transaction: Transaction) -> Response {
    let [width, height] = [image.width, image.height].map(|it| it as u32);
    let mut header = Some(header(0, transaction, [INT32, UINT16, 2, width, height, 0]));
    let mut done = 0;
    let body = transfer::stream(Arc::downgrade(image), move |image, bytes| {
        header
            .take()
            .or_else(|| Some(next_piece(image, &mut done, bytes / 2)?.as_flattened().into()))
    });
    let length = HEADER_BYTES as usize + 2 * image.pixels.len();
    typed(IMAGE_BYTES, ([(CONTENT_LENGTH, length)], body))
}

/// `without_pixels` ends in an empty `Value`, into which the columns go.
fn json_image(image: &Arc<Columns>, without_pixels: &str) -> Response {
    let mut start = format!("{}[", without_pixels.trim_end_matches([']', '}'])).into_bytes();
    let (mut done, mut row, mut digits) = (0, 0, itoa::Buffer::new());
    let body = transfer::stream(Arc::downgrade(image), move |image, bytes| {
        let pixels = next_piece(image, &mut done, bytes / JSON_PIXEL)?;
        let mut text = std::mem::take(&mut start);
        text.reserve(JSON_PIXEL * pixels.len());
        for &pixel in pixels {
            text.extend(digits.format(u16::from_le_bytes(pixel)).as_bytes());
            row += 1;
            if row < image.height {
                text.push(b',');
            } else {
                text.extend(b"],[");
                row = 0;
            }
        }
        if done == image.pixels.len() {
            text.truncate(text.len() - 2);
            text.extend(b"]}");
        }
        Some(text)
    });
    typed(JSON, body)
}

/// Up to `most` pixels after the first `done`, unless those were all.
fn next_piece<'a>(image: &'a Columns, done: &mut usize, most: usize) -> Option<&'a [[u8; 2]]> {
    image.pixels[*done..].chunks(most).next().inspect(|piece| *done += piece.len())
}
