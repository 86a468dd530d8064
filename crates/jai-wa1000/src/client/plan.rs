//! Checks several assignments together, and orders them so that the camera accepts each.

use super::Client;
use crate::commands::{
    self, CONVERSION_GAIN, ConversionGain, EXPOSURE, LINE_RATE, Rule, Sensor, Spec,
};
use crate::{Assignment, Error, Reference, Result, Value};

/// The clocks of a line period in which the sensor cannot expose: the gap between the two ranges.
pub(super) const READOUT_CLOCKS: i32 = 34;

/// Writes that have passed every check, in their order. It holds for the camera's present state.
#[derive(Debug, Clone)]
pub struct Plan {
    steps: Vec<Assignment>,
    /// The derived settings that were asked for. Their commands are among the steps.
    derived: Vec<Assignment>,
    warnings: Vec<String>,
}

impl Plan {
    /// The writes. Some may only prepare the way for another.
    pub fn steps(&self) -> &[Assignment] {
        &self.steps
    }

    /// What is allowed, but is probably not what the user wants.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Client {
    /// Checks assignments against the state that all of them would leave. It sends only queries.
    pub async fn plan(&mut self, assignments: &[Assignment]) -> Result<Plan> {
        Planner::new(self, assignments, false)?.plan().await
    }

    /// As [`plan`](Self::plan), to put back a saved state. A setting that cannot be written in that
    /// state, such as the exposure with no shutter, is written while the mode briefly allows it.
    /// So is a value that its mode excludes, which a camera may keep over a change of mode.
    pub async fn plan_restore(&mut self, assignments: &[Assignment]) -> Result<Plan> {
        Planner::new(self, assignments, true)?.plan().await
    }

    /// Sends a plan's writes up to the first that fails, and reads them back.
    ///
    /// `taken` gets each setting that was written, also on failure: with the value read back, or if
    /// the link failed with the value that the camera acknowledged.
    pub async fn apply(&mut self, plan: &Plan, taken: &mut Vec<(Reference, Value)>) -> Result<()> {
        taken.clear();
        let mut outcome = Ok(());
        for step in &plan.steps {
            outcome = self.assign(step).await;
            if outcome.is_err() {
                break;
            }
            taken.retain(|(reference, _)| *reference != step.reference());
            taken.push((step.reference(), step.value().clone()));
        }
        if outcome.is_ok() {
            taken.extend(plan.derived.iter().map(|it| (it.reference(), it.value().clone())));
        }
        if matches!(outcome, Ok(()) | Err(Error::Refused { .. })) {
            for (reference, value) in taken {
                match self.query(*reference).await {
                    Ok(read) => *value = read,
                    // A mode that was put back may hide it again.
                    Err(Error::Refused { .. }) if reference.spec().controller().is_some() => {}
                    Err(error) => return outcome.and(Err(error)),
                }
            }
        }
        outcome
    }
}

struct Planner<'a> {
    client: &'a mut Client,
    /// Whether a mode may be changed for a moment, so that a setting can be written.
    may_detour: bool,
    /// The first `asked_count` are the user's. The others prepare the way, or put a mode back.
    steps: Vec<Assignment>,
    asked_count: usize,
    derived: Vec<Assignment>,
    /// Pairs of steps, of which the first must be sent before the second.
    order: Vec<(usize, usize)>,
    known: Vec<(&'static Spec, i32)>,
}

impl<'a> Planner<'a> {
    fn new(client: &'a mut Client, assignments: &[Assignment], may_detour: bool) -> Result<Self> {
        let mut derived = Assignment::distinct(assignments)?;
        let writes: Vec<_> = derived.iter().flat_map(Assignment::writes).collect();
        derived.retain(|it| it.reference().spec().switches().is_some());
        let steps = Assignment::distinct(&writes)?;
        let asked_count = steps.len();
        Ok(Self {
            client,
            may_detour,
            steps,
            asked_count,
            derived,
            order: Vec::new(),
            known: Vec::new(),
        })
    }

    async fn plan(mut self) -> Result<Plan> {
        for spec in commands::all() {
            if let Some((controller, rule)) = spec.controller() {
                self.apply_rule(spec, controller, rule).await?;
            }
        }
        let mut warnings = Vec::new();
        for sensor in [Sensor::One, Sensor::Two] {
            warnings.extend(self.fit_exposure(sensor).await?);
            warnings.extend(self.check_conversion_gain(sensor).await?);
        }
        let mut sorted = Vec::new();
        for step in 0..self.steps.len() {
            self.append_in_order(step, &mut sorted);
        }
        let steps = sorted.into_iter().map(|step| self.steps[step].clone()).collect();
        Ok(Plan { steps, derived: self.derived, warnings })
    }

    /// Appends `step`, after all that must precede it.
    fn append_in_order(&self, step: usize, sorted: &mut Vec<usize>) {
        if !sorted.contains(&step) {
            let before = self.order.iter().filter(|&&(_, then)| then == step);
            for &(first, _) in before {
                self.append_in_order(first, sorted);
            }
            sorted.push(step);
        }
    }

    fn step_of(&self, spec: &Spec) -> Option<usize> {
        self.steps[..self.asked_count].iter().position(|step| step.reference().spec() == spec)
    }

    fn add(&mut self, spec: &'static Spec, value: i32) -> usize {
        let step = Assignment::unchecked(Reference::to(spec), value);
        // Two settings under one mode share a detour.
        if let Some(extra) = self.steps[self.asked_count..].iter().position(|it| *it == step) {
            return self.asked_count + extra;
        }
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn require_order(&mut self, first: Option<usize>, then: Option<usize>) {
        if let (Some(first), Some(then)) = (first, then) {
            self.order.push((first, then));
        }
    }

    async fn current_value(&mut self, spec: &'static Spec) -> Result<i32> {
        if let Some(&(_, value)) = self.known.iter().find(|(known, _)| *known == spec) {
            return Ok(value);
        }
        let value = self.client.read_number(spec).await?;
        self.known.push((spec, value));
        Ok(value)
    }

    async fn final_value(&mut self, spec: &'static Spec) -> Result<i32> {
        match self.step_of(spec).and_then(|step| self.steps[step].value().as_integer()) {
            Some(value) => Ok(value),
            None => self.current_value(spec).await,
        }
    }

    /// Checks one rule, and notes the order and the extra steps that it needs.
    async fn apply_rule(
        &mut self,
        spec: &'static Spec,
        controller: &'static Spec,
        rule: Rule,
    ) -> Result<()> {
        let own = self.step_of(spec);
        let controlling = self.step_of(controller);
        match rule {
            Rule::ChosenBy => self.require_order(controlling, own),
            Rule::WrittenWhen(_) if own.is_none() => {}
            Rule::WrittenWhen(needed) => {
                let mode = self.final_value(controller).await?;
                if mode == needed {
                    self.require_order(controlling, own);
                } else if self.may_detour {
                    if self.current_value(controller).await? != needed {
                        let opening = self.add(controller, needed);
                        self.require_order(Some(opening), own);
                    }
                    let closing = controlling.unwrap_or_else(|| self.add(controller, mode));
                    self.require_order(own, Some(closing));
                } else {
                    return Err(unavailable(spec, controller, mode));
                }
            }
            _ if own.or(controlling).is_none() => {}
            Rule::ZeroWhen(_) | Rule::RangeBy(_) => {
                let value = self.final_value(spec).await?;
                let mode = self.final_value(controller).await?;
                if !rule.holds(value, mode) {
                    self.detour(spec, controller, rule, (value, mode)).await?;
                } else if matches!(rule, Rule::ZeroWhen(_)) && value != 0 {
                    self.require_order(own, controlling);
                } else {
                    self.require_order(controlling, own);
                    self.keep_in_range(spec, rule, (value, mode), controlling).await?;
                }
            }
        }
        Ok(())
    }

    /// If the step `change` to `mode` would leave `spec` out of range, puts before it the value
    /// nearest to `value` that every mode allows.
    async fn keep_in_range(
        &mut self,
        spec: &'static Spec,
        rule: Rule,
        (value, mode): (i32, i32),
        change: Option<usize>,
    ) -> Result<()> {
        if let (Rule::RangeBy(ranges), Some(_)) = (rule, change)
            && !rule.holds(self.current_value(spec).await?, mode)
        {
            let common = ranges.iter().fold(value, |it, &(min, max)| it.clamp(min, max));
            let interim = self.add(spec, common);
            self.require_order(Some(interim), change);
        }
        Ok(())
    }

    /// Reaches a saved pair that breaks its rule: `value` under a mode that allows it, then `mode`.
    async fn detour(
        &mut self,
        spec: &'static Spec,
        controller: &'static Spec,
        rule: Rule,
        (value, mode): (i32, i32),
    ) -> Result<()> {
        // The highest, because `TR=1` serves the exposure's detour too.
        let allowing = (controller.min..=controller.max).rev().find(|&it| rule.holds(value, it));
        let Some(allowing) = allowing.filter(|_| self.may_detour) else {
            let code = spec.code;
            let other = controller.code;
            let when = spec.availability().unwrap_or_default();
            return Err(Error::Invalid(format!(
                "{code}={value} and {other}={mode} cannot stand together ({code}: {when}); \
                 set both in one go"
            )));
        };
        let Some(own) = self.step_of(spec) else { return Ok(()) };
        if !rule.holds(value, self.current_value(controller).await?) {
            let opening = self.add(controller, allowing);
            self.keep_in_range(spec, rule, (value, allowing), Some(opening)).await?;
            self.require_order(Some(opening), Some(own));
        }
        let closing = self.step_of(controller).unwrap_or_else(|| self.add(controller, mode));
        self.require_order(Some(own), Some(closing));
        Ok(())
    }

    /// Keeps the exposure inside the line period on the way, and warns if it ends up outside.
    async fn fit_exposure(&mut self, sensor: Sensor) -> Result<Option<String>> {
        let period = LINE_RATE.of(sensor).spec();
        let exposure = EXPOSURE.of(sensor).spec();
        let period_step = self.step_of(period);
        let exposure_step = self.step_of(exposure);
        let Some((mode, Rule::WrittenWhen(in_use))) = exposure.controller() else {
            return Ok(None);
        };
        match (period_step, exposure_step) {
            (None, None) => return Ok(None),
            (Some(_), Some(_))
                if self.final_value(period).await? < self.current_value(period).await? =>
            {
                self.require_order(exposure_step, period_step);
            }
            _ => self.require_order(period_step, exposure_step),
        }
        if self.final_value(mode).await? != in_use {
            return Ok(None);
        }
        let longest = self.final_value(period).await?.saturating_sub(READOUT_CLOCKS);
        let clocks = match self.final_value(exposure).await {
            Err(Error::Refused { .. }) => return Ok(None),
            clocks => clocks?,
        };
        Ok((clocks > longest).then(|| {
            format!(
                "{}={clocks} does not fit in the line period: {} probably allows at most {longest}",
                exposure.code, period.code
            )
        }))
    }

    /// Warns if the steps touch a sensor's switches, and leave them in an unlisted combination.
    async fn check_conversion_gain(&mut self, sensor: Sensor) -> Result<Option<String>> {
        let gain = CONVERSION_GAIN.of(sensor).spec();
        let is_touched = |all: &[&Spec; 3]| all.iter().any(|it| self.step_of(it).is_some());
        let Some(switches) = gain.switches().filter(is_touched) else { return Ok(None) };
        let (mut states, mut shown) = ([0; 3], String::new());
        for (state, switch) in states.iter_mut().zip(switches) {
            *state = self.final_value(switch).await?;
            shown += &format!("{}={state} ", switch.code);
        }
        Ok((ConversionGain::of(states) == ConversionGain::Unlisted).then(|| {
            let name = gain.name;
            let values = gain.values();
            format!(
                "{shown}is a combination that JAI's manual does not list; {name} takes {values}"
            )
        }))
    }
}

/// The error for a command that cannot be written while its controller is `mode`.
pub(super) fn unavailable(spec: &Spec, controller: &Spec, mode: i32) -> Error {
    let when = spec.availability().unwrap_or_default();
    Error::Invalid(format!("{} {when}, not {}={mode}", spec.code, controller.code))
}
