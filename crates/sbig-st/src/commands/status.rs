//! What the status words mean.

use std::fmt;

/// Each row is `word Variant "as shown"`.
macro_rules! status {
    ($(#[$doc:meta])* $name:ident { $($word:literal $variant:ident $shown:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("The word ", $word, ": ", $shown, ".")] $variant,)+
            /// Any other word.
            Other(u16),
        }

        impl From<u16> for $name {
            fn from(word: u16) -> Self {
                match word {
                    $($word => Self::$variant,)+
                    _ => Self::Other(word),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant => f.write_str($shown),)+
                    Self::Other(word) => write!(f, "status {word}"),
                }
            }
        }
    };
}

status! {
    /// The status of most commands.
    Activity { 0 Idle "idle", 1 Queued "queued", 2 InProgress "in progress", }
}

status! {
    /// The status of `shutter_control`.
    ShutterState { 0 Open "open", 1 Closed "closed", }
}

status! {
    /// The status of `regulate_temp`.
    Regulation { 0 Off "off", 1 On "on", }
}

status! {
    /// The status of `tx_to_aux`.
    AuxState { 0 Idle "idle", 1 Queued "queued", 2 Sending "sending", 3 Echoing "echoing", }
}

/// The status of `take_image` and `end_exposure`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExposureState {
    /// There is no exposure.
    Idle,
    /// The command is queued.
    Queued,
    /// The shutter is moving.
    WaitingForShutter,
    /// The CCD is being cleared.
    Flushing,
    /// The camera is timing the exposure.
    Timing,
    /// The exposure goes on until `end_exposure`.
    WaitingForEnd,
    /// The charge moves to the CCD's storage area.
    Transferring,
    /// The readout is queued.
    WaitingForReadout,
    /// The readout has begun.
    Reading,
    /// This line is being digitised.
    Digitizing(u16),
    /// The readout is over, and the buffer is being finished.
    PostProcessing,
    /// Any other word.
    Other(u16),
}

impl ExposureState {
    /// Whether the exposure is about to begin.
    pub(crate) fn is_preparing(self) -> bool {
        matches!(self, Self::Queued | Self::WaitingForShutter | Self::Flushing)
    }

    /// Whether the exposure is over, but the buffer is not yet complete.
    pub(crate) fn is_readout(self) -> bool {
        use ExposureState::*;
        matches!(self, Transferring | WaitingForReadout | Reading | Digitizing(_) | PostProcessing)
    }
}

impl From<u16> for ExposureState {
    fn from(word: u16) -> Self {
        match word {
            0 => Self::Idle,
            1 => Self::Queued,
            2 => Self::WaitingForShutter,
            3 => Self::Flushing,
            4 => Self::Timing,
            5 => Self::WaitingForEnd,
            6 => Self::Transferring,
            7 => Self::WaitingForReadout,
            8 => Self::Reading,
            9 => Self::PostProcessing,
            100..=341 => Self::Digitizing(word - 100),
            _ => Self::Other(word),
        }
    }
}

impl fmt::Display for ExposureState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle => f.write_str("idle"),
            Self::Queued | Self::WaitingForShutter | Self::Flushing => f.write_str("preparing"),
            Self::Timing | Self::WaitingForEnd => f.write_str("exposing"),
            Self::Other(word) => write!(f, "status {word}"),
            _ => f.write_str("reading"),
        }
    }
}

/// The status of `activate_relay`: which relays are closed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Relays {
    /// The relay for +x.
    pub x_plus: bool,
    /// The relay for -x.
    pub x_minus: bool,
    /// The relay for +y.
    pub y_plus: bool,
    /// The relay for -y.
    pub y_minus: bool,
    /// The alarm's relay.
    pub alarm: bool,
}

impl From<u16> for Relays {
    fn from(word: u16) -> Self {
        let [x_plus, x_minus, y_plus, y_minus, alarm] = [8, 4, 2, 1, 16].map(|bit| word & bit != 0);
        Self { x_plus, x_minus, y_plus, y_minus, alarm }
    }
}

impl fmt::Display for Relays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let closed = [self.x_plus, self.x_minus, self.y_plus, self.y_minus, self.alarm];
        let names = ["x+", "x-", "y+", "y-", "alarm"].into_iter().zip(closed);
        let names: Vec<_> =
            names.filter_map(|(name, is_closed)| is_closed.then_some(name)).collect();
        if names.is_empty() { f.write_str("none") } else { f.write_str(&names.join(" ")) }
    }
}
