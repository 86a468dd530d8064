//! Tries on a camera what the driver takes for granted.

use camcore::Finding;

use super::Client;
use crate::Result;
use crate::settings::{self, Assignment, Kind, Setting, Value};
use crate::wire::{GET, IMAGE_SENSOR, Message};

impl Client {
    /// Tries each assumption that a query can test. It changes nothing.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        let offered = Setting::all_with(&self.handshake().await?);
        let values = self.get_all(settings::ALL).await?;
        let mut findings = Vec::new();
        let mut undocumented = Vec::new();
        for ((known, offered), value) in settings::ALL.iter().zip(&offered).zip(&values) {
            let is_documented = !known.is_writable() || Assignment::new(known, value).is_ok();
            match known.kind {
                Kind::Gain(..) => findings.extend(gain_findings(known, offered, value)),
                Kind::Exposure => findings.push(Finding::new(
                    "registers 82, 85 and 118 give the exposure a length",
                    matches!(value, &Value::Real(seconds) if seconds > 0.0),
                    value,
                )),
                _ if is_documented => {}
                _ => undocumented.push(format!("{}={value}", known.name())),
            }
        }
        findings.push(Finding::new(
            "each register field holds a value that the document allows",
            undocumented.is_empty(),
            if undocumented.is_empty() { "all do".into() } else { undocumented.join(", ") },
        ));
        let unknown = self.raw(&Message::request(IMAGE_SENSOR, GET, "no_such_name")).await?;
        findings.push(Finding::new(
            "an unknown parameter is refused",
            !unknown.is_success(),
            format!("{} {}", unknown.status, unknown.message).trim(),
        ));
        Ok(findings)
    }
}

fn gain_findings(known: &Setting, offered: &Setting, value: &Value) -> [Finding; 2] {
    let name = known.name();
    let listed = offered.offer.as_ref().map(|offer| offer.possible_values.join(" "));
    [
        Finding::new(
            &format!("the handshake lists the document's values for {name}"),
            listed.is_some() && offered.choices() == known.choices(),
            listed.unwrap_or_else(|| "none".into()),
        ),
        Finding::new(
            &format!("the register of {name} holds a known gain"),
            Assignment::new(known, value).is_ok(),
            value,
        ),
    ]
}
