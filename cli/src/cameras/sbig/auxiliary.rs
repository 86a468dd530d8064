//! `aux`.

use std::time::Duration;

use camcore::text::{decode, parse_seconds};
use clap::{Subcommand, ValueEnum};
use sbig_st::Parity;
use serde_json::json;

use super::{Sbig, hex};
use crate::base::failure::{Exit, Failure, Result};
use crate::base::record::Record;
use crate::context::Context;
use crate::context::options::duration;
use crate::verbs::imaging::ImagingCamera;

#[derive(Subcommand)]
pub enum Verb {
    /// Send text to the instrument on the AUX port, and print what it answers
    #[command(after_help = "Examples:\n  camctl sbig aux send ':GR#'\n  \
        camctl sbig aux send --hex '02 41 03' --listen 5")]
    Send {
        /// What to send, as it is
        #[arg(value_name = "TEXT")]
        text: String,
        /// The text and the answer are bytes in hexadecimal
        #[arg(long)]
        hex: bool,
        /// A line end to send after it
        #[arg(long, ignore_case = true)]
        eol: Option<LineEnd>,
        /// How long to listen
        #[arg(long, value_name = "TIME", default_value = "1s", value_parser = duration, allow_hyphen_values = true)]
        listen: Duration,
    },
    /// Set the AUX port's rate and format
    #[command(after_help = "Examples:\n  camctl sbig aux configure 4800 --parity even --mode 3")]
    Configure {
        /// In baud
        rate: u32,
        /// none, even or odd
        #[arg(long, default_value = "none")]
        parity: Parity,
        /// The mode of the 80186EB's serial unit; 1 is 8 data bits and one stop bit
        #[arg(long, value_name = "0-7", default_value_t = 1)]
        mode: u8,
    },
    /// Send pulses out of the AUX port, and wait for their end
    #[command(after_help = "Examples:\n  camctl sbig aux pulses 50 --width 1ms --period 20ms")]
    Pulses {
        /// How many; 0 cancels those in progress
        count: u16,
        /// From 43.5us
        #[arg(long, value_name = "TIME", default_value = "1ms", value_parser = parse_seconds, allow_hyphen_values = true)]
        width: f64,
        /// From 108.75us to 28.5ms
        #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = parse_seconds, allow_hyphen_values = true)]
        period: f64,
        /// Make them exact, at the price of a camera that answers nothing until their end
        #[arg(long)]
        synchronous: bool,
    },
    /// Test an AUX port whose output is wired to its input
    #[command(after_help = "Examples:\n  camctl sbig aux loopback 19200")]
    Loopback {
        /// In baud
        #[arg(default_value_t = 9600)]
        rate: u32,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LineEnd {
    Cr,
    Lf,
    Crlf,
}

impl Verb {
    pub(super) async fn run(self, camera: &mut Sbig, context: &Context) -> Result<()> {
        match self {
            Self::Send { text, hex, eol, listen } => {
                let mut data = if hex { hex::parse(&[text])? } else { text.into_bytes() };
                data.extend(eol.map_or("", |eol| ["\r", "\n", "\r\n"][eol as usize]).bytes());
                let heard = camera.client().await?.aux_exchange(&data, listen).await?;
                let (text, bytes) = (decode(&heard), hex::show(&heard));
                let lines =
                    if hex { &bytes } else { &text }.lines().map(|it| it.trim_end_matches('\r'));
                context.console.result(lines, &json!({ "text": text, "hex": bytes }));
                Ok(())
            }
            Self::Configure { rate, parity, mode } => {
                Ok(camera.client().await?.configure_aux(rate, mode, parity).await?)
            }
            Self::Pulses { count, width, period, synchronous } => {
                Ok(camera.client().await?.pulse(count, width, period, synchronous).await?)
            }
            Self::Loopback { rate } => {
                let test = camera.client().await?.aux_loopback(rate).await?;
                let outcome = Record::default().with("sent", test.sent).with("errors", test.errors);
                context.console.assignments(&outcome);
                if test.errors == 0 {
                    return Ok(());
                }
                let failure = Failure::new(Exit::Refused, "the loopback test failed");
                Err(failure.advise("wire the AUX port's TX to its RX"))
            }
        }
    }
}
