//! Changes, each checked first and read back afterwards.

use super::{Client, DaemonKind};
use crate::settings::{Assignment, Kind, Setting, Value, Write};
use crate::wire::{CONFIG_REGISTER, IMAGE_SENSOR, Message, Parameter, SET};
use crate::{Error, Result};

impl Client {
    /// Sets one value, in a form that [`Assignment::new`] takes, and returns what the camera took.
    pub async fn set(&mut self, setting: &Setting, value: impl ToString) -> Result<Value> {
        let mut taken = None;
        self.set_all(&[Assignment::new(setting, value)?], |_, value| taken = Some(value)).await?;
        taken.ok_or_else(|| Error::Invalid("nothing was set".into()))
    }

    /// Checks all assignments, then makes them: gains first and the exposure last. `taken` gets
    /// each value once it has been read back.
    pub async fn set_all(
        &mut self,
        assignments: &[Assignment],
        mut taken: impl FnMut(&Setting, Value),
    ) -> Result<()> {
        for assignment in self.prepare(assignments).await? {
            taken(assignment.setting(), self.assign(&assignment).await?);
        }
        Ok(())
    }

    /// Makes the checks of [`set_all`](Self::set_all), and changes nothing.
    pub async fn verify(&mut self, assignments: &[Assignment]) -> Result<()> {
        self.prepare(assignments).await.map(drop)
    }

    /// Sets each parameter of the handshake to its default. apertus's daemon has a `reset` of its
    /// own, but takes the default gains for indexes.
    pub async fn reset(&mut self, taken: impl FnMut(&Setting, Value)) -> Result<()> {
        let defaults = Assignment::defaults(&self.settings().await?)?;
        self.set_all(&defaults, taken).await
    }

    async fn prepare(&mut self, assignments: &[Assignment]) -> Result<Vec<Assignment>> {
        let mut assignments = assignments.to_vec();
        // apertus's handshake has only the gains, and that daemon has few requests to give.
        let has_gain = assignments.iter().any(|it| it.setting().gains().is_some());
        if has_gain || self.daemon_kind().await? == DaemonKind::Camctl {
            let handshake = self.known_handshake().await?;
            for assignment in &mut assignments {
                *assignment = narrowed(assignment, &handshake)?;
            }
        }
        self.read_registers(assignments.iter().flat_map(Assignment::inputs).collect()).await?;
        Assignment::arrange(&mut assignments, &self.seen)?;
        Ok(assignments)
    }

    async fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        // Asking this first also keeps a write out of a busy daemon's queue, where it would be
        // carried out long after its timeout.
        let daemon = self.daemon_kind().await?;
        let setting = assignment.setting();
        let writes = assignment.writes(&self.seen)?;
        let made_by_daemon = match (setting.kind, daemon) {
            (Kind::Offered, _) => return self.assign_offered(assignment).await,
            (Kind::Register(_), _) => 0,
            (Kind::Gain(..), DaemonKind::Camctl) if assignment.is_alone => 0,
            (_, DaemonKind::Camctl) => writes.len(),
            (Kind::Gain(..), DaemonKind::Apertus) => 1,
            (_, DaemonKind::Apertus) => 0,
        };
        if made_by_daemon > 0 {
            let value = match daemon {
                DaemonKind::Camctl => assignment.encoded(),
                DaemonKind::Apertus => assignment.encoded_for_apertus(),
            };
            let request = Message::request(IMAGE_SENSOR, SET, setting.name());
            self.ask(&request.with_values(value, "")).await?;
        }
        for (position, &write) in writes.iter().enumerate() {
            let (wanted, found) = if position < made_by_daemon {
                let found = self.register(write.bits.register).await?;
                (write.onto(found), found)
            } else {
                self.write(write).await?
            };
            if found != wanted {
                return Err(not_taken(assignment, &writes[..position], write, wanted, found));
            }
        }
        Ok(setting.read(&self.seen))
    }

    /// Returns what the register should hold, and what it does.
    async fn write(&mut self, write: Write) -> Result<(u16, u16)> {
        let index = write.bits.register;
        let old = if write.bits.is_whole() { None } else { Some(self.register(index).await?) };
        let new = write.onto(old.unwrap_or(0));
        if old == Some(new) {
            return Ok((new, new));
        }
        let request = Message::request(IMAGE_SENSOR, SET, CONFIG_REGISTER);
        self.ask(&request.with_values(index, new)).await?;
        Ok((new, self.register(index).await?))
    }

    async fn assign_offered(&mut self, assignment: &Assignment) -> Result<Value> {
        let setting = assignment.setting();
        if let Some(offer) = &setting.offer {
            let request = Message::request(&offer.module, SET, &offer.parameter);
            self.ask(&request.with_values(assignment.encoded(), "")).await?;
        }
        match self.value(setting).await? {
            found if found.to_string() == assignment.value().to_string() => Ok(found),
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
    if is_whole_write && handshake.iter().any(|it| it.parameter == CONFIG_REGISTER && it.read_only)
    {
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
