//! Tries on a camera what the driver takes from the document without proof.

use camcore::Finding;

use super::protocol::{Protocol, Server};
use crate::params::{self, Access, Assignment};
use crate::wire::Reference;
use crate::{Error, Result};

pub async fn findings(protocol: &mut Protocol) -> Result<Vec<Finding>> {
    // A camera that says nothing at all is a failure, not a finding.
    protocol.get(params::IT).await?;
    let server = protocol.server().await?;
    let readable =
        params::ALL.iter().filter(|spec| spec.access != Access::SendOnly && server.has(spec.name));
    let names: Vec<Reference> = readable.flat_map(|spec| spec.references()).collect();
    let answers = protocol.inquire_all(&names).await?;
    let finding = |assumption: &str, is_against: fn(&Error) -> bool| {
        let against =
            names.iter().zip(&answers).filter(|(_, it)| it.as_ref().is_err_and(is_against));
        let against: Vec<String> = against.map(|(name, _)| name.to_string()).collect();
        match &against[..] {
            [] => Finding::new(assumption, true, format!("all {}", names.len())),
            _ => Finding::new(assumption, false, format!("not {}", against.join(", "))),
        }
    };
    let mut findings = vec![
        finding("inquiries sent together are all answered", |it| {
            matches!(it, Error::Timeout { .. })
        }),
        finding("each parameter of the table exists", |it| matches!(it, Error::Refused { .. })),
        finding("each value has the table's type", |it| matches!(it, Error::WrongType(_))),
    ];

    if server == Server::Camera {
        findings.extend(findings_on_ramp_and_clock(protocol).await);
    }
    let unknown = protocol.inquire(&Reference::new("no_such_name", &[])).await;
    let is_refused = matches!(unknown, Err(Error::Refused { .. }));
    findings.push(Finding::new("an unknown name is refused", is_refused, shown(&unknown)));
    Ok(findings)
}

async fn findings_on_ramp_and_clock(protocol: &mut Protocol) -> [Finding; 2] {
    let ramp = protocol.get(params::TR_LIMITED).await;
    let date = protocol.get(params::DATE).await;
    let has_no_zone = date.as_ref().ok().map(|date| Assignment::parse("date", date).is_ok());
    [
        Finding::new("the ramp is called tr_limited", ramp.is_ok(), shown(&ramp)),
        Finding::new("date is YYYY-MM-DDThh:mm:ss, with no zone", has_no_zone, shown(&date)),
    ]
}

fn shown(answer: &Result<impl ToString>) -> String {
    answer.as_ref().map_or_else(Error::to_string, ToString::to_string)
}
