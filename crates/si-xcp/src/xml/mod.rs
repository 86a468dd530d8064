//! The camera's XML files.
//!
//! ```
//! use si_xcp::{Value, xml::Document};
//!
//! let file = b"<si_data><status><item><display>Rail</display><value>-13158</value>
//!     <unit_type>4</unit_type></item></status></si_data>";
//! assert_eq!(Document::parse(file)?.items[0].value(), Value::Real(-13.158));
//! # Ok::<(), si_xcp::wire::WireError>(())
//! ```

mod element;
mod limits;
mod read;
mod text;

pub(crate) use self::text::text_of;
use crate::Item;
pub use crate::item::Extra;
use crate::wire::{MAX_FILE, WireError};

/// Any of a camera's files. [`kind`](Self::kind) says which of the fields it fills.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Document {
    /// What the file holds.
    pub kind: Kind,
    /// The records of all its lists, in order.
    pub items: Vec<Item>,
    /// The entries of a file list.
    pub files: Vec<FileEntry>,
    /// The entries of a software summary.
    pub parts: Vec<Part>,
    /// Unknown tags outside any record.
    pub extra: Extra,
}

/// The kinds of file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The list of files, in either form.
    Files,
    /// Measurements and flags.
    Status,
    /// Status items with only their index and value.
    QuickStatus,
    /// Settings, factory data, modes or commands.
    Parameters,
    /// Parameters with only their name and value.
    QuickParameters,
    /// The settings with which an image was taken.
    ImageHeader,
    /// Firmware parts and revisions.
    Software,
    /// None of these.
    #[default]
    Unknown,
}

/// A file that the camera offers. The older form of the list gives only its name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileEntry {
    /// The name to ask for.
    pub name: String,
    /// Such as `text/xml`.
    pub content_type: Option<String>,
    /// Whether it is the quick form of another file.
    pub brief: Option<bool>,
    /// Whether only the factory changes it.
    pub read_only: Option<bool>,
    /// Whether the camera changes it by itself.
    pub volatile: Option<bool>,
    /// Whether it holds settings. Only a camera server reports this.
    pub parameter: Option<bool>,
    /// Whether it holds status items. Only a camera server reports this.
    pub status: Option<bool>,
    /// Whether it describes the commands.
    pub command_file: Option<bool>,
    /// Whether it lists the firmware.
    pub software_summary: Option<bool>,
    /// Unknown tags.
    pub extra: Extra,
}

/// A piece of firmware.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// What it is.
    pub name: String,
    /// The maker's part number.
    pub number: String,
    /// Its revision.
    pub revision: String,
    /// Unknown tags.
    pub extra: Extra,
}

impl Document {
    /// Reads a file in UTF-8, UTF-16, Latin-1 or the code page that it declares, in linear time.
    ///
    /// The limits are 16 MiB, 32 levels of nesting, 2 million nodes, 200,000 records and as many
    /// unknown tags in them, 4 KiB a tag, 64 declarations of a namespace, and 64 entities of plain
    /// text that expand to 16 MiB in all. Text before and after the XML is passed over.
    pub fn parse(bytes: &[u8]) -> Result<Self, WireError> {
        if bytes.len() > MAX_FILE {
            return Err(WireError::TooLarge(MAX_FILE));
        }
        let text = text_of(bytes)?;
        limits::check(&text)?;
        let options = roxmltree::ParsingOptions {
            allow_dtd: true,
            nodes_limit: limits::MAX_NODES,
            ..Default::default()
        };
        let tree = roxmltree::Document::parse_with_options(&text, options)
            .map_err(|error| WireError::Malformed(format!("it is not well-formed XML: {error}")))?;
        read::document(tree.root_element())
    }
}
