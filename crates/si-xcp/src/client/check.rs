//! Tries on a camera what the driver takes from the document without proof.

use camcore::{Classified, FailureClass, Finding};

use super::Client;
use crate::wire::WireError;
use crate::{Command, Error, Item, Result, Scale, UnitType};

impl Client {
    /// Tries each assumption that a query can test. It changes nothing.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        let Some(checked_crc) = self.serial().map(|serial| serial.checks_crc) else {
            self.files().await?;
            let report = self.report().await.map(|report| format!("{} %", report.percent));
            let mut findings = vec![outcome("acq.xml has a Readout Percent", report)?];
            findings.extend(self.check_descriptions().await?);
            return Ok(findings);
        };
        self.set_crc_check(true);
        let listed = self.document(super::serial::FILE_LIST).await;
        let has_other_crc =
            matches!(listed, Err(Error::Corrupt { cause: WireError::Crc { .. }, .. }));
        // The other assumptions can be tried without it.
        self.set_crc_check(checked_crc && !has_other_crc);
        let others = match listed {
            Err(error) if !has_other_crc => Err(error),
            _ => self.check_descriptions().await,
        };
        self.set_crc_check(checked_crc);
        let mut findings = others?;
        let seen = if has_other_crc { "it differs: use --no-crc" } else { "it matches" };
        let assumption = "a file ends in its byte count and the CRC-32 assumed";
        findings.insert(0, Finding::new(assumption, !has_other_crc, seen));
        Ok(findings)
    }

    async fn check_descriptions(&mut self) -> Result<Vec<Finding>> {
        let items = self.items().await?;
        let all = |assumption: &str, is_against: fn(&Item) -> bool| {
            let against: Vec<&str> =
                items.iter().filter(|it| is_against(it)).map(Item::label).collect();
            verdict(assumption, &against, items.len())
        };
        let files = &self.catalog.descriptions;
        let unserved = files.iter().filter(|file| file.kind == Some(crate::xml::Kind::Unknown));
        let unserved: Vec<&str> = unserved.map(|file| file.entry.name.as_str()).collect();
        let mut findings = vec![
            verdict("each listed description is served", &unserved, files.len()),
            all("each unit type is one of the 17", |it| matches!(it.unit, UnitType::Unknown(_))),
            all("each setting's value is within its own limits", |item| {
                item.is_restorable()
                    && !item.raw.is_empty()
                    && item.with_value(&item.raw, Scale::Raw).is_err()
            }),
            all("each bit field has a bit for each of its names", |item| item.has_spare_names),
            self.check_quick_forms().await?,
        ];
        let queries = [
            (Command::Cooler, "the cooler's command alone answers with its state"),
            (Command::Remaining, "the remaining exposure is answered with a number"),
        ];
        for (command, assumption) in queries {
            findings.push(match self.optional(command).await? {
                Some(command) => outcome(assumption, self.number(&command).await)?,
                None => Finding::new(assumption, None, "the camera has no such command"),
            });
        }
        Ok(findings)
    }

    async fn check_quick_forms(&mut self) -> Result<Finding> {
        const ASSUMPTION: &str = "each quick form has values of its full file";
        let (mut against, mut count) = (Vec::new(), 0);
        self.catalog.distrust_all();
        for file in self.files_in(None).await? {
            let Some(name) = self.catalog.descriptions[file].quick.clone() else { continue };
            count += 1;
            let quick = self.served(&name).await?.unwrap_or_default();
            self.catalog.update(file, quick);
            if !self.catalog.places(file).any(|place| self.catalog.is_current(place)) {
                against.push(name);
            }
        }
        let against: Vec<&str> = against.iter().map(String::as_str).collect();
        Ok(verdict(ASSUMPTION, &against, count))
    }
}

fn verdict(assumption: &str, against: &[&str], count: usize) -> Finding {
    match against {
        [] if count == 0 => Finding::new(assumption, None, "the camera has none"),
        [] => Finding::new(assumption, true, format!("all {count}")),
        _ => Finding::new(assumption, false, format!("not {}", against.join(", "))),
    }
}

/// A wrong or missing answer is a finding. A lost link is a failure.
fn outcome(assumption: &str, answer: Result<impl ToString>) -> Result<Finding> {
    match answer {
        Ok(seen) => Ok(Finding::new(assumption, true, seen)),
        Err(error @ Error::LinkLost(_)) => Err(error),
        Err(error) if error.class() == FailureClass::Unreachable => Err(error),
        Err(error) => Ok(Finding::new(assumption, false, error)),
    }
}
