//! Binary blocks: `<SOH>u16[560,1280] it=1.50<STX>…<ETX>`.

use std::fmt;

use bytes::Bytes;
use camcore::text::counted;
use camcore::{ByteOrder, Image};

use super::{ETX, MAX_BLOCK, SOH, STX, Style, Value, WireError, encode};

/// The type of a block's elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the protocol's own name for the type")]
pub enum Element {
    S8,
    S16,
    S32,
    S64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
}

/// Name and size in bytes, in the order of the variants.
const ELEMENTS: [(Element, &str, usize); 10] = [
    (Element::S8, "s8", 1),
    (Element::S16, "s16", 2),
    (Element::S32, "s32", 4),
    (Element::S64, "s64", 8),
    (Element::U8, "u8", 1),
    (Element::U16, "u16", 2),
    (Element::U32, "u32", 4),
    (Element::U64, "u64", 8),
    (Element::F32, "f32", 4),
    (Element::F64, "f64", 8),
];

impl Element {
    pub(super) fn named(name: &str) -> Option<Self> {
        ELEMENTS.iter().find(|entry| entry.1.eq_ignore_ascii_case(name)).map(|entry| entry.0)
    }

    /// The size of one element in bytes.
    pub fn size(self) -> usize {
        ELEMENTS[self as usize].2
    }
}

/// A block's type and dimensions, checked against the limit.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Shape {
    element: Element,
    dimensions: Vec<usize>,
}

impl Shape {
    pub fn new(element: Element, dimensions: Vec<usize>) -> Result<Self, WireError> {
        if !(1..=3).contains(&dimensions.len()) {
            return Err(WireError::BadBlock("needs one to three dimensions"));
        }
        let shape = Self { element, dimensions };
        if shape.size() > MAX_BLOCK { Err(WireError::BlockTooLarge) } else { Ok(shape) }
    }

    /// The size of the data in bytes.
    pub fn size(&self) -> usize {
        self.dimensions.iter().fold(self.element.size(), |size, &n| size.saturating_mul(n))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dimensions: Vec<String> = self.dimensions.iter().map(usize::to_string).collect();
        write!(f, "{}[{}]", ELEMENTS[self.element as usize].1, dimensions.join(","))
    }
}

/// An array with attributes. A clone shares the data.
#[derive(Clone)]
pub struct Block {
    pub(super) shape: Shape,
    pub(super) attributes: Vec<(String, Value)>,
    /// What stands between `<SOH>` and `<STX>`, exactly as sent.
    pub(super) descriptor: Bytes,
    pub(super) data: Bytes,
}

impl Block {
    /// A block to send. `data` must be as long as `element` and `dimensions` say.
    pub fn new(
        element: Element,
        dimensions: &[usize],
        attributes: Vec<(String, Value)>,
        data: Bytes,
        style: Style,
    ) -> Result<Self, WireError> {
        let shape = Shape::new(element, dimensions.to_vec())?;
        if shape.size() != data.len() {
            return Err(WireError::BadBlock("does not have the size that it announces"));
        }
        let mut descriptor = shape.to_string().into_bytes();
        for (name, value) in &attributes {
            descriptor.push(b' ');
            encode::assignment(&name.parse()?, value, style, &mut descriptor)?;
        }
        Ok(Self { shape, attributes, descriptor: descriptor.into(), data })
    }

    /// The type of the elements.
    pub fn element(&self) -> Element {
        self.shape.element
    }

    /// `[elements]`, `[rows, columns]` or `[frames, rows, columns]`.
    pub fn dimensions(&self) -> &[usize] {
        &self.shape.dimensions
    }

    /// The attributes in the order sent.
    pub fn attributes(&self) -> &[(String, Value)] {
        &self.attributes
    }

    /// The attribute called `name`, in any letter case.
    pub fn attribute(&self, name: &str) -> Option<&Value> {
        self.attributes
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// The elements, row by row, in the sender's byte order.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// The block as sent, from `<SOH>` to `<ETX>`, in pieces. Joined, they are a `.z3bd` file.
    pub fn as_sent(&self) -> [Bytes; 5] {
        let [soh, stx, etx] = [&[SOH], &[STX], &[ETX]].map(|byte| Bytes::from_static(byte));
        [soh, self.descriptor.clone(), stx, self.data.clone(), etx]
    }

    /// The data as an image, without a copy, if it is one plane of `u16`.
    pub fn image(&self, order: ByteOrder) -> Option<Image> {
        let (height, width) = match (self.element(), self.dimensions()) {
            (Element::U16, &[height, width] | &[1, height, width]) => (height, width),
            (Element::U16, &[width]) => (1, width),
            _ => return None,
        };
        Image::from_bytes(width, height, order, self.data.clone())
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        self.descriptor == other.descriptor && self.data == other.data
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "<{}, {}>", self.shape, counted(self.data.len(), "byte"))
    }
}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Block({self}, {:?})", self.attributes)
    }
}
