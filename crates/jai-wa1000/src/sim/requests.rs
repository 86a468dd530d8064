//! The simulated camera's answers to queries and writes.

use super::camera::Camera;
use super::{Dialect, Fault};
use crate::Refusal::{self, BadParameters, UnknownCommand};
use crate::commands::{
    self, Access, BAUD_RATE, Kind, Layout, Rule, STATUS, SUPPORTED_BAUD_RATES, Spec,
};
use crate::wire::{self, COMPLETE, LINE_END, Request};

impl Camera {
    /// Counts a request, and returns the fault that is due with it.
    pub fn fault_for(&mut self, request: Request) -> Option<Fault> {
        if self.config.faults.is_empty() {
            return None;
        }
        let code = spec_of(request).ok()?.code;
        let count = self.request_counts.entry(code).or_default();
        *count = count.saturating_add(1);
        let due = [Fault::Late, Fault::Garbled, Fault::Missing, Fault::Forgotten];
        due.map(|fault| fault(code, *count)).into_iter().find(|it| self.config.faults.contains(it))
    }

    /// Carries out a request, and returns the reply without its last line end.
    pub fn execute(&mut self, request: Request, is_stored: bool) -> Result<String, Refusal> {
        self.finish_runs();
        let spec = spec_of(request)?;
        match (request, spec.access) {
            (Request::Query { .. }, Access::Action) | (Request::Write { .. }, Access::ReadOnly) => {
                Err(UnknownCommand)
            }
            (Request::Query { index, .. }, _) => self.query(spec, index),
            (Request::Write { value, .. }, _) => {
                let before = (!is_stored).then(|| self.memory.clone());
                let written = self.write(spec, value);
                if let Some(before) = before {
                    self.memory = before;
                }
                written.map(|()| COMPLETE.into())
            }
        }
    }

    /// Which of a command's values a request means. This steps a hidden index.
    fn place(&mut self, spec: &'static Spec, lens: Option<i32>) -> Result<usize, Refusal> {
        match (spec.layout, lens, spec.controller()) {
            (Some(Layout::Lenses), Some(lens), _) if commands::LENS.spec().allows(lens) => {
                Ok(lens as usize)
            }
            (Some(Layout::Lenses), ..) | (_, Some(_), _) => Err(BadParameters),
            (Some(Layout::Stepped(length)), ..) => {
                let index = self.hidden_indices.entry(spec.code).or_default();
                let current = *index;
                *index = (current + 1) % length;
                Ok(current)
            }
            (.., Some((chooser, Rule::ChosenBy))) => {
                Ok((self.memory.number(chooser) - chooser.min) as usize)
            }
            _ => Ok(0),
        }
    }

    fn query(&mut self, spec: &'static Spec, lens: Option<i32>) -> Result<String, Refusal> {
        let code = spec.code;
        let place = self.place(spec, lens)?;
        let is_plain = self.config.dialect == Dialect::Plain;
        let value = match (spec.kind, spec.layout) {
            (Kind::Listing, _) => return self.listing(spec),
            (Kind::Text, _) => return Ok(format!("{code}={}", self.memory.text(spec))),
            (_, Some(Layout::Line(_))) => {
                let values = wire::spaced(self.memory.numbers(spec));
                let values = if is_plain { values } else { values.replace(' ', LINE_END) };
                return Ok(format!("{code}={values}"));
            }
            _ if spec == BAUD_RATE.spec() => wire::baud_bit(self.baud).unwrap_or_default(),
            _ => self.memory.numbers(spec).get(place).copied().unwrap_or_default(),
        };
        let is_mask = [BAUD_RATE.spec(), SUPPORTED_BAUD_RATES.spec()].contains(&spec);
        Ok(match lens {
            _ if is_mask || !is_plain => format!("{code}={}", wire::with_hex(value)),
            Some(lens) => format!("{code}={lens},{value}"),
            None => format!("{code}={value}"),
        })
    }

    fn listing(&mut self, listing: &Spec) -> Result<String, Refusal> {
        let lines: Result<Vec<String>, Refusal> = if listing == STATUS.spec() {
            let settings = commands::all().filter(|spec| spec.access == Access::ReadWrite);
            settings
                .filter(|spec| spec.layout.is_none())
                .map(|spec| self.query(spec, None))
                .collect()
        } else {
            commands::all().map(|spec| Ok(format!("{:6} {}", spec.code, spec.name))).collect()
        };
        Ok(lines?.join(LINE_END))
    }

    fn write(&mut self, spec: &'static Spec, value: &str) -> Result<(), Refusal> {
        if spec.kind == Kind::Text {
            let fits = value.len() <= spec.max as usize;
            return fits.then(|| self.memory.set_text(spec, value)).ok_or(BadParameters);
        }
        let needs_hex = spec == BAUD_RATE.spec() && self.config.faults.contains(&Fault::HexBaud);
        if needs_hex && !value.contains("(0x") {
            return Err(BadParameters);
        }
        let numbers = wire::numbers(value).ok_or(BadParameters)?;
        let (lens, value) = match (spec.layout, &numbers[..]) {
            (Some(Layout::Line(length)), all) => {
                let fits = all.len() == length && all.iter().all(|&it| spec.allows(it));
                return fits.then(|| self.memory.set_all(spec, numbers)).ok_or(BadParameters);
            }
            (_, &[lens, value]) => (Some(lens), value),
            (_, &[value]) => (None, value),
            _ => return Err(BadParameters),
        };
        if !spec.allows(value) || !self.keeps_the_rules(spec, value) {
            return Err(BadParameters);
        }
        let place = self.place(spec, lens)?;
        match spec.access {
            Access::Action => self.act(spec, value),
            _ => self.memory.set(spec, place, value),
        }
        Ok(())
    }

    /// The strictest reading: no write may leave two settings that cannot stand together.
    fn keeps_the_rules(&self, written: &Spec, value: i32) -> bool {
        let after = |spec: &Spec| if spec == written { value } else { self.memory.number(spec) };
        written.access == Access::Table
            || commands::all().all(|spec| match spec.controller() {
                Some((mode, Rule::WrittenWhen(needed))) => spec != written || after(mode) == needed,
                Some((mode, rule)) => rule.holds(after(spec), after(mode)),
                None => true,
            })
    }
}

fn spec_of(request: Request) -> Result<&'static Spec, Refusal> {
    let (Request::Query { code, .. } | Request::Write { code, .. }) = request;
    commands::all().find(|spec| spec.code == code).ok_or(UnknownCommand)
}
