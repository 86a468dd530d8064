//! What is known of an image, under FITS keywords.

use camcore::Image;
use camcore::imaging::{Frame, FrameKind, Keyword, keywords};

use super::{Antiblooming, Exposure};
use crate::commands::Buffer;
use crate::{Identity, Window};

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
pub const CLIPPED: Keyword = Keyword::new("CLIPPED", "pixels that overflowed, saved as 65535");

pub const KEYWORDS: &[Keyword] = &[
    READMODE, MODENAME, READOUT, ABGSTATE, ABGCLOCK, AUTODARK, HEADOFFS, TEDRIVE, BROWNOUT,
    HOSTTIME, FIRMWARE, BUFFER, CLIPPED,
];

impl Identity {
    pub(super) fn instrument(&self) -> String {
        format!("SBIG {}", self.model)
    }
}

/// A frame from a buffer. If the mode is not known, the window's only gave the buffer's layout.
pub fn buffer_frame(
    camera: &Identity,
    image: Option<Image>,
    buffer: Buffer,
    window: &Window,
    is_mode_known: bool,
) -> Frame {
    let kind = if buffer == Buffer::Dark { FrameKind::Dark } else { FrameKind::Light };
    let mut frame = Frame::new(kind, image);
    let (header, mode, region) = (&mut frame.header, window.mode(), window.region());
    header.put(keywords::INSTRUME, camera.instrument());
    header.put(FIRMWARE, camera.rom.to_string());
    header.put_known(keywords::SIMULATE, camera.is_simulated().then_some(true));
    header.put(BUFFER, buffer.to_string());
    header.put(keywords::XORGSUBF, region.x);
    header.put(keywords::YORGSUBF, region.y);
    if is_mode_known {
        header.put(READMODE, mode.number);
        header.put_known(MODENAME, mode.name);
        header.put_known(keywords::XBINNING, mode.binning.map(|it| it.0));
        header.put_known(keywords::YBINNING, mode.binning.map(|it| it.1));
        header.put_known(keywords::XPIXSZ, mode.pixel_size.map(|it| it.0));
        header.put_known(keywords::YPIXSZ, mode.pixel_size.map(|it| it.1));
        header.put_known(keywords::EGAIN, mode.gain);
    }
    frame
}

/// The frame of an exposure, with or without its pixels.
pub fn exposure_frame(camera: &Identity, image: Option<Image>, exposure: &Exposure) -> Frame {
    let Exposure { plan, window, thermal, head_offset, .. } = exposure;
    let mut frame = buffer_frame(camera, image, plan.buffer(), window, true);
    frame.kind = plan.kind.or(frame.kind);
    frame.seconds = Some(exposure.seconds);
    frame.started = Some(exposure.started);
    frame.time_error = exposure.time_error;
    let header = &mut frame.header;
    header.put_known(keywords::CCD_TEMP, thermal.sensor);
    header.put_known(keywords::SET_TEMP, thermal.set_point.filter(|_| !thermal.brownout));
    header.put(TEDRIVE, thermal.drive);
    header.put_known(BROWNOUT, thermal.brownout.then_some(true));
    header.put_known(HEADOFFS, *head_offset);
    header.put(READOUT, plan.readout.name());
    let (state, period) = match plan.antiblooming {
        Antiblooming::Clocked(period) => ("clocked", Some(period)),
        Antiblooming::Mid => ("mid", None),
        Antiblooming::Off => ("off", None),
    };
    header.put(ABGSTATE, state);
    header.put_known(ABGCLOCK, period);
    header.put(AUTODARK, plan.subtracts_dark);
    header.put_known(HOSTTIME, plan.seconds.is_none().then_some(true));
    header.put_known(keywords::UNSURE, exposure.is_unsure.then_some(true));
    frame
}
