//! Samples, and the table that they go into.

use anyhow::Result;

pub struct Samples(pub Vec<f64>);

impl Samples {
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted[sorted.len() / 2] + sorted[(sorted.len() - 1) / 2]) / 2.0
    }

    /// The median, with the least and the greatest sample.
    fn spread(&self) -> String {
        let extreme = |pick: fn(f64, f64) -> f64| self.0.iter().copied().fold(f64::NAN, pick);
        format!("{:.2} ({:.2} to {:.2})", self.median(), extreme(f64::min), extreme(f64::max))
    }
}

/// camctl's samples and its limit's, taken in turns.
pub struct Pairs(pub Vec<(f64, f64)>);

impl Pairs {
    /// Who goes first changes each round, so that neither always finds the caches warm.
    pub fn alternate(
        rounds: usize,
        mut ours: impl FnMut() -> Result<f64>,
        mut limit: impl FnMut() -> Result<f64>,
    ) -> Result<Self> {
        let round = |index: usize| match index % 2 {
            0 => Ok((ours()?, limit()?)),
            _ => limit().and_then(|limit| Ok((ours()?, limit))),
        };
        (0..rounds).map(round).collect::<Result<_>>().map(Self)
    }

    fn each(&self, of: impl Fn(f64, f64) -> f64) -> Samples {
        Samples(self.0.iter().map(|&(ours, limit)| of(ours, limit)).collect())
    }

    fn medians(&self, unit: &str) -> String {
        let (ours, limit) =
            (self.each(|ours, _| ours).median(), self.each(|_, limit| limit).median());
        let decimals = if limit < 100.0 { 2 } else { 0 };
        format!("{ours:.decimals$} and {limit:.decimals$} {unit}")
    }

    pub fn report_ratio(&self, work: &str, unit: &str, target: Target) {
        row(work, &self.medians(unit), &self.each(|ours, limit| ours / limit), "times", target);
    }

    pub fn report_excess(&self, work: &str, unit: &str, target: Target) {
        row(
            work,
            &self.medians(unit),
            &self.each(|ours, limit| ours - limit),
            &format!("{unit} more"),
            target,
        );
    }
}

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

pub fn heading() {
    println!(
        "| Work, and what it is beside | Medians | Result: median (range) | Target |\n|---|---|---|---|"
    );
}

pub fn row(work: &str, medians: &str, result: &Samples, unit: &str, target: Target) {
    let verdict = |is_met| if is_met { "met" } else { "**missed**" };
    let target = match target {
        Target::AtLeast(least) => {
            format!("at least {least}: {}", verdict(result.median() >= least))
        }
        Target::AtMost(most) => format!("at most {most}: {}", verdict(result.median() <= most)),
        Target::None => "none".into(),
    };
    println!("| {work} | {medians} | {} {unit} | {target} |", result.spread());
}
