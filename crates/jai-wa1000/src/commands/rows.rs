//! The table itself, in the sections of the protocol document.

use super::Layout::{Lenses, Line, Slots, Stepped};
use super::Rule::{ChosenBy, RangeBy, WrittenWhen, ZeroWhen};
use super::choices::*;
use super::handles::sealed::Handle;
use super::spec::{action, choice, listing, names, one_of, range, text};
use super::{Action, ConversionGain, PerLens, PerSensor, Reading, Sensor, Setting, Spec, Table};

/// The list's name comes first. Each row is the constant, its type, its code or one for each sensor,
/// its readable name, what it takes, and its meaning. What follows sensor 2's code holds for that
/// sensor alone.
macro_rules! rows {
    ($list:ident: $($vis:vis $constant:ident: $type:ty = $codes:tt, $name:literal, $takes:expr, $meaning:literal;)*) => {
        $(rows!(@one $vis $constant, $type, $codes, $name, $takes.row(<$type>::ACCESS, $meaning), $meaning);)*

        pub(super) const $list: &[&[&Spec]] = &[$(rows!(@specs $constant, $codes)),*];
    };
    (@one $vis:vis $constant:ident, $type:ty, [$code:literal], $name:literal, $spec:expr, $meaning:literal) => {
        #[doc = concat!("`", $code, "`: ", $meaning, ".")]
        $vis const $constant: $type = <$type>::new(&$spec.named($code, $name, None));
    };
    (@one $vis:vis $constant:ident, $type:ty, [$first:literal, $second:literal $($extra:tt)*], $name:literal, $spec:expr, $meaning:literal) => {
        #[doc = concat!("`", $first, "`, `", $second, "`: ", $meaning, ".")]
        $vis const $constant: PerSensor<$type> = PerSensor::new([
            &$spec.named($first, $name, Some(Sensor::One)),
            &$spec.named($second, concat!($name, "_2"), Some(Sensor::Two))$($extra)*,
        ]);
    };
    (@specs $constant:ident, [$code:literal]) => { &[$constant.spec()] };
    (@specs $constant:ident, $codes:tt) => { &$constant.pair() };
}

const PIXELS: usize = 1024;
const ON: i32 = 1;
const USER: i32 = CorrectionData::User as i32;
const RATES: &[(i32, &str)] =
    &[(1, "9600"), (2, "19200"), (4, "38400"), (8, "57600"), (16, "115200")];

rows! {
    ROWS:

    // A: general
    pub ECHO: Setting<bool> = ["EB"], "echo", choice::<bool>().link_setting(),
        "whether the camera repeats what it receives; off at power-up";
    pub(crate) STATUS: Reading<String> = ["ST"], "status", listing().by("status"),
        "the camera's listing of its settings";
    pub(crate) HELP: Reading<String> = ["HP"], "help", listing().by("raw HP?"),
        "the camera's listing of its commands";
    pub FIRMWARE_VERSION: Reading<String> = ["VN"], "firmware_version", text(3),
        "version of the firmware; 100 is 0.1.0.0";
    pub FPGA_VERSION: Reading<String> = ["PV"], "fpga_version", text(3), "version of the FPGA program";
    pub FRONT_END_VERSION: Reading<String> = ["PVFE"], "front_end_version", text(3),
        "version of the front end's FPGA program";
    pub CAMERA_ID: Reading<String> = ["ID"], "camera_id", text(10), "the maker's ID of this camera";
    pub MODEL: Reading<String> = ["MD"], "model", text(15), "name of the model";
    pub USER_ID: Setting<String> = ["UD"], "user_id", text(16), "free text";
    pub(crate) RESET: Action = ["CRS00"], "reset", range(1, 1).by("reset"), "restarts the camera";
    pub SUPPORTED_BAUD_RATES: Reading<i32> = ["SBDRT"], "supported_baud_rates", range(1, 31).link_setting(),
        "sum of the CBDRT values that the camera takes";
    pub BAUD_RATE: Setting<i32> = ["CBDRT"], "baud_rate", one_of(RATES).link_setting().by("baud"),
        "rate of the serial line; 9600 at power-up";

    // B: trigger
    pub SYNC_MODE: Setting<SyncMode> = ["TGSM"], "sync_mode", choice::<SyncMode>(),
        "whether the sensors run together";
    pub TRIGGER_MODE: Setting<TriggerMode> = ["TR", "TR2"], "trigger_mode", choice::<TriggerMode>(),
        "what sets the exposure";
    pub TRIGGER_ORIGIN: Setting<TriggerOrigin> = ["TG", "TG2"], "trigger_origin",
        choice::<TriggerOrigin>().rule(ZeroWhen(&[0, 1]), TRIGGER_MODE.pair()), "what starts a line";
    pub TRIGGER_INPUT: Setting<TriggerInput> = ["TI", "TI2"], "trigger_input", choice::<TriggerInput>(),
        "where an external trigger comes in";
    pub TRIGGER_POLARITY: Setting<Polarity> = ["TP", "TP2"], "trigger_polarity", choice::<Polarity>(),
        "level at which the trigger is active";

    // C: line rate and exposure
    pub LINE_RATE: Setting<i32> = ["LR", "LR2"], "line_rate", range(170, 13340).period(),
        "time from one line to the next";
    pub(crate) AUTO_LINE_RATE: Action = ["AR", "AR2"], "auto_line_rate",
        action("auto line-rate").rule(WrittenWhen(0), TRIGGER_ORIGIN.pair()),
        "sets the line rate to reach the reference level";
    pub AUTO_LEVEL: Setting<i32> = ["AL", "AL2"], "auto_level", range(0, 1023),
        "reference level of the automatic line rate, at 10 bits";
    pub EXPOSURE: Setting<i32> = ["PE", "PE2"], "exposure",
        range(136, 13306).clocks().rule(WrittenWhen(1), TRIGGER_MODE.pair()), "exposure of a line";
    pub(crate) BALANCE_SHUTTER: Action = ["AH"], "balance_shutter", action("auto balance-shutter"),
        "matches sensor 2 to sensor 1 by its exposure";

    // D: image format
    pub BIT_DEPTH: Setting<BitDepth> = ["BA"], "bit_depth", choice::<BitDepth>(), "bits of a pixel";
    pub CAMERA_LINK_TYPE: Setting<LinkType> = ["CLT"], "camera_link_type",
        choice::<LinkType>().rule(ZeroWhen(&[0]), SYNC_MODE.pair()), "how the pixels leave the camera";
    pub TEST_PATTERN: Setting<TestPattern> = ["TS", "TS2"], "test_pattern", choice::<TestPattern>(),
        "what is sent in place of the image; off at power-up";
    pub CABLE: Setting<Cable> = ["SCB"], "cable", choice::<Cable>(), "length of the Camera Link cable";

    // E: gain and signal
    pub GAIN_MODE: Setting<GainMode> = ["GM"], "gain_mode", choice::<GainMode>(),
        "whether sensor 2's gain follows sensor 1's";
    pub GAIN: Setting<i32> =
        ["GA1T1", "GA2T1".between(-84, 308).rule(RangeBy(&[(-84, 84), (0, 308)]), GAIN_MODE.pair())],
        "gain", range(0, 308), "fine gain";
    pub BLACK_LEVEL: Setting<i32> = ["BL1S", "BL2S"], "black_level", range(-256, 255), "offset of black";
    pub ABERRATION_CONTROL: Setting<bool> = ["MAV"], "aberration_control", choice::<bool>(),
        "correction of sensor 2 for the lens's aberration";
    pub LENS: Setting<Lens> = ["MAVCG"], "lens",
        choice::<Lens>().rule(WrittenWhen(1), ABERRATION_CONTROL.pair()), "whose aberration data is used";
    pub ABERRATION_DATA: Table = ["CAB2"], "aberration_data",
        range(-32768, 32767).table(Stepped(112)).used_when(ABERRATION_CONTROL.pair(), ON),
        "coefficients of the aberration correction";
    pub LENS_NAME_1: Setting<String> = ["CABN1"], "lens_name_1", text(16), "name of lens user1";
    pub LENS_NAME_2: Setting<String> = ["CABN2"], "lens_name_2", text(16), "name of lens user2";
    pub LENS_NAME_3: Setting<String> = ["CABN3"], "lens_name_3", text(16), "name of lens user3";
    pub LENS_LEFT_PIXEL: PerLens = ["CABL2"], "lens_left_pixel", range(-3, 3).except(0).table(Lenses),
        "a lens's aberration: pixel at the left side";
    pub LENS_AREAS: PerLens = ["CABA2"], "lens_areas", range(1, 8).table(Lenses),
        "a lens's aberration: area number";
    pub LENS_SECOND_PIXEL: PerLens = ["CABS2"], "lens_second_pixel", range(1, 7).table(Lenses),
        "a lens's aberration: second pixel";
    pub LENS_THIRD_PIXEL: PerLens = ["CABT2"], "lens_third_pixel", range(1, 6).table(Lenses),
        "a lens's aberration: third pixel";
    pub(crate) BALANCE_GAIN: Action = ["CB"], "balance_gain", action("auto balance-gain"),
        "matches sensor 2 to sensor 1 by its gain";
    pub NOISE_REDUCTION: Setting<bool> = ["NR", "NR2"], "noise_reduction", choice::<bool>(),
        "noise filter";

    // F: shading, pixel gain, pixel black and blemishes
    pub SHADING_CORRECTION: Setting<CorrectionData> = ["SDC", "SDC2"], "shading_correction",
        choice::<CorrectionData>(), "which shading data is used";
    pub(crate) RUN_SHADING: Action = ["SDR", "SDR2".between(0, 1)], "run_shading", action("calibrate shading"),
        "measures the user's shading data";
    pub SHADING_STATUS: Reading<Verdict> = ["SDS", "SDS2"], "shading_status", choice::<Verdict>(),
        "how the shading calibration ended";
    pub PIXEL_GAIN_CORRECTION: Setting<CorrectionData> = ["PGC", "PGC2"], "pixel_gain_correction",
        choice::<CorrectionData>(), "which pixel gain data is used";
    pub(crate) RUN_PIXEL_GAIN: Action = ["PGR", "PGR2"], "run_pixel_gain", action("calibrate gain"),
        "measures the user's pixel gain data";
    pub PIXEL_GAIN_STATUS: Reading<Verdict> = ["PGS", "PGS2"], "pixel_gain_status", choice::<Verdict>(),
        "how the pixel gain calibration ended";
    pub PIXEL_BLACK_CORRECTION: Setting<CorrectionData> = ["PBC", "PBC2"], "pixel_black_correction",
        choice::<CorrectionData>(), "which pixel black data is used";
    pub(crate) RUN_PIXEL_BLACK: Action = ["PBR", "PBR2"], "run_pixel_black", action("calibrate black"),
        "measures the user's pixel black data";
    pub PIXEL_BLACK_STATUS: Reading<Verdict> = ["PBS", "PBS2"], "pixel_black_status", choice::<Verdict>(),
        "how the pixel black calibration ended";
    pub PIXEL_BLACK_DATA: Table = ["PBD", "PBD2"], "pixel_black_data",
        range(-16383, 16383).table(Stepped(PIXELS)).saved_by(SAVE_PIXEL_BLACK.pair())
            .used_when(PIXEL_BLACK_CORRECTION.pair(), USER).sensor_specific(),
        "black of each pixel";
    SAVE_PIXEL_BLACK: Action = ["PBDS", "PBDS2"], "save_pixel_black", action("table write --save"),
        "stores the pixel black data in the EEPROM";
    pub PIXEL_GAIN_DATA: Table = ["PGD", "PGD2"], "pixel_gain_data",
        range(0, 65535).table(Stepped(PIXELS)).saved_by(SAVE_PIXEL_GAIN.pair())
            .used_when(PIXEL_GAIN_CORRECTION.pair(), USER).sensor_specific(),
        "gain of each pixel";
    SAVE_PIXEL_GAIN: Action = ["PGDS", "PGDS2"], "save_pixel_gain", action("table write --save"),
        "stores the pixel gain data in the EEPROM";
    pub SHADING_DATA: Table = ["SDD", "SDD2"], "shading_data",
        range(0, 65535).table(Stepped(PIXELS)).saved_by(SAVE_SHADING.pair())
            .used_when(SHADING_CORRECTION.pair(), USER).sensor_specific(),
        "shading of each pixel";
    SAVE_SHADING: Action = ["SDDS", "SDDS2"], "save_shading", action("table write --save"),
        "stores the shading data in the EEPROM";
    pub BLEMISH_CORRECTION: Setting<bool> = ["BLMC", "BLMC2"], "blemish_correction", choice::<bool>(),
        "correction of the listed blemishes";
    pub BLEMISH_THRESHOLD: Setting<i32> = ["BLMT", "BLMT2"], "blemish_threshold", range(0, 100),
        "threshold of the blemish detection";
    pub(crate) DETECT_BLEMISHES: Action = ["BLMD", "BLMD2"], "detect_blemishes", action("blemish detect"),
        "finds the blemish positions";
    pub BLEMISH_INDEX: Setting<i32> = ["BLMI", "BLMI2"], "blemish_index", range(1, 8),
        "slot in the list of blemishes";
    pub BLEMISH_POSITION: Setting<i32> = ["BLMP", "BLMP2"], "blemish_position",
        range(1, 1024).except(1023).table(Slots).rule(ChosenBy, BLEMISH_INDEX.pair())
            .used_when(BLEMISH_CORRECTION.pair(), ON).sensor_specific(),
        "pixel of a blemish, or 1024 for none";
    pub CFA_OUT: Setting<bool> = ["SCFA", "SCFA2"], "cfa_out", choice::<bool>(), "the sensor's Cfa output";
    pub CFB_OUT: Setting<bool> = ["SCFB", "SCFB2"], "cfb_out", choice::<bool>(), "the sensor's Cfb output";
    pub CFC_OUT: Setting<bool> = ["SCFC", "SCFC2"], "cfc_out", choice::<bool>(), "the sensor's Cfc output";
    pub CABLE_SHORT: Setting<i32> = ["SCBF0"], "cable_short", range(0, 255), "tuning for a short cable";
    pub CABLE_MIDDLE: Setting<i32> = ["SCBF1"], "cable_middle", range(0, 255), "tuning for a middle cable";
    pub CABLE_LONG: Setting<i32> = ["SCBF2"], "cable_long", range(0, 255), "tuning for a long cable";
    pub BASE_GAIN: Setting<BaseGain> = ["ABG1", "ABG2"], "base_gain", choice::<BaseGain>(), "analog gain";

    // G: look-up tables
    pub LUT_MODE: Setting<LutMode> = ["LUTC1", "LUTC2"], "lut_mode", choice::<LutMode>(),
        "what maps a pixel's value to the output";
    pub LUT_DATA: Table = ["LUTD1", "LUTD2"], "lut_data",
        range(0, 4095).table(Line(256)).used_when(LUT_MODE.pair(), LutMode::Lut as i32), "look-up table";
    pub GAMMA: Setting<i32> = ["GMA1", "GMA2"], "gamma", range(0, 8), "which gamma curve is used";

    // H: EEPROM
    pub(crate) LOAD: Action = ["LD"], "load", choice::<Area>().by("load"), "loads the settings of an area";
    pub(crate) SAVE: Action = ["SA"], "save", one_of(&[(1, "user1"), (2, "user2")]).by("save"),
        "stores the settings in an area";
    pub AREA: Reading<Area> = ["EA"], "area", choice::<Area>(),
        "the area used last, which is loaded at power-up";
}

rows! {
    DERIVED:

    pub CONVERSION_GAIN: Setting<ConversionGain> = ["conversion_gain", "conversion_gain_2"], "conversion_gain",
        names::<ConversionGain>().chosen_by([CFA_OUT.pair(), CFB_OUT.pair(), CFC_OUT.pair()]),
        "the sensor's own gain, which its Cfa, Cfb and Cfc switches choose";
}
