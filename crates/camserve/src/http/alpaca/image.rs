//! An image as ImageBytes or as JSON.

use std::sync::Arc;

use axum::http::header::CONTENT_LENGTH;
use axum::response::Response;
use serde_json::{Value, json};

use super::call::{Fault, JSON, Transaction};
use super::columns::Columns;
use crate::http::transfer::{self, typed};

pub(super) const IMAGE_BYTES: &str = "application/imagebytes";

const HEADER_BYTES: u32 = 44;
/// Alpaca's numbers for types. Clients get 32-bit integers, which travel in 16 bits.
const INT32: u32 = 2;
const UINT16: u32 = 8;
/// The pixels in one piece of a reply.
const PIECE: usize = 64 * 1024;

pub(super) fn reply(
    image: Result<Arc<Columns>, Fault>,
    as_bytes: bool,
    transaction: Transaction,
) -> Response {
    let mut fields = transaction.fields(image.as_ref().err().cloned());
    fields.extend([("Type".into(), json!(INT32)), ("Rank".into(), json!(2))]);
    fields.insert("Value".into(), json!([]));
    let without_pixels = Value::Object(fields).to_string();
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

fn header(error: u32, transaction: Transaction, image: [u32; 6]) -> Vec<u8> {
    let fields = [1, error, transaction.client, transaction.server, HEADER_BYTES];
    fields.into_iter().chain(image).flat_map(u32::to_le_bytes).collect()
}

fn image_bytes(image: &Arc<Columns>, transaction: Transaction) -> Response {
    let [width, height] = [image.width, image.height].map(|it| it as u32);
    let mut header = Some(header(0, transaction, [INT32, UINT16, 2, width, height, 0]));
    let mut done = 0;
    let body = transfer::stream(image, move |image| {
        header.take().or_else(|| Some(next_piece(image, &mut done)?.as_flattened().into()))
    });
    let length = HEADER_BYTES as usize + 2 * image.pixels.len();
    typed(IMAGE_BYTES, ([(CONTENT_LENGTH, length)], body))
}

/// `without_pixels` ends in an empty `Value`, into which the columns go.
fn json_image(image: &Arc<Columns>, without_pixels: &str) -> Response {
    let mut start = format!("{}[", without_pixels.trim_end_matches([']', '}'])).into_bytes();
    let (mut done, mut row, mut digits) = (0, 0, itoa::Buffer::new());
    let body = transfer::stream(image, move |image| {
        let pixels = next_piece(image, &mut done)?;
        let mut text = std::mem::take(&mut start);
        text.reserve(6 * pixels.len());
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

/// Some pixels after the first `done`, unless those were all.
fn next_piece<'a>(image: &'a Columns, done: &mut usize) -> Option<&'a [[u8; 2]]> {
    image.pixels[*done..].chunks(PIECE).next().inspect(|piece| *done += piece.len())
}
