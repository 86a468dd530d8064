//! Tries on a camera what the driver takes from the document without proof.

use camcore::{Classified, FailureClass, Finding};

use super::{Camera, commands, search, settings};
use crate::client::protocol::SERIAL_FILE_LIST;
use crate::wire::WireError;
use crate::{Command, Error, Item, Result, Scale, UnitType};

/// `report` is the Readout Percent of `acq.xml`, or why there is none.
pub async fn check_http(camera: &mut Camera, report: Result<f64>) -> Result<Vec<Finding>> {
    let percent = report.map(|percent| format!("{percent} %"));
    let mut findings = vec![outcome("acq.xml has a Readout Percent", percent)?];
    findings.extend(check_descriptions(camera).await?);
    Ok(findings)
}

pub async fn check_serial(camera: &mut Camera) -> Result<Vec<Finding>> {
    let checked_crc = camera.protocol.checks_crc();
    camera.protocol.set_crc_check(true);
    let listed = camera.protocol.document(SERIAL_FILE_LIST).await;
    let has_other_crc = matches!(listed, Err(Error::Corrupt { cause: WireError::Crc { .. }, .. }));
    // The other assumptions can be tried without it.
    camera.protocol.set_crc_check(checked_crc && !has_other_crc);
    let others = match listed {
        Err(error) if !has_other_crc => Err(error),
        _ => check_descriptions(camera).await,
    };
    camera.protocol.set_crc_check(checked_crc);
    let mut findings = others?;
    let seen = if has_other_crc { "it differs: use --no-crc" } else { "it matches" };
    let assumption = "a file ends in its byte count and the CRC-32 assumed";
    findings.insert(0, Finding::new(assumption, !has_other_crc, seen));
    Ok(findings)
}

async fn check_descriptions(camera: &mut Camera) -> Result<Vec<Finding>> {
    let items = settings::items(camera).await?;
    let all = |assumption: &str, is_against: fn(&Item) -> bool| {
        let against: Vec<&str> =
            items.iter().filter(|it| is_against(it)).map(Item::label).collect();
        verdict(assumption, &against, items.len())
    };
    let files = camera.catalog.descriptions();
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
        check_quick_forms(camera).await?,
    ];
    let queries = [
        (Command::Cooler, "the cooler's command alone answers with its state"),
        (Command::Remaining, "the remaining exposure is answered with a number"),
    ];
    for (command, assumption) in queries {
        findings.push(match commands::optional(camera, command).await? {
            Some(command) => outcome(assumption, commands::number(camera, &command).await)?,
            None => Finding::new(assumption, None, "the camera has no such command"),
        });
    }
    Ok(findings)
}

async fn check_quick_forms(camera: &mut Camera) -> Result<Finding> {
    const ASSUMPTION: &str = "each quick form has values of its full file";
    let mut against = Vec::new();
    let mut count = 0;
    camera.catalog.distrust_all();
    for file in search::files_in(camera, None).await? {
        let Some(name) = camera.catalog.description(file).quick.clone() else { continue };
        count += 1;
        let quick = camera.protocol.served(&name).await?.unwrap_or_default();
        camera.catalog.update(file, quick);
        if !camera.catalog.places(file).any(|place| camera.catalog.is_current(place)) {
            against.push(name);
        }
    }
    let against: Vec<&str> = against.iter().map(String::as_str).collect();
    Ok(verdict(ASSUMPTION, &against, count))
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
