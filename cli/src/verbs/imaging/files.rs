//! The options of every verb that writes images.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use camcore::imaging::{FrameKind, Imager, Setup, Value};
use camfile::{Format, Saver, StartNumber, Summer, Template, UserCard};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::ImagingCamera;
use crate::base::failure::{Failure, Result};
use crate::context::hooks::Hook;
use crate::context::{Context, options};

#[derive(Args)]
#[command(next_help_heading = "Image files")]
pub struct FileArgs<C: ImagingCamera> {
    /// The folder for the files, created if missing. It takes the fields of --name [default: .]
    #[arg(short, long, value_name = "DIR", value_parser = options::path())]
    out: Option<PathBuf>,
    /// The files' names, from {camera}, {date}, {time} (UTC), {night}, {number}, {exposure},
    /// {temperature}, {type}, {state}, {object} and {filter} [default: {date}T{time}Z_{camera}_{number}]
    #[arg(long, value_name = "TEMPLATE", value_parser = template)]
    name: Option<String>,
    /// The first {number}; next goes on from the files in the folder [default: 1]
    #[arg(long, value_name = "N|next")]
    start_number: Option<StartNumber>,
    /// The kind of file
    #[arg(long, default_value = "fits", ignore_case = true, value_parser = formats(C::OWN_FORMAT))]
    pub(super) format: Format,
    /// A card for each file's header; may be repeated
    #[arg(long = "header", value_name = "KEY=VALUE")]
    pub(super) headers: Vec<UserCard>,
    /// Also write a stretched PNG beside each file
    #[arg(long, overrides_with = "no_preview")]
    preview: bool,
    /// Write none, whatever the config says
    #[arg(long)]
    no_preview: bool,
    /// Run a command for each finished file, with its path as the last argument or in place of {}
    #[arg(long, value_name = "COMMAND", value_parser = Hook::parse)]
    pub(super) exec: Option<Hook>,
    #[arg(skip)]
    camera: PhantomData<C>,
}

/// Where and how frames are saved, by the options and the config.
pub(super) struct Destination {
    pub saver: Saver,
    /// With `--sum`, its sums are saved in place of the frames.
    pub summer: Option<Summer>,
    pub cards: Vec<UserCard>,
    pub wants_preview: bool,
    /// A server has no last frame. So each is synced, and a failure is told at once and stops nothing.
    pub is_endless: bool,
    /// Whether [`Recorder::last_file`](super::recorder::Recorder::last_file) is to be called.
    pub hands_files_back: bool,
}

impl Destination {
    /// Refuses a series whose first file cannot be saved, and warns if not all will fit.
    pub fn check_series(&self, setup: &Setup, count: u32, context: &Context) -> Result<()> {
        if let Some(summer) = &self.summer {
            summer.check(count, setup.is_paired)?;
        }
        let Some((width, height)) = setup.size else { return Ok(()) };
        let (room, files, what) = match &self.summer {
            Some(summer) => (
                self.saver.room_for_sum(width, height, setup.is_paired)?,
                summer.sums_in(count),
                "sums",
            ),
            None => (self.saver.room_for(width, height)?, count, "frames"),
        };
        if let Some(room) = room.filter(|&it| it < files.into()) {
            context
                .console
                .warn(format!("the disk has room for only {room} of the {files} {what}"));
        }
        Ok(())
    }
}

impl<C: ImagingCamera> FileArgs<C> {
    pub fn wants_own_format(&self) -> bool {
        self.format == Format::Raw
    }

    /// For a verb that saves only into a folder that is named.
    pub(super) fn is_saving_asked(&self) -> Result<bool> {
        let has_options = self.name.is_some() || self.start_number.is_some() || self.exec.is_some();
        if self.out.is_none() && (has_options || self.preview || self.format != Format::Fits) {
            return Err(Failure::usage("no frames are saved, so there are no files to shape")
                .advise("give -o DIR"));
        }
        Ok(self.out.is_some())
    }

    /// Checks the options and the folder for `count` frames. Call it before the camera starts.
    pub(super) fn open(
        &self,
        kind: Option<FrameKind>,
        count: u32,
        context: &Context,
    ) -> Result<Destination> {
        self.open_for_series(kind, count, None, context)
    }

    /// As [`open`](Self::open), for a series that may be summed.
    pub(super) fn open_for_series(
        &self,
        kind: Option<FrameKind>,
        count: u32,
        summer: Option<Summer>,
        context: &Context,
    ) -> Result<Destination> {
        let cards =
            context.profile(C::KIND)?.cards_under(&self.headers, |key| self.has_room(key))?;
        self.open_with(kind, count, summer, cards, context)
    }

    /// As [`open`](Self::open) for the frame of a recorded exposure, with the cards that were meant
    /// for it and not those of the config. The `typed` ones replace those of the same key.
    pub(super) fn open_with_recorded(
        &self,
        kind: FrameKind,
        recorded: &[(String, Value)],
        typed: &[UserCard],
        context: &Context,
    ) -> Result<Destination> {
        let is_replaced =
            |card: &UserCard| typed.iter().any(|it| it.key() == card.key() && !it.may_repeat());
        let recorded =
            recorded.iter().filter_map(|(key, value)| UserCard::new(key, value.clone()).ok());
        let kept = recorded.filter(|card| self.has_room(card.key()) && !is_replaced(card));
        self.open_with(Some(kind), 1, None, kept.chain(typed.iter().cloned()).collect(), context)
    }

    fn has_room(&self, key: &str) -> bool {
        !self.wants_own_format() || C::OWN_FORMAT_KEYS.contains(&key)
    }

    fn open_with(
        &self,
        kind: Option<FrameKind>,
        count: u32,
        summer: Option<Summer>,
        cards: Vec<UserCard>,
        context: &Context,
    ) -> Result<Destination> {
        if let Some(card) = self.headers.iter().find(|card| !self.has_room(card.key())) {
            let why = format!("--format {} has no room for --header {}", C::OWN_FORMAT, card.key());
            let others =
                C::OWN_FORMAT_KEYS.iter().map(|key| format!(", or {key}")).collect::<String>();
            return Err(Failure::usage(why).advise(format!("use --format fits or tiff{others}")));
        }
        let profile = context.profile(C::KIND)?;
        let mut options = camfile::Options::default();
        options.cards = cards;
        options.names = match &self.name {
            Some(typed) => typed.parse()?,
            None => profile.name.transpose()?.unwrap_or_default(),
        };
        options.format = self.format;
        options.start_number = self.start_number;
        options.camera = C::KIND.into();
        options.kind = kind;
        options.count = count;
        options.reserved = C::Client::KEYWORDS;
        if let Some(summer) = &summer {
            options.check_for_sums()?;
            options.count = summer.sums_in(count);
        }

        let folder = self.out.as_deref().or(profile.out.as_deref()).unwrap_or(Path::new("."));
        let extension = folder.extension().unwrap_or_default().to_ascii_lowercase();
        if ["fits", "fit", "fts", "tiff", "tif", "png", C::OWN_FORMAT]
            .iter()
            .any(|it| extension == **it)
        {
            let folder = folder.display();
            context
                .console
                .warn(format!("{folder} is taken as a folder: --name sets the files' names"));
        }
        let wants_preview = !self.no_preview && (self.preview || profile.preview == Some(true));
        Ok(Destination {
            cards: options.cards.clone(),
            saver: Saver::open_with_fields(folder, options)?,
            summer,
            wants_preview,
            is_endless: false,
            hands_files_back: false,
        })
    }

    /// These options but the cards, for another run, which saves one frame after `saved` others.
    pub(super) fn words(&self, saved: u32) -> Vec<(&'static str, String)> {
        let number = match self.start_number {
            Some(StartNumber::At(first)) => Some(first.saturating_add(saved).to_string()),
            Some(_) => Some("next".into()),
            None => (saved > 0).then(|| (saved + 1).to_string()),
        };
        let format = match self.format {
            Format::Tiff => Some("tiff".into()),
            Format::Raw => Some(C::OWN_FORMAT.into()),
            _ => None,
        };
        let out = self.out.as_ref().map(|it| it.display().to_string());
        let given = [
            ("-o", out),
            ("--name", self.name.clone()),
            ("--start-number", number),
            ("--format", format),
        ];
        given.into_iter().filter_map(|(flag, value)| Some((flag, value?))).collect()
    }
}

fn template(typed: &str) -> camfile::Result<String> {
    typed.parse::<Template>().map(|_| typed.into())
}

fn formats(own: &'static str) -> impl TypedValueParser<Value = Format> {
    let names = [
        PossibleValue::new("fits").alias("fit"),
        PossibleValue::new("tiff").alias("tif"),
        own.into(),
    ];
    PossibleValuesParser::new(names).map(|name| match name.to_ascii_lowercase().as_str() {
        "fits" | "fit" => Format::Fits,
        "tiff" | "tif" => Format::Tiff,
        _ => Format::Raw,
    })
}
