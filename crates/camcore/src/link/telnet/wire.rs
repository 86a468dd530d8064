//! Telnet (RFC 854) and its serial port option (RFC 2217), to and from bytes.

/// "Interpret as command". As data it is sent twice.
pub const IAC: u8 = 255;
pub const DONT: u8 = 254;
pub const DO: u8 = 253;
pub const WONT: u8 = 252;
pub const WILL: u8 = 251;
const SB: u8 = 250;
const SE: u8 = 240;

pub const BINARY: u8 = 0;
pub const SUPPRESS_GO_AHEAD: u8 = 3;
pub const COM_PORT: u8 = 44;

pub const SET_BAUD: u8 = 1;
/// A server answers a port command with that command's code plus this.
pub const REPLY: u8 = 100;

/// The most that is kept of a subnegotiation. The longest that matters has six bytes.
const LONGEST_SUBNEGOTIATION: usize = 16;

#[derive(Debug, PartialEq)]
pub enum Event {
    Data(u8),
    /// `WILL`, `WONT`, `DO` or `DONT`, and the option.
    Negotiation(u8, u8),
    /// An RFC 2217 command, and its value.
    Port(u8, Vec<u8>),
}

#[derive(Debug, Default)]
enum State {
    #[default]
    Data,
    Command,
    Option(u8),
    Subnegotiation,
    SubnegotiationCommand,
}

#[derive(Debug, Default)]
pub struct Decoder {
    state: State,
    subnegotiation: Vec<u8>,
}

impl Decoder {
    /// Takes the next byte. Commands that mean nothing to a serial line are dropped.
    pub fn push(&mut self, byte: u8) -> Option<Event> {
        match (std::mem::take(&mut self.state), byte) {
            (State::Data, IAC) => self.state = State::Command,
            (State::Data, _) | (State::Command, IAC) => return Some(Event::Data(byte)),
            (State::Option(verb), _) => return Some(Event::Negotiation(verb, byte)),
            (State::Subnegotiation, IAC) => self.state = State::SubnegotiationCommand,
            (State::Subnegotiation, _) | (State::SubnegotiationCommand, IAC) => {
                self.state = State::Subnegotiation;
                if self.subnegotiation.len() < LONGEST_SUBNEGOTIATION {
                    self.subnegotiation.push(byte);
                }
            }
            (State::SubnegotiationCommand, SE) => {
                if let [COM_PORT, command, value @ ..] = &self.subnegotiation[..] {
                    return Some(Event::Port(*command, value.into()));
                }
            }
            // Any other command ends a subnegotiation too, so that a broken one swallows no more.
            (_, WILL..=DONT) => self.state = State::Option(byte),
            (_, SB) => {
                self.state = State::Subnegotiation;
                self.subnegotiation.clear();
            }
            _ => {}
        }
        None
    }
}

pub fn escape(data: &[u8]) -> impl Iterator<Item = u8> {
    data.iter().flat_map(|&byte| std::iter::repeat_n(byte, if byte == IAC { 2 } else { 1 }))
}

pub fn port_command(command: u8, value: &[u8]) -> impl Iterator<Item = u8> {
    [IAC, SB, COM_PORT, command].into_iter().chain(escape(value)).chain([IAC, SE])
}

/// Whether `bytes` start with `count` negotiations. `None` if it is too early to say.
pub fn is_greeting(bytes: &[u8], count: usize) -> Option<bool> {
    const LAST_ASSIGNED_OPTION: u8 = 49;
    let shape = [IAC..=IAC, WILL..=DONT, 0..=LAST_ASSIGNED_OPTION];
    let mut pairs = shape.iter().cycle().take(3 * count).zip(bytes);
    let fits = pairs.all(|(allowed, byte)| allowed.contains(byte));
    (!fits || bytes.len() >= 3 * count).then_some(fits)
}
