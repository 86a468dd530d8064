//! The options of every verb that takes images.

use std::marker::PhantomData;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::UserCard;
use super::names::Template;
use crate::base::failure::Failure;
use crate::context::hooks::Hook;
use crate::verbs::camera::Camera;

#[derive(Args)]
#[command(next_help_heading = "Image files")]
pub struct ImageArgs<C: Camera> {
    /// The folder for the files, created if missing [default: .]
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The files' names, from {camera}, {date}, {time} (UTC), {number} and {exposure}
    #[arg(long, value_name = "TEMPLATE", default_value = Template::USUAL, value_parser = Template::parse)]
    pub(super) name: Template,
    /// The kind of file
    #[arg(long, default_value = "fits", ignore_case = true, value_parser = formats(C::OWN_FORMAT))]
    pub(super) format: Format,
    /// A card for each file's header; may be repeated
    #[arg(long = "header", value_name = "KEY=VALUE", value_parser = UserCard::parse)]
    pub(super) headers: Vec<UserCard>,
    /// Also write a stretched PNG beside each file
    #[arg(long)]
    pub(super) preview: bool,
    /// Run a command for each finished file, with its path as the last argument or in place of {}
    #[arg(long, value_name = "COMMAND", value_parser = Hook::parse)]
    pub(super) exec: Option<Hook>,
    #[arg(skip)]
    camera: PhantomData<C>,
}

impl<C: Camera> ImageArgs<C> {
    /// Whether `--format` names the camera's own.
    pub fn wants_own_format(&self) -> bool {
        self.format == Format::Own
    }

    /// A camera's own format has a fixed header.
    pub fn refuse_headers_in_own_format(&self) -> Result<(), Failure> {
        match C::OWN_FORMAT.filter(|_| self.wants_own_format() && !self.headers.is_empty()) {
            Some(format) => {
                let why = format!("--format {format} has no room for --header");
                Err(Failure::usage(why).advise("use --format fits or tiff"))
            }
            None => Ok(()),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Format {
    Fits,
    Tiff,
    Own,
}

fn formats(own: Option<&'static str>) -> impl TypedValueParser<Value = Format> {
    let common = [PossibleValue::new("fits").alias("fit"), PossibleValue::new("tiff").alias("tif")];
    PossibleValuesParser::new(common.into_iter().chain(own.map(PossibleValue::new))).map(|name| {
        match name.to_ascii_lowercase().as_str() {
            "fits" | "fit" => Format::Fits,
            "tiff" | "tif" => Format::Tiff,
            _ => Format::Own,
        }
    })
}
