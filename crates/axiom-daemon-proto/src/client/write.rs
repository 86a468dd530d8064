//! Changes, each checked first and read back afterwards.

use super::unfinished::{TestWrite, overlap};
use super::{Client, DaemonKind, Unfinished};
use crate::settings::{Assignment, Kind, Setting, Snapshot, Value, Write};
use crate::wire::{CONFIG_REGISTER, IMAGE_SENSOR, Message, Parameter, SET};
use crate::{Error, Result};

impl Client {
    /// Sets one value, in a form that [`Assignment::new`] takes, and returns what the camera took.
    pub async fn set(&mut self, setting: &Setting, value: impl ToString) -> Result<Value> {
        self.unfinished = Unfinished::default();
        let mut taken = None;
        self.set_all(&[Assignment::new(setting, value)?], |_, value| taken = Some(value)).await?;
        taken.ok_or_else(|| Error::Invalid("nothing was set".into()))
    }

    /// Checks all assignments, then makes them: gains first, then fields and registers, the
    /// exposure, and what only the handshake knows. `taken` gets each value once it has been read
    /// back. After a failure, [`unfinished`](Self::unfinished) tells of the others.
    ///
    /// apertus's daemon cannot clear a bit. If one has to be cleared, this finds that out first,
    /// changes nothing, and fails with [`Error::NotTaken`].
    pub async fn set_all(
        &mut self,
        assignments: &[Assignment],
        mut taken: impl FnMut(&Setting, Value),
    ) -> Result<()> {
        self.unfinished = Unfinished { uncertain: Vec::new(), not_sent: assignments.to_vec() };
        let (assignments, target) = self.prepare(assignments).await?;
        let mut test = None;
        // Asking this first also keeps a write out of a busy daemon's queue, where it would be
        // carried out long after its timeout.
        if self.daemon_kind().await? == DaemonKind::Apertus
            && let Err(error) = self.require_clearing(&assignments, &target, &mut test).await
        {
            self.unfinished = self.sort_out(&[], &assignments, test, taken);
            return Err(error);
        }
        for (position, assignment) in assignments.iter().enumerate() {
            let writes_before = self.link.writes;
            let error = match self.assign(assignment, &target).await {
                Ok(value) => {
                    taken(assignment.setting(), value);
                    continue;
                }
                Err(error) => error,
            };
            let was_sent = self.link.writes > writes_before;
            let (is_uncertain, first_waiting) = match error {
                Error::NotTaken { .. } => (false, position + 1),
                _ if was_sent => (true, position + 1),
                Error::Refused { .. } => (false, position + 1),
                _ => (false, position),
            };
            let sent = &assignments[..position + usize::from(was_sent)];
            self.unfinished = self.sort_out(sent, &assignments[first_waiting..], test, taken);
            if is_uncertain {
                self.unfinished.uncertain.insert(0, assignment.clone());
            }
            return Err(error);
        }
        self.unfinished = Unfinished::default();
        Ok(())
    }

    /// What the last [`set`](Self::set), [`set_all`](Self::set_all) or [`reset`](Self::reset) has
    /// left undone. It is empty after a success, and means nothing after a cancelled call.
    pub fn unfinished(&self) -> &Unfinished {
        &self.unfinished
    }

    /// Sorts the assignments whose turn never came. The test for clearing may have made some of
    /// them, and those go to `taken`. A gain that was `sent` may have written the bits of others.
    fn sort_out(
        &self,
        sent: &[Assignment],
        waiting: &[Assignment],
        test: Option<TestWrite>,
        mut taken: impl FnMut(&Setting, Value),
    ) -> Unfinished {
        let mut unfinished = Unfinished::default();
        for assignment in waiting {
            let setting = assignment.setting();
            let is_overlapped = sent.iter().any(|it| overlap(it, assignment, &self.last_read));
            match test.filter(|test| test.touches(assignment, &self.last_read)) {
                Some(test) if test.completes(assignment) => {
                    taken(setting, setting.read(&self.last_read));
                }
                Some(_) => unfinished.uncertain.push(assignment.clone()),
                None if is_overlapped => unfinished.uncertain.push(assignment.clone()),
                None => unfinished.not_sent.push(assignment.clone()),
            }
        }
        unfinished
    }

    /// Makes the checks of [`set_all`](Self::set_all), and writes nothing. So it cannot test
    /// whether the daemon clears bits.
    pub async fn verify(&mut self, assignments: &[Assignment]) -> Result<()> {
        self.prepare(assignments).await.map(drop)
    }

    /// Sets each parameter of the handshake to its default. apertus's daemon has a `reset` of its
    /// own, but takes the default gains for indexes.
    pub async fn reset(&mut self, taken: impl FnMut(&Setting, Value)) -> Result<()> {
        self.unfinished = Unfinished::default();
        let defaults = Assignment::defaults(&self.settings().await?)?;
        self.set_all(&defaults, taken).await
    }

    /// The checked assignments in order, and the registers as they will leave them.
    pub(super) async fn prepare(
        &mut self,
        assignments: &[Assignment],
    ) -> Result<(Vec<Assignment>, Snapshot)> {
        let mut assignments = assignments.to_vec();
        // apertus's handshake has only the gains, and that daemon answers only so many requests.
        let has_gain = assignments.iter().any(|it| it.setting().gains().is_some());
        if has_gain || self.daemon_kind().await? == DaemonKind::Camctl {
            let handshake = self.known_handshake().await?;
            for assignment in &mut assignments {
                *assignment = narrowed(assignment, &handshake)?;
            }
        }
        let registers = assignments.iter().flat_map(|it| [it.inputs(), it.outputs()].concat());
        self.read_registers(registers.collect()).await?;
        let target = Assignment::arrange(&mut assignments, &self.last_read)?;
        Ok((assignments, target))
    }

    async fn assign(&mut self, assignment: &Assignment, target: &Snapshot) -> Result<Value> {
        let setting = assignment.setting();
        if setting.kind == Kind::Offered {
            return self.assign_offered(assignment).await;
        }
        let writes = assignment.writes(&self.last_read)?;
        let is_written = self.set_by_name(assignment).await?;
        for (position, &write) in writes.iter().enumerate() {
            let index = write.bits.register;
            let (wanted, found) = if is_written {
                let found = self.register(index).await?;
                (write.onto(found), found)
            } else {
                // A value that a later assignment overrides could set bits that then stay.
                let old = self.last_read.get(index).unwrap_or(0);
                let new = write.bits.write(write.bits.read(target)).onto(old);
                (new, if new == old { old } else { self.write_register(index, new).await? })
            };
            if found != wanted {
                return Err(not_taken(assignment, &writes[..position], write, wanted, found));
            }
        }
        Ok(setting.read(&self.last_read))
    }

    /// Sends the setting's own request, if the daemon has one. True if that makes all its writes.
    async fn set_by_name(&mut self, assignment: &Assignment) -> Result<bool> {
        let setting = assignment.setting();
        let dialect = self.dialect().await?;
        let request = Message::request(IMAGE_SENSOR, SET, setting.name());
        let value = match (setting.kind, dialect.kind()) {
            // It writes one whole register, and keeps the index for its other clients.
            (Kind::Gain(bits, _), DaemonKind::Apertus)
                if self.last_read.get(bits.register).unwrap_or(0) & !bits.mask == 0 =>
            {
                self.ask(&request.with_values(assignment.encoded_for_apertus(), "")).await?;
                return self.register(bits.register).await.map(|_| false);
            }
            (_, DaemonKind::Apertus) => return Ok(false),
            (Kind::Gain(..), _) if assignment.is_alone => return Ok(false),
            (Kind::Gain(..), _) if dialect.takes_gains_by_value() => assignment.value().to_string(),
            _ if dialect.has(setting) => assignment.encoded(),
            _ => return Ok(false),
        };
        self.ask(&request.with_values(value, "")).await.map(|_| true)
    }

    /// Returns what the register holds afterwards.
    pub(super) async fn write_register(&mut self, index: u8, value: u16) -> Result<u16> {
        let request = Message::request(IMAGE_SENSOR, SET, CONFIG_REGISTER);
        self.ask(&request.with_values(index, value)).await?;
        self.register(index).await
    }

    async fn assign_offered(&mut self, assignment: &Assignment) -> Result<Value> {
        let setting = assignment.setting();
        if let Some(offer) = &setting.offer {
            let request = Message::request(&offer.module, SET, &offer.parameter);
            self.ask(&request.with_values(assignment.encoded(), "")).await?;
        }
        match self.value(setting).await? {
            found if found.is_same(assignment.value()) => Ok(found),
            found => Err(Error::NotTaken {
                assignment: assignment.to_string(),
                seen: format!("it is {found}"),
                bits_stayed: false,
            }),
        }
    }
}

/// The assignment, checked against the limits that the daemon would hold it to.
fn narrowed(assignment: &Assignment, handshake: &[Parameter]) -> Result<Assignment> {
    let setting = assignment.setting();
    let is_register = matches!(setting.kind, Kind::Register(_));
    let is_whole_write = is_register || (setting.gains().is_some() && assignment.is_alone);
    if is_whole_write && handshake.iter().any(Parameter::locks_registers) {
        let why =
            format!("{assignment} needs {CONFIG_REGISTER}, which is read-only on this camera");
        return Err(Error::Invalid(why));
    }
    match Setting::all_with(handshake).iter().find(|it| it.name() == setting.name()) {
        Some(offered) if !is_register => {
            let mut narrowed = Assignment::new(offered, assignment.value())?;
            narrowed.is_alone = assignment.is_alone;
            Ok(narrowed)
        }
        _ => Ok(assignment.clone()),
    }
}

fn not_taken(
    assignment: &Assignment,
    done: &[Write],
    write: Write,
    wanted: u16,
    found: u16,
) -> Error {
    let mut seen = format!("register {} holds {found}, not {wanted}", write.bits.register);
    if !done.is_empty() {
        let done: Vec<String> = done.iter().map(|it| it.bits.to_string()).collect();
        seen += &format!(", after writing {}", done.join(", "));
    }
    Error::NotTaken {
        assignment: assignment.to_string(),
        seen,
        bits_stayed: found & wanted == wanted,
    }
}
