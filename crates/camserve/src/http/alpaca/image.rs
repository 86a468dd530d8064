//! An image as ImageBytes or as JSON. Both run down each column, from the left.

use std::sync::Arc;

use axum::http::header::CONTENT_LENGTH;
use axum::response::Response;
use camcore::Image;
use serde_json::{Value, json};

use super::call::{Fault, JSON, Transaction, typed};
use super::transpose;
use crate::http::transfer;
use crate::shot::Shot;

pub(super) const IMAGE_BYTES: &str = "application/imagebytes";

const HEADER_BYTES: u32 = 44;
/// Alpaca's numbers for types. Clients get 32-bit integers, which travel in 16 bits.
const INT32: u32 = 2;
const UINT16: u32 = 8;
/// About so many pixels go into one piece of a reply.
const PIECE: usize = 256 * 1024;

pub(super) fn reply(
    shot: Result<Arc<Shot>, Fault>,
    as_bytes: bool,
    transaction: Transaction,
) -> Response {
    let mut fields = transaction.fields(shot.as_ref().err().cloned());
    fields.extend([("Type".into(), json!(INT32)), ("Rank".into(), json!(2))]);
    fields.insert("Value".into(), json!([]));
    let without_pixels = Value::Object(fields).to_string();
    match (shot, as_bytes) {
        (Ok(shot), true) => image_bytes(&shot, transaction),
        (Ok(shot), false) => json_image(&shot, &without_pixels),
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

fn image_bytes(shot: &Arc<Shot>, transaction: Transaction) -> Response {
    let [width, height] = [shot.image.width(), shot.image.height()].map(|it| it as u32);
    let mut header = Some(header(0, transaction, [INT32, UINT16, 2, width, height, 0]));
    let mut done = 0;
    let body = transfer::stream(shot, move |shot| {
        header.take().or_else(|| next_columns(&shot.image, &mut done, PIECE))
    });
    let length = HEADER_BYTES as usize + shot.image.bytes().len();
    typed(IMAGE_BYTES, ([(CONTENT_LENGTH, length)], body))
}

/// `without_pixels` ends in an empty `Value`, into which the columns go.
fn json_image(shot: &Arc<Shot>, without_pixels: &str) -> Response {
    let mut start = without_pixels.trim_end_matches([']', '}']).as_bytes().to_vec();
    let (mut done, mut digits) = (0, itoa::Buffer::new());
    let body = transfer::stream(shot, move |Shot { image, .. }| {
        let columns = next_columns(image, &mut done, PIECE / 4)?;
        let mut text = std::mem::take(&mut start);
        text.reserve(3 * columns.len());
        for column in columns.as_chunks().0.chunks(image.height()) {
            for (row, &pixel) in column.iter().enumerate() {
                text.push(if row == 0 { b'[' } else { b',' });
                text.extend(digits.format(u16::from_le_bytes(pixel)).as_bytes());
            }
            text.extend(b"],");
        }
        if done == image.width() {
            text.pop();
            text.extend(b"]}");
        }
        Some(text)
    });
    typed(JSON, body)
}

/// The columns after the first `done`, with about so many `pixels`.
fn next_columns(image: &Image, done: &mut usize, pixels: usize) -> Option<Vec<u8>> {
    let count = (pixels / image.height()).max(1).next_multiple_of(transpose::TILE);
    let columns = *done..image.width().min(*done + count);
    *done = columns.end;
    (!columns.is_empty()).then(|| transpose::columns(image, columns))
}
