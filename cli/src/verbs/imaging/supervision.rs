//! A supervisor's polls for `cool` and `warm`, which share the camera with other camctls.

use std::time::Duration;

use camcore::imaging::{self, Cooler, CoolerCall, CoolerReply, CoolingRules, Supervisor};
use camcore::{Classified, FailureClass, deadline};
use camserve::{Gap, Pacing};
use indicatif::ProgressBar;
use tokio::time::Instant;

use super::ImagingCamera;
use super::errand::{Cooling, Errand, Remainder, attend, call_cooler};
use crate::base::failure::{Exit, Failure, Result};
use crate::context::Context;
use crate::context::sharing::Class;
use crate::verbs::relay::{encode, run_or_relay};

pub struct Supervision<'a, C: ImagingCamera> {
    pub supervisor: Supervisor,
    camera: &'a mut C,
    /// The camera's own options of `cool`.
    own: Option<C::CoolArgs>,
    bar: ProgressBar,
    context: &'a Context,
}

impl<'a, C: ImagingCamera> Supervision<'a, C> {
    /// Takes the first reading. What that shows is from before this command, and gets no warning.
    pub async fn begin(
        camera: &'a mut C,
        mut rules: CoolingRules,
        own: Option<C::CoolArgs>,
        context: &'a Context,
    ) -> Result<Self> {
        rules.poll_every = C::Client::POLL_EVERY;
        let bar = context.console.progress("sensor", None);
        let mut begun = Self { supervisor: Supervisor::new(rules), camera, own, bar, context };
        begun.read().await?;
        begun.supervisor.take_warnings();
        Ok(begun)
    }

    /// Sends what the supervisor has been asked to, up to the last step of a ramp.
    pub async fn send_all(&mut self) -> Result<()> {
        if self.supervisor.rules.rate.is_none() {
            return self.send_due(Supervisor::has_sent_all).await;
        }
        let stop = &self.context.stop;
        let _between_steps = stop.defer("the set point stays where the ramp has left it");
        self.send_due(Supervisor::has_sent_all).await?;
        let ramped = async {
            while !self.supervisor.has_sent_all()? {
                tokio::select! {
                    biased;
                    () = stop.requested() => {
                        return Err(Failure::new(Exit::Refused, "the ramp has not ended"));
                    }
                    paused = self.pause() => paused?,
                }
                self.read().await?;
                self.send_due(Supervisor::has_sent_all).await?;
            }
            Ok(())
        };
        ramped.await.map_err(|failure| self.note_set_point(failure))
    }

    fn note_set_point(&self, mut failure: Failure) -> Failure {
        // Exit 2 would claim that nothing has changed.
        if failure.exit == Exit::Usage {
            failure.exit = Exit::Refused;
        }
        // After a loss, or another program's command, the set point is not this ramp's.
        let is_own = self.supervisor.has_sent_all().is_ok();
        match self.supervisor.reading().set_point.filter(|_| is_own) {
            Some(celsius) => failure.note(format!("the set point was left at {celsius} °C")),
            None => failure,
        }
    }

    /// Polls until `is_over` says so, or fails. It fails too if another `cool` or `warm` takes the
    /// port over.
    pub async fn wait(
        &mut self,
        is_over: fn(&Supervisor, Duration) -> imaging::Result<bool>,
        limit: Duration,
    ) -> Result<()> {
        let is_over = |supervisor: &Supervisor| is_over(supervisor, limit);
        loop {
            self.send_due(is_over).await?;
            if is_over(&self.supervisor).map_err(advise_more_time)? {
                return Ok(());
            }
            self.pause().await?;
            self.read().await?;
        }
    }

    async fn read(&mut self) -> Result<()> {
        let asked = Instant::now();
        let reply = self.call(CoolerCall::Read).await?;
        self.supervisor.note_reading(reply.state, asked);
        Ok(())
    }

    /// Sends the commands that are due, unless `is_over` says that no more is wanted.
    async fn send_due(
        &mut self,
        is_over: impl Fn(&Supervisor) -> imaging::Result<bool>,
    ) -> Result<()> {
        while !matches!(is_over(&self.supervisor), Ok(true))
            && let Some(call) = self.supervisor.next_command()
        {
            let reply = self.call(call).await?;
            self.supervisor.note_reply(call, &reply);
        }
        // A warning that ends the wait is given as its error.
        let warnings = self.supervisor.take_warnings();
        if is_over(&self.supervisor).is_ok() {
            for warning in warnings {
                self.context.console.warn(warning);
            }
        }
        let message = describe(&self.supervisor);
        self.context.sharing.set_progress(message.clone());
        self.bar.set_message(message);
        Ok(())
    }

    async fn call(&mut self, call: CoolerCall) -> Result<CoolerReply> {
        let class = if call == CoolerCall::Read { Class::Reading } else { Class::Change };
        let errand = Errand::CallCooler { call, args: encode(&self.own) };
        let direct = async || call_cooler(self.camera, call, self.own.as_ref()).await;
        let cooling: Cooling = run_or_relay(class, errand, self.context, direct).await?;
        self.context.console.warn_once(self.camera.take_warnings());
        self.supervisor.note_recorded(cooling.command);
        Ok(cooling.into())
    }

    /// Answers guests until the next poll.
    async fn pause(&mut self) -> Result<()> {
        let context = self.context;
        let mut pacing = Pacing::default();
        let end = deadline::after(C::Client::POLL_EVERY);
        while let Some(call) = pacing.next_request(end, context.sharing.next_call(pacing)).await {
            match attend(self.camera, call, Gap::Free, context).await {
                Remainder::Abort(abort) => abort.send(self.camera, context).await,
                Remainder::Leave(other) => {
                    context.sharing.begin_leaving();
                    let why = format!("{other} has taken the cooling over");
                    return Err(Failure::new(Exit::Refused, why));
                }
                Remainder::Nothing | Remainder::Pulses(_) => {}
            }
        }
        Ok(())
    }
}

/// Reaching the limit is no fault of the link.
fn advise_more_time(error: imaging::Error) -> Failure {
    if error.class() != FailureClass::Link {
        return error.into();
    }
    Failure::from(error).advise("give --for more time, or a temperature that the cooler can reach")
}

/// How the cooling stands, for a progress line.
fn describe(supervisor: &Supervisor) -> String {
    let reading = supervisor.reading();
    let mut parts = vec![supervisor.phase().name().to_owned()];
    parts.push(match reading.temperature {
        Some(celsius) => format!("{celsius:.1} °C"),
        None => "no current temperature".into(),
    });
    parts.extend(reading.set_point.map(|celsius| format!("set point {celsius:.1} °C")));
    parts.extend(reading.power.map(|share| format!("power {:.0} %", share * 100.0)));
    parts.join(", ")
}
