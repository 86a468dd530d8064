//! Refuses a change that the daemon would corrupt.
//!
//! apertus's daemon leaves `old | new` in a register, and nothing sent through it can undo that. A
//! write that only clears bits changes nothing there, which distinguishes it from a patched daemon.

use super::Client;
use super::unfinished::TestWrite;
use crate::settings::{Assignment, REGISTER_COUNT, Snapshot};
use crate::{Error, Result};

/// A register that has to lose a bit.
#[derive(Clone, Copy)]
struct Clearing {
    index: u8,
    old: u16,
    new: u16,
}

impl Clearing {
    /// The new value if that only clears bits, else the nearest step towards it.
    fn test_value(self) -> u16 {
        match self.new & !self.old {
            0 => self.new,
            _ => self.old & !(1 << (self.old & !self.new).trailing_zeros()),
        }
    }
}

impl Client {
    /// Checks a change as [`verify`](Self::verify) does, and says whether it might be made and then
    /// stay for good. One that also clears a bit is tested first, and so never is.
    #[cfg(feature = "web")]
    pub(crate) async fn is_irreversible(&mut self, change: &Assignment) -> Result<bool> {
        let (_, target) = self.prepare(std::slice::from_ref(change)).await?;
        let pairs = (0..REGISTER_COUNT).filter_map(|it| self.last_read.get(it).zip(target.get(it)));
        let changed: Vec<(u16, u16)> = pairs.filter(|(old, new)| old != new).collect();
        let only_sets = !changed.is_empty() && changed.iter().all(|(old, new)| old & !new == 0);
        let is_apertus = self.daemon_kind().await? == super::DaemonKind::Apertus;
        Ok(only_sets && is_apertus)
    }

    /// Fails, with nothing changed, if `target` needs a bit cleared and the daemon cannot do that.
    /// `test` gets what the test has left in the camera, or may have.
    pub(super) async fn require_clearing(
        &mut self,
        assignments: &[Assignment],
        target: &Snapshot,
        test: &mut Option<TestWrite>,
    ) -> Result<()> {
        let clearings = (0..REGISTER_COUNT).filter_map(|index| {
            let (old, new) = (self.last_read.get(index)?, target.get(index)?);
            (old & !new != 0).then_some(Clearing { index, old, new })
        });
        // A patched daemon carries the test out, so the best test is a value that is wanted anyway.
        let best = clearings.min_by_key(|it| (it.test_value() != it.new, it.test_value() == 0));
        let is_proven = self.link.connection.as_ref().is_some_and(|it| it.clears_bits);
        let Some(clearing) = best.filter(|_| !is_proven) else { return Ok(()) };

        let Clearing { index, old, new } = clearing;
        let changed_bits = old ^ clearing.test_value();
        let write = TestWrite { register: index, changed_bits, is_confirmed: false };
        let writes_before = self.link.writes;
        let found = self.write_register(index, clearing.test_value()).await;
        if self.link.writes > writes_before {
            *test = Some(write);
        }
        let found = found?;
        if found == old {
            *test = None;
            let cause = assignments.iter().rfind(|it| it.outputs().contains(&index));
            return Err(Error::NotTaken {
                assignment: cause.map(Assignment::to_string).unwrap_or_default(),
                seen: format!(
                    "this daemon cannot clear bits, and would leave {} in register {index}, not \
                     {new}. Nothing was changed",
                    old | new
                ),
                bits_stayed: true,
            });
        }
        if let Some(connection) = &mut self.link.connection {
            connection.clears_bits = found == clearing.test_value();
        }
        if found == new {
            *test = Some(TestWrite { is_confirmed: true, ..write });
        } else if self.write_register(index, old).await? == old {
            *test = None;
        }
        Ok(())
    }
}
