//! TIFF files, with the header as JSON in their description.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use camcore::Image;
use serde_json::{Map, json};
use tiff::encoder::{TiffEncoder, colortype::Gray16};
use tiff::tags::Tag;

use crate::cards::Card;

pub(crate) fn write(file: &File, image: &Image, cards: &[Card]) -> io::Result<()> {
    let mut buffered = BufWriter::new(file);
    encode(&mut buffered, image, &description(cards)).map_err(|error| match error {
        tiff::TiffError::IoError(error) => error,
        other => io::Error::other(other),
    })?;
    buffered.flush()
}

fn encode(out: &mut BufWriter<&File>, image: &Image, description: &str) -> tiff::TiffResult<()> {
    let mut encoder = TiffEncoder::new(out)?;
    let mut page =
        encoder.new_image::<Gray16>(image.width().try_into()?, image.height().try_into()?)?;
    page.encoder().write_tag(Tag::ImageDescription, description)?;
    page.write_data(&image.pixels().collect::<Vec<u16>>())
}

/// One object. `COMMENT` and `HISTORY`, which may repeat, are arrays.
fn description(cards: &[Card]) -> String {
    let mut object = Map::new();
    for card in cards {
        if !card.is_commentary() {
            object.insert(card.key.clone(), json!(card.value));
        } else if let Some(lines) = object.entry(&card.key).or_insert(json!([])).as_array_mut() {
            lines.push(json!(card.value));
        }
    }
    serde_json::Value::Object(object).to_string()
}
