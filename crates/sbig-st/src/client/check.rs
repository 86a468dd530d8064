//! Tries on a camera what the driver takes from the document without proof.

use camcore::Finding;

use super::Client;
use crate::commands::{
    Buffer, ExposureState, GetLine, GetUncompressedLine, ReadThermistor, Span, TakeImage,
};
use crate::wire::decompress;
use crate::{Error, Mode, Model, Result};

impl Client {
    /// Tries each assumption that a query can test. It changes nothing.
    pub async fn check(&mut self) -> Result<Vec<Finding>> {
        let failed_attempts = self.protocol.failed_attempts();
        let state = self.protocol.status::<TakeImage>().await?;
        let mut findings = self.check_modes();
        findings.push(Finding::new(
            "take_image's status is a documented word",
            !matches!(state, ExposureState::Other(_)),
            state,
        ));
        findings.push(self.check_thermistor().await?);
        findings.push(self.check_compression(state == ExposureState::Idle).await?);
        let failed = self.protocol.failed_attempts() - failed_attempts;
        let seen = format!("{failed} requests had to be sent again");
        findings.push(Finding::new("replies are whole and in time", failed == 0, seen));
        Ok(findings)
    }

    fn check_modes(&self) -> Vec<Finding> {
        let camera = self.identity();
        let sizes = |modes: &[Mode]| -> Vec<_> {
            modes.iter().map(|it| format!("{}: {} x {}", it.number, it.width, it.height)).collect()
        };
        let (announced, documented) =
            (sizes(&camera.modes), sizes(&Mode::documented(camera.model, camera.rom)));
        let agrees = camera.name.as_ref().map(|_| announced == documented);
        let seen = agrees.map_or("this ROM does not list them".into(), |_| announced.join(", "));
        let number =
            camera.modes.iter().find(|it| it.name == Some("SPECT_X_HI")).map(|it| it.number);
        let shown = number.map_or("this camera does not have it".into(), |it| format!("mode {it}"));
        vec![
            Finding::new("the modes are those documented for this ROM", agrees, seen),
            Finding::new("SPECT_X_HI is mode 9", number.map(|number| number == 9), shown),
        ]
    }

    async fn check_thermistor(&mut self) -> Result<Finding> {
        let (model, counts) = (self.identity().model, self.protocol.send(&ReadThermistor).await?);
        let celsius = model.celsius(counts);
        let held = celsius.is_some_and(|celsius| (-70.0..=60.0).contains(&celsius));
        let seen = celsius.map_or(format!("{counts} counts"), |celsius| format!("{celsius} °C"));
        let held = (model != Model::St4x).then_some(held);
        Ok(Finding::new("the thermistor's constants give a plausible temperature", held, seen))
    }

    async fn check_compression(&mut self, is_idle: bool) -> Result<Finding> {
        const ASSUMPTION: &str = "a compressed line expands to the uncompressed one";
        if !is_idle {
            return Ok(Finding::new(ASSUMPTION, None, "an exposure is running"));
        }
        let whole = self.identity().buffer;
        let line_start = whole.height / 2;
        let span = Span { buf: Buffer::Light, line_start, pixel_start: 0, pixel_len: whole.width };
        let lines = async {
            let plain = self.protocol.send(&GetUncompressedLine { span: span.clone() }).await?;
            Ok((plain, self.protocol.send(&GetLine { span }).await?))
        };
        let (mut plain, packed) = match lines.await {
            Err(error @ (Error::Refused(_) | Error::Corrupt(_))) => {
                return Ok(Finding::new(ASSUMPTION, false, error));
            }
            lines => lines?,
        };
        let is_blank = plain.pixels.iter().all(|&pixel| pixel == 0);
        let held = decompress(&packed.compressed).is_some_and(|line| {
            for &index in &line.rounded {
                if let Some(pixel) = plain.pixels.get_mut(index) {
                    *pixel &= !3;
                }
            }
            line.pixels == plain.pixels && packed.line_start == line_start
        });
        Ok(if held && is_blank {
            Finding::new(ASSUMPTION, None, "the light buffer is empty: take an exposure first")
        } else {
            Finding::new(ASSUMPTION, held, format!("line {line_start} of the light buffer"))
        })
    }
}
