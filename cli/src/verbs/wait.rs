//! `wait`: until conditions hold.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::time::Duration;

use camcore::{deadline, text};
use serde_json::json;
use tokio::time::Instant;

use super::reader::Reader;
use super::watch::Schedule;
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::{Record, Value};
use crate::context::Context;
use crate::context::options::{duration, positive_duration};
use crate::context::sharing::Role;
use crate::verbs::camera::{Camera, Change};

/// Each with the outcomes that satisfy it. One that starts another comes after it.
const OPERATORS: [(&str, &[Ordering]); 7] = [
    ("<=", &[Less, Equal]),
    (">=", &[Greater, Equal]),
    ("==", &[Equal]),
    ("!=", &[Less, Greater]),
    ("<", &[Less]),
    (">", &[Greater]),
    ("=", &[Equal]),
];

#[derive(clap::Args)]
pub struct Args {
    /// NAME, one of < <= = != >= >, and a value. Quote it for the shell
    #[arg(required = true, value_name = "CONDITION", value_parser = Condition::parse)]
    conditions: Vec<Condition>,
    /// End when any of the conditions holds, and not only when all do
    #[arg(long)]
    any: bool,
    /// Exit 1 after this long [default: no limit]
    #[arg(long = "for", value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    limit: Option<Duration>,
    /// How long that must last without a break
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = duration, allow_hyphen_values = true)]
    stable: Duration,
    /// The time between polls
    #[arg(long, value_name = "TIME", default_value = "0.5s", value_parser = positive_duration, allow_hyphen_values = true)]
    every: Duration,
    /// Outlive a lost link, trying again at each poll
    #[arg(long)]
    reconnect: bool,
}

#[derive(Debug, Clone)]
struct Condition {
    name: String,
    accepted: &'static [Ordering],
    value: Value,
    /// Whether the camera takes the value for this setting, whatever it looks like.
    is_known: bool,
    /// Whether the camera has been asked about the value.
    is_translated: bool,
    /// Whether the translation has turned the order around, as from a frequency to a period.
    is_reversed: bool,
}

impl Condition {
    fn parse(typed: &str) -> Result<Self, &'static str> {
        let usage = "write NAME, one of < <= = != >= >, and a value, in quotes: 'tc<=-14.5'";
        let split = |(at, _)| {
            let (name, rest) = typed.split_at(at);
            OPERATORS.iter().find_map(|&(sign, accepted)| {
                Some((name.trim(), accepted, rest.strip_prefix(sign)?.trim()))
            })
        };
        let (name, accepted, value) = typed.char_indices().find_map(split).ok_or(usage)?;
        if name.is_empty() || value.is_empty() || value.starts_with(['<', '>', '=']) {
            return Err(usage);
        }
        Ok(Self {
            name: name.into(),
            accepted,
            value: value.into(),
            is_known: false,
            is_translated: false,
            is_reversed: false,
        })
    }

    /// Lets the camera translate a choice's name or a time with a unit, and round what must be equal.
    async fn translate<C: Camera>(&mut self, camera: &mut Reader<'_, C>) -> Result<()> {
        let typed = self.value.to_string();
        let is_number = text::parse_real(&typed).is_ok();
        if is_number && !self.is_equality() {
            return Ok(());
        }
        let entry = Change { name: self.name.clone(), value: typed };
        match camera.translate(&entry).await {
            Ok(value) => {
                self.value = value;
                self.is_known = true;
                self.is_reversed = C::is_reciprocal(&entry);
            }
            Err(failure) if failure.exit != Exit::Usage => return Err(failure),
            Err(_) if is_number => {}
            Err(refusal) => self.check_untranslated(camera, refusal).await?,
        }
        Ok(())
    }

    /// A mistyped choice would never hold, or with `!=` always. What cannot be set is also refused
    /// for being read-only, which says nothing about the value.
    async fn check_untranslated(
        &mut self,
        camera: &mut Reader<'_, impl Camera>,
        refusal: Failure,
    ) -> Result<()> {
        let Self { name, value, .. } = self;
        let own_names = camera.get(std::slice::from_ref(name)).await?;
        let is_meant = |other: &String| own_names.0.iter().any(|(own, _)| own == other);
        let mut settings = camera.list().await?.into_iter();
        let Some(setting) = settings.find(|it| is_meant(&it.name) || it.alias.iter().any(is_meant))
        else {
            return Ok(());
        };
        let is_choice =
            setting.choices.iter().any(|it| it.eq_ignore_ascii_case(&value.to_string()));
        let celsius = text::parse_celsius(&value.to_string()).ok();
        if let Some(celsius) = celsius.filter(|_| setting.unit.as_deref() == Some("°C")) {
            *value = celsius.into();
            Ok(())
        } else if is_choice || number(value).is_ok() {
            Ok(())
        } else if !setting.choices.is_empty() {
            Err(Failure::usage(format!("{name} has {}, not {value}", setting.choices.join("|"))))
        } else if setting.writable && setting.kind != "text" {
            Err(refusal)
        } else {
            Ok(())
        }
    }

    fn is_equality(&self) -> bool {
        self.accepted.contains(&Less) == self.accepted.contains(&Greater)
    }

    fn holds(&self, actual: &Value) -> Result<bool> {
        let Self { name, accepted, value, is_known, .. } = self;
        let ordering = match (number(actual), number(value), actual) {
            (Ok(actual), Ok(wanted), _) if self.is_reversed => wanted.partial_cmp(&actual),
            (Ok(actual), Ok(wanted), _) => actual.partial_cmp(&wanted),
            (_, Err(why), Value::Integer(_) | Value::Real(_)) if !is_known => {
                return Err(Failure::usage(format!("{name} is a number, and {why}")));
            }
            _ if self.is_equality() => {
                Some(actual.to_string().to_lowercase().cmp(&value.to_string().to_lowercase()))
            }
            _ => {
                return Err(Failure::usage(format!(
                    "{name} is {actual}, and compares with {value} only by = and !="
                )));
            }
        };
        Ok(ordering.is_some_and(|ordering| accepted.contains(&ordering)))
    }
}

fn number(value: &Value) -> Result<f64, text::BadValue> {
    match value {
        Value::Real(number) => Ok(*number),
        Value::Flag(flag) => Ok(f64::from(*flag)),
        other => {
            let typed = other.to_string();
            text::parse_integer(&typed)
                .map(|number| number as f64)
                .or_else(|_| text::parse_real(&typed))
        }
    }
}

pub async fn run(camera: &mut impl Camera, mut args: Args, context: &Context) -> Result<()> {
    let give_up = deadline::after(args.limit.unwrap_or(Duration::MAX));
    context.sharing.set_time_limit(give_up);
    let camera = &mut Reader::new(camera, Role::Watching, context);
    let bar = context.console.progress("waiting", None);
    let mut schedule = Schedule::new(args.every);
    let mut holding_since = None;
    loop {
        let polled = poll(camera, &mut args.conditions).await;
        let polled =
            if args.reconnect { camera.outlive_outage(polled).await? } else { Some(polled?) };
        // Nothing holds while the link is lost.
        let (values, verdicts) = polled.unwrap_or((Record::default(), vec![false]));
        let is_met = if args.any { verdicts.contains(&true) } else { !verdicts.contains(&false) };
        holding_since = holding_since.or(Some(Instant::now())).filter(|_| is_met);
        let held = holding_since.is_some_and(|since| since.elapsed() >= args.stable);

        let lines: Vec<String> =
            values.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let state = if lines.is_empty() { "a lost link".into() } else { lines.join(", ") };
        if held || Instant::now() >= give_up {
            context.console.result(&lines, &json!({ "held": held, "values": values }));
            let late = Failure::new(Exit::Unmet, format!("time ran out at {state}"));
            return if held { Ok(()) } else { Err(late) };
        }
        bar.set_message(crate::base::console::printable(&state));
        camera.pause_until(schedule.next().min(give_up)).await;
    }
}

/// The values, and whether each condition holds.
async fn poll(
    camera: &mut Reader<'_, impl Camera>,
    conditions: &mut [Condition],
) -> Result<(Record, Vec<bool>)> {
    for condition in conditions.iter_mut().filter(|it| !it.is_translated) {
        condition.translate(camera).await?;
        condition.is_translated = true;
    }
    let names: Vec<String> = conditions.iter().map(|condition| condition.name.clone()).collect();
    let mut values = camera.get(&names).await?;
    if values.0.len() != names.len() {
        return Err(Failure::usage("a condition is about one value, not a whole array"));
    }
    let verdicts = conditions.iter().zip(&values.0).map(|(it, (_, value))| it.holds(value));
    let verdicts = verdicts.collect::<Result<_>>()?;
    values.keep_last_of_each();
    Ok((values, verdicts))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(condition: &str, actual: impl Into<Value>) -> Result<bool> {
        Condition::parse(condition).unwrap().holds(&actual.into())
    }

    #[test]
    fn each_operator_at_and_around_its_value() {
        let cases = [
            ("<", "TFF"),
            ("<=", "TTF"),
            ("=", "FTF"),
            ("==", "FTF"),
            ("!=", "TFT"),
            (">=", "FTT"),
            (">", "FFT"),
        ];
        for (sign, expected) in cases {
            let condition = format!("CCD 0 Temp. {sign}-14.5");
            let verdict = |actual: f64| if holds(&condition, actual).unwrap() { 'T' } else { 'F' };
            assert_eq!(String::from_iter([-15.0, -14.5, -2.0].map(verdict)), expected, "{sign}");
            assert_eq!(verdict(f64::NAN), 'F');
        }
    }

    #[test]
    fn what_can_never_be_decided_is_refused() {
        assert!(holds("Name=CAM1", "cam1").unwrap());
        assert!(holds("tc<=-14,5", 0.0).unwrap_err().message.contains("comma"));
        assert!(holds("Name<5", "cam1").is_err());
        for typed in ["tc", "tc<", "<5", "tc=<5"] {
            assert!(Condition::parse(typed).is_err(), "{typed}");
        }
    }
}
