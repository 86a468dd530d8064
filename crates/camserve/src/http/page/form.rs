//! The fields of a query or of a command.

use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

use axum::http::Uri;

use crate::http::transfer::{Refusal, bad_request};
use crate::settings::Settings;

pub(super) struct Form(HashMap<String, String>);

impl Form {
    pub fn of(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub fn of_query(uri: &Uri) -> Self {
        Self::of(uri.query().unwrap_or_default().as_bytes())
    }

    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, Refusal> {
        let parsed = self.0.get(name).map(|text| text.parse()).transpose();
        parsed.map_err(|error| bad_request(format!("{name}: {error}")))
    }

    pub fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Refusal> {
        self.optional(name)?.ok_or_else(|| bad_request(format!("{name} is missing")))
    }

    pub fn settings(&self) -> Result<Settings, Refusal> {
        let mut settings = Settings::new(self.required("seconds")?);
        settings.kind = self.optional("kind")?.unwrap_or(settings.kind);
        settings.binning = self.optional("binning")?.unwrap_or(settings.binning);
        settings.readout_mode = self.optional("mode")?.unwrap_or(settings.readout_mode);
        settings.subframe = self.optional("subframe")?;
        Ok(settings)
    }
}
