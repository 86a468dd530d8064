//! The 39 commands, each declared once. [`Client::send`](crate::Client::send) sends any of them.
//!
//! ```
//! use sbig_st::commands::{Command, SetComBaud};
//! use sbig_st::wire::Field;
//!
//! assert_eq!(SetComBaud::SPEC.id, 0x1A);
//! assert_eq!(SetComBaud { baud: 115_200 }.encode(), [0x00, 0xC2, 0x01, 0x00]);
//! ```

mod declare;
mod records;
mod status;
mod table;

pub use self::records::{
    ActivityStatus, Address, AuxErrors, Buffer, Centroid, CompressedLine, CpuInfo, Loopback,
    MinMax, ModeInfo, Peak, PlainLine, Results, Span, StarWidth, TempStatus,
};
pub use self::status::{Activity, AuxState, ExposureState, Regulation, Relays, ShutterState};
pub use self::table::*;
use crate::Version;
use crate::wire::Field;

/// A command with its parameters.
pub trait Command: Field + Send + Sync {
    /// Its row of the table.
    const SPEC: Spec;
    /// What the camera returns at once; `()` for an ACK.
    type Reply: Field + Send;
    /// What its status word means.
    type Status: From<u16>;
}

/// What is known of a command apart from its parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spec {
    /// The command byte.
    pub id: u8,
    /// Its name in the document.
    pub name: &'static str,
    /// The first ST-6 ROM that has it. The ST-4X and ST-5 have all commands.
    pub st6_rom: Version,
    /// Whether it may be sent again when it is unknown whether it arrived.
    pub is_repeatable: bool,
    /// Whether it is answered by a packet, and not by an ACK.
    pub has_reply: bool,
}

/// The command with this id.
pub fn find(id: u8) -> Option<Spec> {
    ALL.iter().copied().find(|spec| spec.id == id)
}
