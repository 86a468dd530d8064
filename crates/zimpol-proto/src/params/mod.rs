//! The camera's parameters and commands, each declared once.
//!
//! The constants are typed handles for [`Client::get`](crate::Client::get) and
//! [`Client::set`](crate::Client::set). [`ALL`] holds the same rows as data.

mod assignment;
mod spec;
mod typed;

pub(crate) use assignment::checked;
pub use assignment::{Assignment, resolve, suggest};
pub use spec::{Access, Kind, Spec};
pub use typed::{CoolingMode, Param, ParamValue, ReadOnly, ReadWrite, Readable, SendOnly};

use crate::wire::{Block, Reference};

/// The value of [`SEQ_MODE`] in which frames alternate between two modulator phases.
pub const POLARIMETRIC_MODE: i64 = 32;

const ABSOLUTE_ZERO: f64 = -273.15;

macro_rules! params {
    ($($constant:ident: $type:ty, $access:ident, $name:literal $(.$with:ident($($arg:expr),*))*,
       $meaning:literal;)*) => {
        $(
            #[doc = concat!("`", $name, "`: ", $meaning, ".")]
            pub const $constant: Param<$type, $access> = Param::new(
                &Spec::new($name, <$type>::KIND, Access::$access, $meaning)$(.$with($($arg),*))*,
            );
        )*

        /// Every parameter of the protocol document.
        pub const ALL: &[&Spec] = &[$($constant.spec()),*];
    };
}

params! {
    IT: f64, ReadWrite, "it".unit("s").at_least(0.0), "integration time of one image";
    ISL: i64, ReadWrite, "isl".at_least(1.0), "number of images in a series";
    IFN: i64, ReadOnly, "ifn", "number of the frame being taken, from 0";
    SEQ_MODE: i64, ReadWrite, "seq_mode".at_least(0.0),
        "sequence mode: 0 takes all images alike, 32 alternates two phases";
    SEQ_STATE: i64, SendOnly, "seq_state".between(0.0, 3.0),
        "which element of seq_phase an image was taken with";
    SEQ_PHASE: i64, ReadWrite, "seq_phase".elements(4), "modulator phases; mode 32 uses the first two";
    IMG: Block, SendOnly, "img", "the pixels of an image";
    IMG_H: i64, ReadWrite, "img_h".unit("px").at_least(1.0), "image height";
    IMG_W: i64, ReadWrite, "img_w".unit("px").at_least(1.0), "image width";
    IMG_T: i64, ReadWrite, "img_t".unit("px").at_least(0.0), "top row of the image";
    IMG_L: i64, ReadWrite, "img_l".unit("px").at_least(0.0), "left column of the image";
    TR: f64, ReadWrite, "tr".unit("°C").at_least(ABSOLUTE_ZERO).cooling(), "set point of the sensor";
    TC: f64, ReadOnly, "tc".unit("°C"), "temperature of the sensor";
    TW: f64, ReadOnly, "tw".unit("°C"), "temperature of the Peltier elements' warm side";
    PP: f64, ReadOnly, "pp".between(0.0, 1.0), "Peltier power, as a fraction";
    TR_LIMITED: f64, ReadOnly, "tr_limited".unit("°C"), "where the ramp towards tr stands";
    PPHL: f64, ReadWrite, "pphl".between(0.0, 1.0).cooling(), "upper limit of pp";
    TWHL: f64, ReadWrite, "twhl".unit("°C").at_least(ABSOLUTE_ZERO).cooling(),
        "upper limit of tw; past it the camera stops cooling";
    TC_MODE: CoolingMode, ReadWrite, "tc_mode".between(0.0, 4.0).choices(&CoolingMode::NAMES).cooling(),
        "what the temperature control does";
    HUMIDITY: f64, ReadOnly, "humidity".unit("%"), "humidity on the electronics' side";
    TEMP_HUMID: f64, ReadOnly, "temp_humid".unit("°C"), "temperature on the electronics' side";
    TEMP_DEW: f64, ReadOnly, "temp_dew".unit("°C"), "dew point";
    VACUUM: f64, ReadOnly, "vacuum".unit("bar"), "pressure on the vacuum side";
    TEMP_VACUUM: f64, ReadOnly, "temp_vacuum".unit("°C"), "temperature on the vacuum side";
    DATE: String, ReadWrite, "date".clock(), "the camera's clock, as YYYY-MM-DDThh:mm:ss; now sets it to UTC";
    NAME: String, ReadWrite, "Name", "name of the camera";
    CCD_NAME: String, ReadWrite, "CCDName".identity(), "type of the sensor";
    CCD_SERIE_NR: String, ReadWrite, "CCDSerieNr".identity(), "serial number of the sensor";
}

/// The table's row for `name`, in any letter case.
pub fn find(name: &str) -> Option<&'static Spec> {
    ALL.iter().copied().find(|spec| spec.name.eq_ignore_ascii_case(name))
}

/// The parameters for the x, y, width and height of the part of the sensor that is read out.
pub(crate) fn window_references() -> [Reference; 4] {
    [IMG_L, IMG_T, IMG_W, IMG_H].map(|param| param.reference())
}

pub(crate) fn is_window(reference: &Reference) -> bool {
    [IMG_L, IMG_T, IMG_W, IMG_H].iter().any(|param| param.names(reference))
}

/// The camera's commands. Each has a method on [`Client`](crate::Client).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Image,
    Series,
    Abort,
    Halt,
    /// The document's other name for `halt`.
    Shutdown,
    Reboot,
}

/// In the order of the variants.
const ACTIONS: [(Action, &str); 6] = [
    (Action::Image, "gi"),
    (Action::Series, "gis"),
    (Action::Abort, "abort"),
    (Action::Halt, "halt"),
    (Action::Shutdown, "shutdown"),
    (Action::Reboot, "reboot"),
];

impl Action {
    pub fn of(reference: &Reference) -> Option<Self> {
        ACTIONS.iter().find(|(_, name)| reference.is(name)).map(|&(action, _)| action)
    }

    pub fn reference(self) -> Reference {
        Reference::new(ACTIONS[self as usize].1, &[])
    }

    pub fn acquires(self) -> bool {
        matches!(self, Self::Image | Self::Series)
    }
}
