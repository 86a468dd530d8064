//! The sensor's settings, declared once. A new register field is one line here.

use super::bits::Bits;
use super::{Field, Gain, Kind, Setting};

/// The analog gain. It also sets the ADC's range and the offsets, where values are known for them.
pub const ANALOG_GAIN: Setting = Setting::new(
    "analog_gain",
    "gain before the ADC; 1, 3/3, 2, 3 and 4 also set the ADC range and the offsets",
    Kind::Gain(
        Bits::new(115, 3, 0),
        &[
            Gain::new("1/3", 8),
            Gain::new("2/3", 9),
            Gain::new("1", 0).tuned(0x3eb),
            Gain::new("3/3", 11).tuned(0x3e9),
            Gain::new("4/3", 15),
            Gain::new("2", 1).tuned(0x3d5),
            Gain::new("3", 3).tuned(0x3d5),
            Gain::new("4", 7).tuned(0x3d5),
        ],
    ),
);

/// The registers that go with an analog gain for which register 116 is `adc_range`.
pub(super) fn tuning(adc_range: u16) -> [(u8, u16); 4] {
    [(116, adc_range), (100, 1), (87, 2000), (88, 2000)]
}

/// The digital gain.
pub const DIGITAL_GAIN: Setting = Setting::new(
    "digital_gain",
    "gain after the ADC",
    Kind::Gain(
        Bits::whole(117),
        &[
            Gain::new("1", 1),
            Gain::new("2", 2),
            Gain::new("3", 3),
            Gain::new("4", 4),
            Gain::new("6", 6),
            Gain::new("8", 8),
            Gain::new("10", 10),
            Gain::new("12", 12),
            Gain::new("14", 14),
            Gain::new("16", 16),
        ],
    ),
);

/// [`EXP_TIME`] in seconds. Setting it takes the nearest count, and clears [`EXP_EXT`].
pub const EXPOSURE: Setting =
    Setting::new("exposure", "Exp_time as a time; setting it clears Exp_ext", Kind::Exposure);

pub(super) const EXTERNAL_TIMING: Field = Field::new(&[Bits::new(70, 0, 0)])
    .choices(&[(0, "Exp_time"), (1, "the T_EXP1 and FRAME_REQ pins")]);
pub(super) const EXPOSURE_COUNT: Field = Field::new(&[Bits::whole(71), Bits::new(72, 7, 0)]);

macro_rules! fields {
    ($($constant:ident $name:literal $meaning:literal $field:expr;)*) => {
        $(
            #[doc = concat!("`", $name, "`: ", $meaning, ".")]
            pub const $constant: Setting = Setting::new($name, $meaning, Kind::Field($field));
        )*

        /// Every setting that has a name.
        pub const ALL: &[Setting] = &[ANALOG_GAIN, DIGITAL_GAIN, EXPOSURE, $($constant),*];
    };
}

fields! {
    IMAGE_FLIPPING "Image_flipping" "mirrors the image"
        Field::new(&[Bits::new(69, 1, 0)]).choices(&[(0, "none"), (1, "X"), (2, "Y"), (3, "X and Y")]);
    EXP_EXT "Exp_ext" "what times the exposure" EXTERNAL_TIMING;
    EXP_TIME "Exp_time" "the exposure in line periods" EXPOSURE_COUNT;
    OFFSET_BOT "Offset_bot" "dark level of the bottom outputs"
        Field::new(&[Bits::new(87, 11, 0)]);
    OFFSET_TOP "Offset_top" "dark level of the top outputs"
        Field::new(&[Bits::new(88, 11, 0)]);
    NUMBER_LINES_TOT "Number_lines_tot" "lines that are read out"
        Field::new(&[Bits::whole(1)]).range(1, 3072);
    PGA_GAIN "PGA_gain" "the amplifier's factor"
        Field::new(&[Bits::new(115, 2, 0)]).choices(&[(0, "x1"), (1, "x2"), (3, "x3"), (7, "x4")]);
    PGA_DIV "PGA_div" "the amplifier's divider"
        Field::new(&[Bits::new(115, 3, 3)]).choices(&[(0, "off"), (1, "by 3")]);
    ADC_RANGE "ADC_range" "slope and input range of the ADC's ramp"
        Field::new(&[Bits::new(116, 7, 0)]);
    ADC_RANGE_MULT "ADC_range_mult" "factor on the ADC's range"
        Field::new(&[Bits::new(116, 9, 8)])
            .choices(&[(0, "x1, 8 bit"), (1, "x2, 10 bit"), (3, "x4, 12 bit")]);
    ADC_RANGE_MULT2 "ADC_range_mult2" "the factor for slow clocks, with ADC_range_mult=3"
        Field::new(&[Bits::new(100, 1, 0)]).choices(&[(0, "x4"), (1, "x8"), (3, "x16")]);
    NUMBER_SLOPES "Number_slopes" "slopes of the HDR response, one more than its knee points"
        Field::new(&[Bits::new(79, 1, 0)]).range(1, 3);
    EXP_KP1 "Exp_kp1" "exposure of HDR knee point 1, in line periods"
        Field::new(&[Bits::whole(75), Bits::new(76, 7, 0)]);
    EXP_KP2 "Exp_kp2" "exposure of HDR knee point 2, in line periods"
        Field::new(&[Bits::whole(77), Bits::new(78, 7, 0)]);
    VTFL2 "Vtfl2" "level of HDR knee point 1: 64 to switch it on, plus 0 to 63"
        Field::new(&[Bits::new(106, 6, 0)]);
    VTFL3 "Vtfl3" "level of HDR knee point 2: 64 to switch it on, plus 0 to 63"
        Field::new(&[Bits::new(106, 13, 7)]);
    BLACK_COL_EN "Black_col_en" "black reference columns"
        Field::new(&[Bits::new(89, 15, 15)]).choices(&[(0, "off"), (1, "on")]);
    TEST_PATTERN "Test_pattern" "a test pattern in place of the image"
        Field::new(&[Bits::new(122, 1, 0)]).choices(&[(0, "off"), (3, "on")]);
    TEMP_SENSOR "Temp_sensor" "the sensor's temperature, uncalibrated"
        Field::new(&[Bits::whole(TEMPERATURE_REGISTER)]);
}

/// The one register that is no setting.
pub(super) const TEMPERATURE_REGISTER: u8 = 127;

/// Other views of bits that a dump already has, as `Exp_time` and `analog_gain`.
pub(super) const NOT_DUMPED: &[Setting] = &[EXPOSURE, PGA_GAIN, PGA_DIV];

/// The defaults of the document and of nctrl, and the firmware's usual timing. All other registers
/// are 0.
#[cfg(feature = "daemon")]
pub(crate) const POWER_ON: &[(u8, u16)] = &[
    (1, 3072),
    (71, 1536),
    (79, 1),
    (82, 1822),
    (85, 257),
    (87, 780),
    (88, 780),
    (89, 85),
    (106, 0x2040),
    (116, 0x17f),
    (117, 1),
];
