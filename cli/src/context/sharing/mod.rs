//! Sharing a camera between several camctl processes.
//!
//! The process that has a serial port is its *holder*, and has a local socket under the port's name.
//! Another is a *guest*: by the [`policy`], it has the holder do its work, takes the port over, waits
//! or gives up. A camera on the network serves any number of processes by itself, so there only an
//! acquisition is held.

mod guest;
mod holder;
mod messages;
mod policy;
mod queue;
mod socket;

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::time::Duration;

use camcore::deadline;
use camserve::Pacing;
use tokio::time::{Instant, sleep};

use self::guest::{Meeting, Visit, meet};
use self::holder::{Desk, Hold};
use self::messages::Status;
pub use self::messages::{Answer, Class, Request};
pub use self::policy::Role;
use self::policy::{Decision, decide};
pub use self::queue::Call;
use self::socket::Name;
use super::address::canonical_address;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::signals::Stop;

/// A holder that got its signal at the same moment may not be winding down yet.
const LEAST_PATIENCE: Duration = Duration::from_millis(500);
const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// How long a watcher leaves a free port to the other verbs.
const HEAD_START: Duration = Duration::from_millis(100);
/// The number of tries while the socket's name is taken and no holder answers.
const MOST_EMPTY_MEETINGS: u32 = 25;
/// How long a port may still seem busy after its holder has gone, as behind a terminal server.
const HANDOVER: Duration = Duration::from_secs(2);

/// In the environment of a holder's own command, it has the holder's process id.
pub const LENDER_VARIABLE: &str = "CAMCTL_HOLDER";

/// This process's part in it.
pub struct Sharing {
    desk: Arc<Desk>,
    hold: RefCell<Option<Hold>>,
    /// Whether the hold is of an acquisition, and not of a port.
    is_on_network: Cell<bool>,
    /// The holder that is to answer the request for which the port could not be had.
    host: RefCell<Option<Box<Visit>>>,
    last_met: Cell<Option<Instant>>,
    /// Whether it has met a holder, or has let go as one. Others may then be waiting for the port.
    has_shared: Cell<bool>,
    /// When a `wait` runs out of time.
    time_limit: Cell<Option<Instant>>,
}

impl Sharing {
    pub fn new([kind, verb]: [String; 2], stop: Stop) -> Self {
        let status = Status {
            kind,
            verb,
            role: Role::default(),
            progress: "running".into(),
            is_leaving: false,
            is_lending: false,
        };
        let (hold, is_on_network, host, last_met, has_shared, time_limit) = Default::default();
        Self {
            desk: Arc::new(Desk::new(status, stop)),
            hold,
            is_on_network,
            host,
            last_met,
            has_shared,
            time_limit,
        }
    }

    /// Says what this process is about, before it connects.
    pub fn set_role(&self, role: Role) {
        self.desk.status().role = role;
    }

    pub fn set_progress(&self, progress: String) {
        self.desk.status().progress = progress;
    }

    /// From now on guests wait for this process to end, and are not refused.
    pub fn begin_leaving(&self) {
        self.desk.status().is_leaving = true;
    }

    /// While this is set, a guest with the [`LENDER_VARIABLE`] asks for the port in place of being
    /// refused.
    pub fn set_lending(&self, is_lending: bool) {
        self.desk.status().is_lending = is_lending;
    }

    pub fn set_time_limit(&self, limit: Instant) {
        self.time_limit.set(Some(limit));
    }

    pub fn is_holding(&self) -> bool {
        self.hold.borrow().is_some()
    }

    pub fn is_on_network(&self) -> bool {
        self.is_on_network.get()
    }

    fn name_of(&self, address: &str) -> String {
        canonical_address(&self.desk.status().kind, address)
    }

    /// Call it once the port is closed.
    pub fn release(&self) {
        if self.hold.take().is_some() {
            self.has_shared.set(true);
        }
    }

    /// `false` if another process has the name. Without a socket, camctl works unshared.
    fn try_holding(&self, address: &str) -> bool {
        if self.is_holding() {
            return true;
        }
        let started = match Name::take(address) {
            Ok(None) => return false,
            Ok(Some(name)) => Hold::start(name, self.desk.clone()),
            Err(error) => Err(error),
        };
        match started {
            Ok(hold) => *self.hold.borrow_mut() = Some(hold),
            Err(error) => tracing::debug!("the camera cannot be shared: {error}"),
        }
        true
    }

    /// Takes the name, or meets the camctl that has it. `None` if this process may use the camera.
    ///
    /// A holder does not answer while it starts or leaves. Other shells cannot reach a process that
    /// goes on without the name, so this retries. If no try succeeds, the name belongs to another
    /// user or program, and the port's own lock decides.
    async fn hold_or_meet(&self, address: &str) -> Option<Meeting> {
        for _ in 0..MOST_EMPTY_MEETINGS {
            if self.try_holding(address) {
                return None;
            }
            if let Some(meeting) = meet(address).await {
                return Some(meeting);
            }
            sleep(RETRY_PAUSE).await;
        }
        None
    }

    /// As [`hold_or_meet`](Self::hold_or_meet), but gives other verbs a head start on a free port.
    async fn meet_or_hold_last(&self, address: &str) -> Option<Meeting> {
        if let Some(meeting) = meet(address).await {
            return Some(meeting);
        }
        sleep(HEAD_START).await;
        self.hold_or_meet(address).await
    }

    /// Becomes the holder of a serial port, for which `--wait-port` waits until `give_up`.
    ///
    /// If it fails because the present holder does this verb's work, [`ask_host`](Self::ask_host)
    /// has that done.
    pub async fn hold_port(&self, address: &str, give_up: Option<Instant>) -> Result<()> {
        let address = &self.name_of(address);
        self.is_on_network.set(false);
        let mut patience = deadline::after(LEAST_PATIENCE);
        let is_watching = self.desk.status().role == Role::Watching;
        loop {
            // Watchers that passed the port among themselves would keep everybody else from it.
            let meeting = if is_watching && self.has_shared.get() {
                self.meet_or_hold_last(address).await
            } else {
                self.hold_or_meet(address).await
            };
            let (decision, holder, visit) = match meeting {
                None => return Ok(()),
                Some(Meeting::Unusable(holder)) => (Decision::Refuse, holder, None),
                Some(Meeting::Holder(visit)) => {
                    (self.decide(&visit, give_up.is_some()), visit.describe(), Some(visit))
                }
            };
            self.has_shared.set(true);
            self.last_met.set(Some(Instant::now()));
            let is_late = |limit: Instant| Instant::now() >= limit;
            match (decision, visit) {
                (Decision::Ask, visit) => {
                    *self.host.borrow_mut() = visit;
                    return Err(self.port_in_use(&holder));
                }
                (Decision::Displace, Some(visit)) => self.displace(*visit).await?,
                (Decision::Wait, _) if self.time_limit.get().is_some_and(is_late) => {
                    return Err(Failure::new(Exit::Unmet, format!("time ran out behind {holder}")));
                }
                (Decision::Wait, _) => patience = deadline::after(LEAST_PATIENCE),
                _ if is_late(patience) && give_up.is_none_or(is_late) => {
                    return Err(self.port_in_use(&holder));
                }
                _ => {}
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    fn decide(&self, holder: &Visit, queues: bool) -> Decision {
        let own = self.desk.status();
        let decision = match &holder.status {
            Status { is_leaving: true, .. } => Decision::Wait,
            // It could not answer for another kind of camera.
            Status { kind, role, .. } if *kind != own.kind => {
                decide(Role::Exclusive, queues, *role)
            }
            Status { role, .. } => decide(own.role, queues, *role),
        };
        let may_borrow = holder.status.is_lending
            && std::env::var(LENDER_VARIABLE) == Ok(holder.process.to_string());
        if decision == Decision::Refuse && may_borrow { Decision::Displace } else { decision }
    }

    async fn displace(&self, visit: Visit) -> Result<()> {
        let body = self.own_name().into();
        visit.ask(&Request { class: Class::Leave, body }).await.map(drop)
    }

    /// This process, as a holder names it to its own user.
    pub fn own_name(&self) -> String {
        let Status { kind, verb, .. } = &*self.desk.status();
        format!("`camctl {kind} {verb}` (process {})", std::process::id())
    }

    fn port_in_use(&self, holder: &str) -> Failure {
        let advice = match self.desk.status().role {
            Role::Cooling => "wait for it with --wait-port TIME, or add --even-if-busy",
            _ => "wait for it with --wait-port TIME",
        };
        let why = format!("the port is in use by another program: {holder}");
        Failure::new(Exit::Unreachable, why).advise(advice)
    }

    /// Whether another camctl has only just let go, so that the port is worth another try.
    pub fn is_changing_hands(&self) -> bool {
        self.last_met.get().is_some_and(|time| time.elapsed() < HANDOVER)
    }

    /// Whether the last try to connect has found a holder that does the work.
    pub fn has_host(&self) -> bool {
        self.host.borrow().is_some()
    }

    /// Has that holder carry out a request. `None` if it has let go, and the port is worth a new try.
    pub async fn ask_host(&self, request: &Request) -> Result<Option<Answer>> {
        let Some(visit) = self.host.take() else { return Ok(None) };
        let answer = visit.ask(request).await;
        self.last_met.set(Some(Instant::now()));
        answer
    }

    /// Becomes the holder of a network camera's acquisition. If it `may_wait`, it outlasts a holder
    /// that is winding down.
    pub async fn hold_acquisition(&self, address: &str, may_wait: bool) -> Result<()> {
        if self.is_holding() {
            return Ok(());
        }
        let address = &self.name_of(address);
        self.is_on_network.set(true);
        let mut patience = deadline::after(if may_wait { LEAST_PATIENCE } else { Duration::ZERO });
        while let Some(meeting) = self.hold_or_meet(address).await {
            let holder = match meeting {
                Meeting::Unusable(holder) => holder,
                Meeting::Holder(visit) => {
                    if may_wait && visit.status.is_leaving {
                        patience = deadline::after(LEAST_PATIENCE);
                    }
                    visit.describe()
                }
            };
            if Instant::now() >= patience {
                return Err(Failure::acquiring(&holder));
            }
            sleep(RETRY_PAUSE).await;
        }
        Ok(())
    }

    /// Passes a request to the holder of a network camera's acquisition. `None` if there is none but
    /// this process. The error describes a holder that has not answered within `patience`.
    pub async fn ask_network_holder(
        &self,
        address: &str,
        request: &Request,
        patience: Duration,
    ) -> Result<Option<Answer>, String> {
        if self.is_holding() {
            return Ok(None);
        }
        let asked = async {
            match meet(&self.name_of(address)).await {
                Some(Meeting::Holder(visit)) if !visit.status.is_leaving => {
                    let holder = visit.describe();
                    visit.ask(request).await.map_err(|_| holder)
                }
                Some(Meeting::Unusable(holder)) => Err(holder),
                _ => Ok(None),
            }
        };
        let answer = deadline::within(deadline::after(patience), asked).await;
        answer.unwrap_or_else(|| Err("a camctl that does not answer".into()))
    }

    /// Waits for a guest's call that may be carried out at this `pacing`. It may be dropped.
    pub async fn next_call(&self, pacing: Pacing) -> Call {
        self.desk.next_call(pacing).await
    }

    pub fn answer(&self, call: Call, answer: Answer) {
        self.desk.answer(call, answer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs `hold` beside a holder that leaves with the guest's connection still unaccepted.
    async fn as_the_holder_leaves(hold: impl AsyncFnOnce(&Sharing, &str) -> Result<()>) -> Sharing {
        let port = tempfile::NamedTempFile::new().unwrap();
        let address = port.path().to_str().unwrap();
        let sharing = Sharing::new(["sbig".into(), "set".into()], Stop::default());
        let name = Name::take(&sharing.name_of(address)).unwrap().unwrap();
        let (held, ()) = tokio::join!(biased; hold(&sharing, address), async { drop(name) });
        held.unwrap();
        sharing
    }

    #[tokio::test]
    async fn a_guest_that_comes_as_the_holder_leaves_becomes_the_ports_holder() {
        let hold = async |sharing: &Sharing, address: &str| sharing.hold_port(address, None).await;
        assert!(as_the_holder_leaves(hold).await.is_holding());
    }

    #[tokio::test]
    async fn a_guest_that_comes_as_the_holder_leaves_becomes_the_acquisitions_holder() {
        for may_wait in [false, true] {
            let hold = async |sharing: &Sharing, address: &str| {
                sharing.hold_acquisition(address, may_wait).await
            };
            assert!(as_the_holder_leaves(hold).await.is_holding(), "{may_wait}");
        }
    }
}
