//! Tries on a camera what the driver takes from the document without proof.

use camcore::Finding;
use camcore::text::counted;

use super::Client;
use super::plan::READOUT_CLOCKS;
use crate::commands::{self, ConversionGain, EXPOSURE, LINE_RATE, LUT_DATA, Rule, Sensor, Spec};
use crate::{Reference, Result, Value};

/// The codes that the document misprints.
const MISPRINTED: [&str; 2] = ["GA2T1", "PBS2"];

struct Answers(Vec<(Reference, Result<Value>)>);

impl Client {
    /// Tries each assumption that a query can test. It changes nothing, and steps no hidden index.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        let mut answers = Answers(Vec::new());
        for reference in commands::all().chain(commands::derived()).flat_map(Reference::all_of) {
            let answer = self.query(reference).await;
            // A camera that has stopped answering is a failure, not a finding.
            self.ensure_synchronized().await?;
            answers.0.push((reference, answer));
        }
        let mut findings = answers.findings();

        let lut = LUT_DATA.of(Sensor::One);
        let values = self.read_pass(lut, |_| {}).await.map(|it| counted(it.len(), "value"));
        findings.push(outcome("one query returns a whole look-up table", values));
        let lines = self.status().await.map(|lines| counted(lines.len(), "line"));
        findings.push(outcome("ST? is answered, and the line then falls quiet", lines));
        Ok(findings)
    }
}

fn outcome(assumption: &str, outcome: Result<String>) -> Finding {
    Finding::new(assumption, outcome.is_ok(), outcome.unwrap_or_else(|error| error.to_string()))
}

impl Answers {
    fn number(&self, spec: &Spec) -> Option<i32> {
        let (_, answer) = self.0.iter().find(|(reference, _)| reference.spec() == spec)?;
        answer.as_ref().ok()?.as_integer()
    }

    fn is_unavailable(&self, spec: &Spec) -> bool {
        matches!(spec.controller(), Some((controller, Rule::WrittenWhen(needed)))
            if self.number(controller) != Some(needed))
    }

    /// `holds` says whether an answer bears the assumption out, or `None` if it has no bearing.
    fn finding(
        &self,
        assumption: &str,
        holds: impl Fn(Reference, &Result<Value>) -> Option<bool>,
    ) -> Finding {
        let results: Vec<_> =
            self.0.iter().filter_map(|(it, answer)| Some((it, holds(*it, answer)?))).collect();
        let against: Vec<_> =
            results.iter().filter(|(_, held)| !held).map(|(it, _)| it.to_string()).collect();
        match (results.len(), against.len()) {
            (0, _) => Finding::new(assumption, None, "none in this state"),
            (count, 0) => Finding::new(assumption, true, format!("all {count}")),
            _ => Finding::new(assumption, false, format!("not {}", against.join(", "))),
        }
    }

    fn findings(&self) -> Vec<Finding> {
        vec![
            self.finding("each query of the table is answered readably", |it, answer| {
                (!self.is_unavailable(it.spec())).then_some(answer.is_ok())
            }),
            self.finding("each number is in the document's range", |it, answer| {
                Some(it.spec().allows(answer.as_ref().ok()?.as_integer()?))
            }),
            self.finding("sensor 2 answers to GA2T1? and PBS2?", |it, answer| {
                MISPRINTED.contains(&it.spec().code).then_some(answer.is_ok())
            }),
            self.finding("a setting that is not available can be queried", |it, answer| {
                self.is_unavailable(it.spec()).then_some(answer.is_ok())
            }),
            self.finding("each lens's values can be queried by its number", |it, answer| {
                it.lens.map(|_| answer.is_ok())
            }),
            self.finding("each conversion gain is one that the manual lists", |it, answer| {
                it.spec().switches()?;
                Some(ConversionGain::switches_for(answer.as_ref().ok()?).is_some())
            }),
            self.finding(
                "an exposure in use is at most the line period less 34 clocks",
                |it, _| {
                    let sensor = it.spec().sensor?;
                    let exposure = EXPOSURE.of(sensor).spec();
                    let longest =
                        self.number(LINE_RATE.of(sensor).spec())?.saturating_sub(READOUT_CLOCKS);
                    (it.spec() == exposure && !self.is_unavailable(exposure))
                        .then_some(self.number(exposure)? <= longest)
                },
            ),
        ]
    }
}
