//! The verbs that take DaemonCLI's words.

use axiom_daemon_proto::wire::Message;
use axiom_daemon_proto::{Client, Words};

use super::{Axiom, settings};
use crate::base::failure::{Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::verbs;
use crate::verbs::camera::Change;

pub async fn run(camera: &mut Axiom, words: Words, context: &Context) -> Result<()> {
    match words {
        Words::Get(name) => verbs::settings::get(camera, &[name], context).await,
        Words::Set(name, value) => {
            verbs::settings::set(camera, &[Change { name, value }], context).await
        }
        Words::Reset => {
            let _whole = context.stop.defer("some of the values may have been reset");
            let mut taken = Record::default();
            let result = settings::reset(camera.client()?, &mut taken).await;
            if taken.0.is_empty() {
                return result;
            }
            context.console.assignments(&taken);
            result.map_err(|failure| failure.after_setting(&taken))
        }
        Words::Inquiry(request) => {
            let text = camera.client()?.raw(&request).await?.into_result()?.value1;
            let json = serde_json::from_str(&text).unwrap_or(serde_json::Value::from(text));
            context.console.result([json.to_string()], &json);
            Ok(())
        }
        _ => Err(Failure::usage("camctl cannot do this yet")),
    }
}

/// Prints the reply's fields that are not empty.
pub async fn raw(client: &mut Client, words: &[String], mut print: impl FnMut(&str)) -> Result<()> {
    let words: Vec<&str> = match words {
        [line] => line.split_whitespace().collect(),
        _ => words.iter().map(String::as_str).collect(),
    };
    let reply = client.raw(&Message::from_words(&words)?).await?;
    for (name, text) in reply.fields().iter().filter(|(_, text)| !text.is_empty()) {
        print(&format!("{name}={text}"));
    }
    Ok(reply.into_result().map(drop)?)
}
