//! The types of parameters.

use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

/// A value that has a form in a packet's data.
pub trait Field: Sized {
    /// Appends its bytes.
    fn put(&self, data: &mut Vec<u8>);

    /// Takes it from the front of `data`. `None` if that is too short or out of range.
    fn take(data: &mut &[u8]) -> Option<Self>;

    /// Its bytes.
    fn encode(&self) -> Vec<u8> {
        let mut data = Vec::new();
        self.put(&mut data);
        data
    }

    /// The value that fills all of `data`.
    fn decode(mut data: &[u8]) -> Option<Self> {
        Self::take(&mut data).filter(|_| data.is_empty())
    }
}

macro_rules! little_endian {
    ($($type:ty: $read:ident $write:ident),*) => {
        $(impl Field for $type {
            fn put(&self, data: &mut Vec<u8>) {
                let mut bytes = [0; size_of::<Self>()];
                LittleEndian::$write(&mut bytes, *self);
                data.extend(bytes);
            }

            fn take(data: &mut &[u8]) -> Option<Self> {
                data.$read::<LittleEndian>().ok()
            }
        })*
    };
}

little_endian!(u16: read_u16 write_u16, i16: read_i16 write_i16, u32: read_u32 write_u32, i32: read_i32 write_i32);

impl Field for u8 {
    fn put(&self, data: &mut Vec<u8>) {
        data.push(*self);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        data.read_u8().ok()
    }
}

impl<const N: usize> Field for [u8; N] {
    fn put(&self, data: &mut Vec<u8>) {
        data.extend(self);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        let (bytes, rest) = data.split_first_chunk()?;
        *data = rest;
        Some(*bytes)
    }
}

impl Field for () {
    fn put(&self, _: &mut Vec<u8>) {}

    fn take(_: &mut &[u8]) -> Option<Self> {
        Some(())
    }
}

/// Anything but 0 reads as true.
impl Field for bool {
    fn put(&self, data: &mut Vec<u8>) {
        u16::from(*self).put(data);
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        u16::take(data).map(|word| word != 0)
    }
}

/// A list runs to the end of the packet.
impl<T: Field> Field for Vec<T> {
    fn put(&self, data: &mut Vec<u8>) {
        for item in self.iter() {
            item.put(data);
        }
    }

    fn take(data: &mut &[u8]) -> Option<Self> {
        let mut items = Vec::new();
        while !data.is_empty() && items.len() < super::LONGEST_PACKET {
            items.push(T::take(data)?);
        }
        Some(items)
    }
}

/// The number whose decimal digits are the nibbles of `bcd`.
pub(crate) fn from_bcd(bcd: u32) -> Option<u32> {
    format!("{bcd:x}").parse().ok()
}
