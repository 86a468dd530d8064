//! The config file: defaults for all cameras, for each kind, and for cameras with a name.

use std::path::{Path, PathBuf};
use std::time::Duration;

use camfile::{Template, UserCard};

use crate::base::failure::{Failure, Result};
use crate::base::record::Value;
use crate::base::system::folders;
use crate::context::document::{self, Entry};
use crate::context::options::{cooling_rate, expand_home, positive_duration};

const DEFAULTS: [&str; 6] = ["timeout", "out", "name", "preview", "headers", "cooling_rate"];

/// What the config says about one camera. What only image files need fails only once they do.
#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub address: Option<String>,
    pub timeout: Option<Duration>,
    pub out: Option<PathBuf>,
    pub name: Option<Result<Template>>,
    pub preview: Option<bool>,
    /// In °C a minute.
    pub cooling_rate: Option<f64>,
    /// Each under its key in capitals, the more general first.
    headers: Vec<(String, Result<UserCard>)>,
}

impl Profile {
    /// This profile, with `general` filling its gaps.
    fn over(&self, general: &Self) -> Self {
        Self {
            address: self.address.clone().or(general.address.clone()),
            timeout: self.timeout.or(general.timeout),
            out: self.out.clone().or(general.out.clone()),
            name: self.name.clone().or(general.name.clone()),
            preview: self.preview.or(general.preview),
            cooling_rate: self.cooling_rate.or(general.cooling_rate),
            headers: [&general.headers[..], &self.headers].concat(),
        }
    }

    /// The config's header cards that are `wanted` and that no more specific one replaces, and then
    /// those from the command line.
    pub fn cards_under(
        &self,
        typed: &[UserCard],
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<UserCard>> {
        let stays = |&(index, (key, card)): &(usize, &(String, Result<UserCard>))| {
            let later = self.headers[index + 1..].iter().map(|(key, _)| key.as_str());
            let is_replaced =
                later.chain(typed.iter().map(UserCard::key)).any(|other| other == key);
            wanted(key) && (!is_replaced || card.as_ref().is_ok_and(UserCard::may_repeat))
        };
        let own = self.headers.iter().enumerate().filter(stays).map(|(_, (_, card))| card.clone());
        own.chain(typed.iter().cloned().map(Ok)).collect()
    }

    /// Takes `entry` if it is one of the [`DEFAULTS`]. `others` are the table's further keys.
    fn take(&mut self, entry: &Entry, others: &[&str]) -> Result<()> {
        match entry.word().as_str() {
            "timeout" => {
                let timeout = positive_duration(&entry.text()?);
                self.timeout = Some(timeout.map_err(|why| entry.error(format!("timeout: {why}")))?);
            }
            "cooling_rate" => {
                let rate = cooling_rate(&entry.text()?);
                self.cooling_rate =
                    Some(rate.map_err(|why| entry.error(format!("cooling_rate: {why}")))?);
            }
            "out" => self.out = Some(expand_home(Path::new(&path_text(entry)?))),
            "name" => {
                self.name =
                    Some(entry.text().and_then(|it| it.parse().map_err(|why| entry.error(why))))
            }
            "preview" => match entry.value()? {
                Value::Flag(flag) => self.preview = Some(*flag),
                _ => return Err(entry.error("preview is true or false, without quotes")),
            },
            "headers" => {
                for card in entry.table()? {
                    let new = |value: &Value| UserCard::new(&card.key, value.clone());
                    let parsed = card.value().and_then(|it| new(it).map_err(|why| card.error(why)));
                    self.headers.push((card.word().to_uppercase(), parsed));
                }
            }
            _ => return Err(entry.unknown(&[others, &DEFAULTS].concat())),
        }
        Ok(())
    }

    /// A camera's table, and its `kind` entry if it may have one.
    fn of_camera(table: &Entry, is_named: bool) -> Result<(Self, Option<&Entry>)> {
        let (mut profile, mut kind) = (Self::default(), None);
        for entry in table.table()? {
            match entry.word().as_str() {
                "address" => profile.address = Some(path_text(entry)?.trim().into()),
                "kind" if is_named => kind = Some(entry),
                _ => profile
                    .take(entry, if is_named { &["kind", "address"] } else { &["address"] })?,
            }
        }
        Ok((profile, kind))
    }
}

#[derive(Debug, Default)]
pub struct Config {
    general: Profile,
    kinds: Vec<(String, Profile)>,
    named: Vec<Named>,
}

#[derive(Debug)]
struct Named {
    name: String,
    kind: String,
    profile: Profile,
}

impl Config {
    /// Reads `path`, or else the file in the usual folder if there is one.
    pub fn load(path: Option<&Path>, kinds: &[&str]) -> Result<Self> {
        // One that cannot be looked at may well be another user's, as under sudo.
        let Some(path) = path.map(PathBuf::from).or_else(|| usual_path().filter(|it| it.exists()))
        else {
            return Ok(Self::default());
        };
        let entries = document::read(&path)?;
        document::check_distinct(&entries)?;
        let mut config = Self::default();
        for entry in &entries {
            match entry.word() {
                word if word == "cameras" => {
                    config.named = entry
                        .table()?
                        .iter()
                        .map(|it| Named::read(it, kinds))
                        .collect::<Result<_>>()?;
                }
                kind if kinds.contains(&kind.as_str()) => {
                    config.kinds.push((kind, Profile::of_camera(entry, false)?.0));
                }
                _ => config.general.take(entry, &[kinds, &["cameras"]].concat())?,
            }
        }
        Ok(config)
    }

    /// The profile for a camera of `kind`. `address`, if given, wins, and may be an `@name`.
    pub fn profile(&self, kind: &str, address: Option<String>) -> Result<Profile> {
        let own = self.kinds.iter().find(|(other, _)| other == kind);
        let usual = own.map_or(self.general.clone(), |(_, own)| own.over(&self.general));
        let address = address.or(usual.address.clone());
        let Some(name) = address.as_deref().and_then(|address| address.strip_prefix('@')) else {
            return Ok(Profile { address, ..usual });
        };
        match self.named.iter().find(|camera| camera.name == name.to_lowercase()) {
            Some(camera) if camera.kind == kind => Ok(camera.profile.over(&usual)),
            Some(camera) => {
                Err(Failure::usage(format!("@{name} is of kind {}, not {kind}", camera.kind)))
            }
            None => {
                let names = self.named.iter().map(|camera| camera.name.as_str());
                Err(Failure::usage(format!("the config has no camera @{name}")).advise(
                    match camcore::text::closest(name, names) {
                        Some(name) => format!("did you mean @{name}?"),
                        None => format!("add a table [cameras.{name}] with its kind and address"),
                    },
                ))
            }
        }
    }
}

impl Named {
    fn read(table: &Entry, kinds: &[&str]) -> Result<Self> {
        let (profile, Some(kind)) = Profile::of_camera(table, true)? else {
            return Err(table.error(format!(
                "camera {} needs a kind: {}",
                table.key,
                kinds.join(", ")
            )));
        };
        let word = kind.text()?.trim().to_lowercase();
        if !kinds.contains(&word.as_str()) {
            return Err(kind.error(format!("kind is one of {}", kinds.join(", "))));
        }
        if profile.address.is_none() {
            return Err(table.error(format!("camera {} needs an address", table.key)));
        }
        Ok(Self { name: table.word(), kind: word, profile })
    }
}

/// In double quotes, TOML reads the `\n` of `D:\night` as a line end.
fn path_text(entry: &Entry) -> Result<String> {
    let text = entry.text()?;
    let has_backslash_paths = std::path::is_separator('\\');
    if has_backslash_paths && text.trim().contains(char::is_control) {
        let why = format!("{} has a control character in it", entry.key);
        return Err(entry.error(why).advise(document::BACKSLASH_ADVICE));
    }
    Ok(text)
}

fn usual_path() -> Option<PathBuf> {
    Some(folders::config()?.join("config.toml"))
}
