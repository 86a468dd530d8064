//! What is known of an image, as header cards.

use camcore::Image;
use sbig_st::commands::Buffer;
use sbig_st::{Antiblooming, Exposure, Frame, Identity, Window};

use super::Sbig;
use super::files::type3;
use crate::base::failure::Result;
use crate::context::Context;
use crate::verbs::images::{Contents, Header, ImageArgs, Keyword, Recorder, Shot, keywords};

const READMODE: Keyword = Keyword::new("READMODE", "number of the readout mode");
const MODENAME: Keyword = Keyword::new("MODENAME", "name of the readout mode");
const READOUT: Keyword = Keyword::new("READOUT", "low-noise, fast or low-glow");
const ABGSTATE: Keyword = Keyword::new("ABGSTATE", "antiblooming gate: off, clocked or mid");
const ABGCLOCK: Keyword = Keyword::new("ABGCLOCK", "period of that gate, in steps of 4.3 us");
const AUTODARK: Keyword = Keyword::new("AUTODARK", "the camera subtracted a dark and added 100");
const HEADOFFS: Keyword = Keyword::new("HEADOFFS", "electrical offset of the head");
const TEDRIVE: Keyword = Keyword::new("TEDRIVE", "drive of the cooler");
const BROWNOUT: Keyword = Keyword::new("BROWNOUT", "a brownout had shut off the cooler");
const HOSTTIME: Keyword = Keyword::new("HOSTTIME", "the host timed the exposure");
const FIRMWARE: Keyword = Keyword::new("FIRMWARE", "version of the camera's ROM");
const BUFFER: Keyword = Keyword::new("BUFFER", "the camera's buffer that held the image");

/// What `--header` may not replace.
const KEYWORDS: &[Keyword] = &[
    READMODE, MODENAME, READOUT, ABGSTATE, ABGCLOCK, AUTODARK, HEADOFFS, TEDRIVE, BROWNOUT,
    HOSTTIME, FIRMWARE, BUFFER,
];

pub fn recorder(images: &ImageArgs<Sbig>, count: u32, context: &Context) -> Result<Recorder> {
    images.refuse_headers_in_own_format()?;
    Recorder::open(images, KEYWORDS, count, context)
}

pub struct Picture<'a> {
    pub image: Image,
    pub camera: &'a Identity,
    pub buffer: Buffer,
    pub window: &'a Window,
    /// If not, the window's mode only gave the buffer's layout.
    pub is_mode_known: bool,
    pub exposure: Option<&'a Exposure>,
}

impl<'a> Picture<'a> {
    pub fn exposed(frame: &'a Frame, camera: &'a Identity) -> Self {
        let Frame { image, exposure, .. } = frame;
        Self {
            image: image.clone(),
            camera,
            buffer: exposure.plan.buffer(),
            window: &exposure.window,
            is_mode_known: true,
            exposure: Some(exposure),
        }
    }

    pub fn into_shot(self, images: &ImageArgs<Sbig>) -> Shot {
        let header = self.header();
        let (started, exposure) = self.exposure.map(|it| (it.started, it.seconds)).unzip();
        let contents = if images.wants_own_format() {
            Contents::OwnFormat {
                pieces: vec![type3::write(&self).into()],
                preview: Some(self.image),
            }
        } else {
            Contents::Image(self.image)
        };
        Shot { contents, started, exposure, header }
    }

    fn header(&self) -> Header {
        let mut header = Header::default();
        let (mode, region) = (self.window.mode(), self.window.region());
        header.put(keywords::INSTRUME, format!("SBIG {}", self.camera.model));
        header.put(FIRMWARE, self.camera.rom.to_string());
        header.put_known(keywords::SIMULATE, self.camera.is_simulated().then_some(true));
        let kind = if self.buffer == Buffer::Dark { "Dark Frame" } else { "Light Frame" };
        header.put(keywords::IMAGETYP, kind);
        header.put(BUFFER, self.buffer.to_string());
        header.put(keywords::XORGSUBF, region.x);
        header.put(keywords::YORGSUBF, region.y);
        if self.is_mode_known {
            header.put(READMODE, mode.number);
            header.put_known(MODENAME, mode.name);
            header.put_known(keywords::XBINNING, mode.binning.map(|it| it.0));
            header.put_known(keywords::YBINNING, mode.binning.map(|it| it.1));
            header.put_known(keywords::XPIXSZ, mode.pixel_size.map(|it| it.0));
            header.put_known(keywords::YPIXSZ, mode.pixel_size.map(|it| it.1));
            header.put_known(keywords::EGAIN, mode.gain);
        }
        if let Some(Exposure { plan, thermal, head_offset, .. }) = self.exposure {
            header.put_known(keywords::CCD_TEMP, thermal.sensor);
            header.put_known(keywords::SET_TEMP, thermal.set_point);
            header.put(TEDRIVE, thermal.drive);
            header.put_known(BROWNOUT, thermal.brownout.then_some(true));
            header.put_known(HEADOFFS, *head_offset);
            header.put(READOUT, plan.readout.name());
            let (state, period) = match plan.antiblooming {
                Antiblooming::Clocked(period) => ("clocked", Some(period)),
                Antiblooming::Mid => ("mid", None),
                _ => ("off", None),
            };
            header.put(ABGSTATE, state);
            header.put_known(ABGCLOCK, period);
            header.put(AUTODARK, plan.subtracts_dark);
            header.put_known(HOSTTIME, plan.seconds.is_none().then_some(true));
        }
        header
    }
}
