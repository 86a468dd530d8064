//! All that the page shows. `page/app.js` declares the same fields.

use serde::Serialize;

use crate::settings::{REGISTER_COUNT, Setting, names_in};
use crate::{Client, Error, Result};

#[derive(Serialize)]
pub struct State {
    daemon: String,
    settings: Vec<SettingState>,
    registers: Vec<Register>,
}

#[derive(Serialize)]
struct SettingState {
    name: String,
    meaning: String,
    unit: Option<&'static str>,
    location: Option<String>,
    range: Option<(f64, f64)>,
    choices: Vec<(String, &'static str)>,
    writable: bool,
    value: Option<String>,
}

#[derive(Serialize)]
struct Register {
    index: u8,
    value: u16,
    names: Vec<&'static str>,
}

impl State {
    /// With every register as it was last read.
    pub async fn of(client: &mut Client) -> Result<Self> {
        let mut settings = Vec::new();
        for setting in client.settings().await? {
            settings.push(SettingState::of(&setting, client).await?);
        }
        let daemon = client.daemon_kind().await?.to_string();
        let register = |index| {
            let value = client.last_read.get(index)?;
            Some(Register { index, value, names: names_in(index) })
        };
        Ok(Self { daemon, settings, registers: (0..REGISTER_COUNT).filter_map(register).collect() })
    }
}

impl SettingState {
    async fn of(setting: &Setting, client: &mut Client) -> Result<Self> {
        let is_read =
            setting.registers().iter().all(|&index| client.last_read.get(index).is_some());
        let value = match client.value(setting).await {
            Err(Error::Refused { .. }) => None,
            value => Some(value?.to_string()).filter(|_| is_read),
        };
        Ok(Self {
            name: setting.name().into(),
            meaning: setting.meaning().into(),
            unit: setting.unit(),
            location: setting.location(),
            range: setting.range(),
            choices: setting.choices(),
            writable: setting.is_writable(),
            value,
        })
    }
}
