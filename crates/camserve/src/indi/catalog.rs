//! Every property that the driver has.

/// What a property's members hold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Numbers, which clients show in this `printf` format.
    Number(&'static str),
    /// Switches, of which one is always on.
    Choice,
    /// Switches that start something, and spring back.
    Button,
    Text,
    Blob,
}

#[derive(Debug)]
pub(super) struct Spec {
    pub name: &'static str,
    pub label: &'static str,
    /// The tab in a client's panel.
    pub group: &'static str,
    pub kind: Kind,
    /// The name and label of each. The code refers to them by their place.
    pub members: &'static [(&'static str, &'static str)],
}

macro_rules! properties {
    ($($group:literal {
        $($id:ident $name:literal $label:literal $kind:expr, [$($member:literal $title:literal),*])*
    })*) => {
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub(super) enum Id { $($($id,)*)* }

        impl Id {
            pub const ALL: &[Self] = &[$($(Self::$id,)*)*];

            pub fn spec(self) -> &'static Spec {
                use Kind::*;
                match self {
                    $($(Self::$id => &Spec {
                        name: $name,
                        label: $label,
                        group: $group,
                        kind: $kind,
                        members: &[$(($member, $title)),*],
                    },)*)*
                }
            }
        }
    };
}

// Ekos takes any number that is named or labelled "gain" or "offset" for that control, so none is.
properties! {
    "Main Control" {
        Connection "CONNECTION" "Connection" Choice, ["CONNECT" "Connect", "DISCONNECT" "Disconnect"]
        Exposure "CCD_EXPOSURE" "Expose" Number("%.3f"), ["CCD_EXPOSURE_VALUE" "Duration (s)"]
        Abort "CCD_ABORT_EXPOSURE" "Abort" Button, ["ABORT" "Abort"]
        Temperature "CCD_TEMPERATURE" "Temperature" Number("%.2f"),
            ["CCD_TEMPERATURE_VALUE" "Temperature (C)"]
        Cooler "CCD_COOLER" "Cooler" Choice, ["COOLER_ON" "On", "COOLER_OFF" "Off"]
        CoolerPower "CCD_COOLER_POWER" "Cooler power" Number("%.0f"), ["CCD_COOLER_VALUE" "Power (%)"]
        CoolingState "COOLING_STATE" "Cooling" Text, ["STATE" "State"]
        Ramp "CCD_TEMP_RAMP" "Temperature ramp" Number("%.2f"),
            ["RAMP_SLOPE" "Rate (C/min)", "RAMP_THRESHOLD" "Settled within (C)"]
    }
    "Connection" {
        DriverInfo "DRIVER_INFO" "Driver" Text, [
            "DRIVER_NAME" "Name", "DRIVER_EXEC" "Program", "DRIVER_VERSION" "Version",
            "DRIVER_INTERFACE" "Interface"
        ]
        Port "DEVICE_PORT" "Camera" Text, ["PORT" "Address"]
        Simulation "SIMULATION" "Simulation" Choice, ["ENABLE" "Enable", "DISABLE" "Disable"]
        Mode "SENSOR_MODE" "Sensor" Text, ["MODE" "Mode at bin 1"]
        Modes "SENSOR_MODES" "Modes" Choice, []
        PixelSize "SENSOR_PIXEL_SIZE" "Pixel size" Number("%.2f"),
            ["WIDTH" "Width (um)", "HEIGHT" "Height (um)"]
    }
    "Options" {
        Config "CONFIG_PROCESS" "Configuration" Button, [
            "CONFIG_LOAD" "Load", "CONFIG_SAVE" "Save", "CONFIG_DEFAULT" "Default",
            "CONFIG_PURGE" "Purge"
        ]
        ActiveDevices "ACTIVE_DEVICES" "Snoop devices" Text, [
            "ACTIVE_TELESCOPE" "Telescope", "ACTIVE_FILTER" "Filter wheel", "ACTIVE_FOCUSER" "Focuser",
            "ACTIVE_ROTATOR" "Rotator", "ACTIVE_SKYQUALITY" "Sky meter"
        ]
        Scope "SCOPE_INFO" "Optics" Number("%.2f"),
            ["FOCAL_LENGTH" "Focal length (mm)", "APERTURE" "Aperture (mm)"]
        UploadMode "UPLOAD_MODE" "Upload" Choice,
            ["UPLOAD_CLIENT" "Client", "UPLOAD_LOCAL" "Local", "UPLOAD_BOTH" "Both"]
        UploadSettings "UPLOAD_SETTINGS" "Local files" Text,
            ["UPLOAD_DIR" "Folder", "UPLOAD_PREFIX" "Name"]
    }
    "Image Settings" {
        Frame "CCD_FRAME" "Frame" Number("%.0f"),
            ["X" "Left", "Y" "Top", "WIDTH" "Width", "HEIGHT" "Height"]
        FrameReset "CCD_FRAME_RESET" "Whole frame" Button, ["RESET" "Reset"]
        Binning "CCD_BINNING" "Binning" Number("%.0f"), ["HOR_BIN" "X", "VER_BIN" "Y"]
        FrameType "CCD_FRAME_TYPE" "Type" Choice,
            ["FRAME_LIGHT" "Light", "FRAME_BIAS" "Bias", "FRAME_DARK" "Dark", "FRAME_FLAT" "Flat"]
        Readout "READOUT_MODE" "Readout" Choice, []
        Antiblooming "CCD_ANTIBLOOMING" "Antiblooming" Choice, []
        HeadOffset "HEAD_OFFSET" "Head offset" Text, ["COUNTS" "0 to 255, or empty to find it"]
        CaptureFormat "CCD_CAPTURE_FORMAT" "Format" Choice, ["INDI_MONO" "Mono"]
        TransferFormat "CCD_TRANSFER_FORMAT" "Encoding" Choice,
            ["FORMAT_FITS" "FITS", "FORMAT_NATIVE" "Native"]
    }
    "Image Info" {
        Info "CCD_INFO" "Sensor" Number("%.2f"), [
            "CCD_MAX_X" "Columns", "CCD_MAX_Y" "Rows", "CCD_PIXEL_SIZE" "Pixel size (um)",
            "CCD_PIXEL_SIZE_X" "Pixel width (um)", "CCD_PIXEL_SIZE_Y" "Pixel height (um)",
            "CCD_BITSPERPIXEL" "Bits per pixel"
        ]
        // Clients since INDI 2.0.1 write the first three by their place, and older ones the others.
        Header "FITS_HEADER" "FITS header" Text, [
            "KEYWORD_NAME" "Keyword", "KEYWORD_VALUE" "Value", "KEYWORD_COMMENT" "Comment",
            "FITS_OBSERVER" "Observer", "FITS_OBJECT" "Object"
        ]
        Image "CCD1" "Image data" Blob, ["CCD1" "Image"]
        FilePath "CCD_FILE_PATH" "Last local file" Text, ["FILE_PATH" "Path"]
    }
    "Guider Control" {
        GuideNs "TELESCOPE_TIMED_GUIDE_NS" "Guide N/S" Number("%.0f"),
            ["TIMED_GUIDE_N" "North (ms)", "TIMED_GUIDE_S" "South (ms)"]
        GuideWe "TELESCOPE_TIMED_GUIDE_WE" "Guide W/E" Number("%.0f"),
            ["TIMED_GUIDE_W" "West (ms)", "TIMED_GUIDE_E" "East (ms)"]
    }
}

impl Id {
    /// The settings that are saved. They keep their values from one connection to the next. Ekos
    /// loads them on connecting, so the cooling and the exposure are never among them.
    pub const SAVED: [Self; 11] = [
        Self::Port,
        Self::Simulation,
        Self::Mode,
        Self::PixelSize,
        Self::ActiveDevices,
        Self::Scope,
        Self::UploadMode,
        Self::UploadSettings,
        Self::Ramp,
        Self::Antiblooming,
        Self::HeadOffset,
    ];
    /// These are saved too, but only a connected camera can say which values they may have.
    pub const SAVED_FOR_CAMERA: [Self; 2] = [Self::Binning, Self::Readout];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|id| id.spec().name.eq_ignore_ascii_case(name))
    }
}
