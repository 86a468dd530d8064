//! The client's side of a Telnet conversation, without a socket or a clock.

use std::collections::VecDeque;

use super::wire::{self, BINARY, COM_PORT, DO, DONT, Decoder, Event, IAC, WILL, WONT};
use crate::link::trace;

/// RFC 2217's commands and values for 8 data bits, no parity, one stop bit and no flow control.
const LINE_SETTINGS: [(u8, u8); 4] = [(2, 8), (3, 1), (4, 1), (5, 1)];

/// The negotiation state of one option, in one direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Agreement {
    Open,
    Asked,
    Agreed,
    Refused,
}

#[derive(Debug)]
pub(super) struct Session {
    decoder: Decoder,
    /// The camera's bytes that have not been read yet.
    pub data: VecDeque<u8>,
    /// The bytes for the server that have not been written yet.
    pub outgoing: Vec<u8>,
    /// The options that this side would agree to, each with the verb that does so.
    options: Vec<((u8, u8), Agreement)>,
    /// Whether the server has negotiated anything.
    pub has_spoken: bool,
    follows_return: bool,
    /// The rate that the server last reported.
    reported_baud: Option<u32>,
    /// The rates that were asked for, and have had no answer.
    pub asked_bauds: VecDeque<u32>,
}

impl Session {
    pub fn new() -> Self {
        let options = [BINARY, wire::SUPPRESS_GO_AHEAD].map(|it| [(WILL, it), (DO, it)]);
        Self {
            decoder: Decoder::default(),
            data: VecDeque::new(),
            outgoing: Vec::new(),
            options: options.as_flattened().iter().map(|&key| (key, Agreement::Open)).collect(),
            has_spoken: false,
            follows_return: false,
            reported_baud: None,
            asked_bauds: VecDeque::new(),
        }
    }

    /// Asks for eight-bit bytes both ways, unless the server has already negotiated that.
    pub fn ask_for_binary(&mut self) {
        self.ask(WILL, BINARY);
        self.ask(DO, BINARY);
    }

    pub fn offer_port_control(&mut self) {
        self.options.extend([WILL, DO].map(|verb| ((verb, COM_PORT), Agreement::Open)));
        self.ask(WILL, COM_PORT);
    }

    pub fn port_control(&self) -> Agreement {
        self.agreement(WILL, COM_PORT)
    }

    pub fn set_line(&mut self) {
        for (command, value) in LINE_SETTINGS {
            self.outgoing.extend(wire::port_command(command, &[value]));
        }
    }

    pub fn set_baud(&mut self, baud: u32) {
        self.outgoing.extend(wire::port_command(wire::SET_BAUD, &baud.to_be_bytes()));
        self.asked_bauds.push_back(baud);
    }

    /// The rate that was last asked for, until the server has answered.
    pub fn baud(&self) -> Option<u32> {
        self.asked_bauds.back().copied().or(self.reported_baud)
    }

    /// Outside binary mode, Telnet puts a NUL after a carriage return. Some servers never answer
    /// the request for that mode and pass all bytes, so only a refusal counts.
    fn pads_returns(&self, verb: u8) -> bool {
        self.agreement(verb, BINARY) == Agreement::Refused
    }

    pub fn send(&mut self, data: &[u8]) {
        let pads_returns = self.pads_returns(WILL);
        let mut bytes = wire::escape(data).peekable();
        while let Some(byte) = bytes.next() {
            self.outgoing.push(byte);
            if pads_returns && byte == b'\r' && bytes.peek() != Some(&b'\n') {
                self.outgoing.push(0);
            }
        }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match self.decoder.push(byte) {
                Some(Event::Data(byte)) => {
                    let follows_return = std::mem::replace(&mut self.follows_return, byte == b'\r');
                    if !(follows_return && byte == 0 && self.pads_returns(DO)) {
                        self.data.push_back(byte);
                    }
                }
                Some(Event::Negotiation(verb, option)) => self.negotiate(verb, option),
                Some(Event::Port(command, value)) if command == wire::REPLY + wire::SET_BAUD => {
                    if let Ok(baud) = value.try_into() {
                        self.note_baud(u32::from_be_bytes(baud));
                    }
                }
                _ => {}
            }
        }
    }

    fn note_baud(&mut self, baud: u32) {
        tracing::debug!(target: trace::TARGET, "the server reports {baud} baud");
        // A server may report what its clock really divides to, and 2 % is as good as exact.
        let is_meant = |&asked: &u32| asked.abs_diff(baud) <= asked / 50;
        // Some servers refuse by saying nothing, so a match also settles the requests before it.
        if let Some(at) = self.asked_bauds.iter().position(is_meant) {
            self.reported_baud = self.asked_bauds.drain(..=at).next_back();
        } else if !self.asked_bauds.is_empty() || self.reported_baud.is_some() {
            self.asked_bauds.pop_front();
            if baud != 0 && !self.reported_baud.as_ref().is_some_and(is_meant) {
                self.reported_baud = Some(baud);
            }
        }
    }

    /// Answers only what changes an option, since two sides that confirm each other never stop.
    fn negotiate(&mut self, verb: u8, option: u8) {
        let name = ["WILL", "WONT", "DO", "DONT"][usize::from(verb - WILL)];
        tracing::debug!(target: trace::TARGET, "Telnet: the server says {name} {option}");
        self.has_spoken = true;
        let (yes, no) = if matches!(verb, DO | DONT) { (WILL, WONT) } else { (DO, DONT) };
        let is_wanted = matches!(verb, DO | WILL);
        let now = if is_wanted { Agreement::Agreed } else { Agreement::Refused };
        let answer = match self.agreement_mut(yes, option).map(|it| std::mem::replace(it, now)) {
            None if is_wanted => no,
            Some(Agreement::Open | Agreement::Refused) if is_wanted => yes,
            Some(Agreement::Agreed) if !is_wanted => no,
            _ => return,
        };
        self.outgoing.extend([IAC, answer, option]);
    }

    fn ask(&mut self, verb: u8, option: u8) {
        if let Some(agreement @ Agreement::Open) = self.agreement_mut(verb, option) {
            *agreement = Agreement::Asked;
            self.outgoing.extend([IAC, verb, option]);
        }
    }

    fn agreement(&self, verb: u8, option: u8) -> Agreement {
        self.options.iter().find(|it| it.0 == (verb, option)).map_or(Agreement::Refused, |it| it.1)
    }

    fn agreement_mut(&mut self, verb: u8, option: u8) -> Option<&mut Agreement> {
        self.options.iter_mut().find(|it| it.0 == (verb, option)).map(|it| &mut it.1)
    }
}
