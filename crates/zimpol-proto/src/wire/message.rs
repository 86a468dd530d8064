//! What a message can say.

use std::fmt;
use std::str::FromStr;

use super::{Block, WireError, parse};

/// One message, in either direction.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// Commands, assignments and inquiries: `gi`, `it=1.5 isl?`.
    Group(Vec<Command>),
    /// A command succeeded: `gis;` or `gis:Done`.
    Done(Reference),
    /// Something failed: `it: ERROR: text`, with the keyword in any letter case.
    Error {
        /// What failed, unless the line starts with the keyword.
        name: Option<Reference>,
        /// The camera's words.
        text: String,
    },
    /// Any other report about `name`: `gis: busy ifn=0`.
    Status {
        /// What the report is about.
        name: Reference,
        /// The report, which may be a status message itself.
        body: Box<Message>,
    },
    /// Words that fit no rule of the grammar: `read image; result = 0000`.
    Text(String),
    /// `<EOT>`: the sender is ending the connection.
    End,
}

impl Message {
    /// The assignments in this message, also those inside a status.
    pub(crate) fn assignments(&self) -> impl Iterator<Item = (&Reference, &Value)> {
        self.commands().iter().filter_map(|command| match command {
            Command::Assign(name, value) => Some((name, value)),
            _ => None,
        })
    }

    /// The group at the core of this message.
    pub(crate) fn commands(&self) -> &[Command] {
        match self {
            Self::Group(commands) => commands,
            Self::Status { body, .. } => body.commands(),
            _ => &[],
        }
    }
}

impl From<Command> for Message {
    fn from(command: Command) -> Self {
        Self::Group(vec![command])
    }
}

/// One member of a [`Message::Group`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// `gis`
    Run(Reference),
    /// `it=1.5`
    Assign(Reference, Value),
    /// `it?`
    Inquire(Reference),
}

impl Command {
    /// What it runs, assigns or inquires.
    pub fn reference(&self) -> &Reference {
        match self {
            Self::Run(name) | Self::Assign(name, _) | Self::Inquire(name) => name,
        }
    }
}

/// The name of a command or parameter, with up to two subscripts: `seq_phase[1]`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Reference {
    name: String,
    subscripts: Vec<u32>,
}

impl Reference {
    /// For names that are known to follow the grammar.
    pub(crate) fn new(name: &str, subscripts: &[u32]) -> Self {
        Self { name: name.to_owned(), subscripts: subscripts.to_vec() }
    }

    /// The name without its subscripts.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// No, one or two subscripts.
    pub fn subscripts(&self) -> &[u32] {
        &self.subscripts
    }

    /// Whether this has the name `name`, in any letter case.
    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// Whether both mean the same parameter or element.
    pub(crate) fn same_as(&self, other: &Self) -> bool {
        self.is(&other.name) && self.subscripts == other.subscripts
    }
}

impl FromStr for Reference {
    type Err = WireError;

    fn from_str(text: &str) -> Result<Self, WireError> {
        parse::whole_reference(text).ok_or_else(|| {
            WireError::Unwritable(format!("{text:?} is not a name, such as it or seq_phase[1]"))
        })
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.subscripts[..] {
            [] => write!(f, "{}", self.name),
            [index] => write!(f, "{}[{index}]", self.name),
            [row, column, ..] => write!(f, "{}[{row},{column}]", self.name),
        }
    }
}

/// What stands to the right of `=`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Read in any of the four bases, written in decimal.
    Integer(i64),
    /// Read also with a bare exponent, and as `nan` or `inf`. Written with a point.
    Real(f64),
    /// A string of either kind, without its delimiters.
    Text(String),
    /// A bare word that is none of the above, such as an integer past 64 bits.
    Word(String),
    /// Binary data.
    Block(Box<Block>),
}

impl Value {
    /// The value as a real, if it is a number of either kind.
    pub fn as_real(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }

    /// The value as an integer, if it is a number with no fraction.
    pub fn as_integer(&self) -> Option<i64> {
        match *self {
            Self::Integer(number) => Some(number),
            Self::Real(number) if number.fract() == 0.0 && number.abs() < 9e15 => {
                Some(number as i64)
            }
            _ => None,
        }
    }
}

/// For people: text has no delimiters, and a block shows its type and size.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => write!(f, "{number}"),
            Self::Real(number) => write!(f, "{number}"),
            Self::Text(text) | Self::Word(text) => f.write_str(text),
            Self::Block(block) => write!(f, "{block}"),
        }
    }
}
