//! The camera's memory. Writing or calling the wrong place crashes it.

use std::time::Duration;

use super::Client;
use super::protocol::Request;
use super::protocol::status::{self, unknown};
use crate::Result;
use crate::commands::{Address, CallRemote, Command, ReadBlock, WriteBlock};
use crate::error::invalid;

/// The document's limit for one packet.
const BLOCK: usize = 1000;

impl Client {
    /// Reads bytes within one segment.
    pub async fn read_memory(&mut self, start: &Address, length: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (address, length) in blocks(start, length)? {
            let command = ReadBlock { address, length: length as u16 };
            bytes.extend(
                self.protocol.ask(&command, |data| (data.len() == length).then_some(data)).await?,
            );
        }
        Ok(bytes)
    }

    /// Writes bytes within one segment. After a lost ACK, it reads them back to find out.
    pub async fn write_memory(&mut self, start: &Address, bytes: &[u8]) -> Result<()> {
        for ((address, _), data) in blocks(start, bytes.len())?.into_iter().zip(bytes.chunks(BLOCK))
        {
            let request =
                Request::new(&WriteBlock { address: address.clone(), data: data.into() })?;
            if !self.protocol.is_acknowledged(&request).await?
                && self.read_memory(&address, data.len()).await? != data
            {
                return Err(unknown(WriteBlock::SPEC));
            }
        }
        Ok(())
    }

    /// Calls code that was written to the memory before.
    pub async fn call(&mut self, address: &Address) -> Result<()> {
        let mut request = Request::new(&CallRemote { address: address.clone() })?;
        // The ACK may wait for the code to return.
        request.delay = self.protocol.timeout();
        status::apply_once(&mut self.protocol, &request, Duration::ZERO).await
    }
}

fn blocks(start: &Address, length: usize) -> Result<Vec<(Address, usize)>> {
    let room = 0x1_0000 - usize::from(start.offset);
    if !(1..=room).contains(&length) {
        return invalid(format!(
            "{start} has room for 1 to {room} bytes in its segment, not {length}"
        ));
    }
    let block = |done: usize| {
        (Address { offset: start.offset + done as u16, ..*start }, BLOCK.min(length - done))
    };
    Ok((0..length).step_by(BLOCK).map(block).collect())
}
