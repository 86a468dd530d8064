//! The reserved names of the document and of its Appendix A.

use super::{Entry, Name};
use crate::Value;

macro_rules! names {
    ($($home:literal { $($constant:ident: $type:ty = $pattern:literal, $meaning:literal;)* })*) => {
        $($(
            #[doc = concat!("`", $pattern, "`: ", $meaning, ".")]
            pub const $constant: Name<$type> = Name::new($pattern);
        )*)*

        pub(super) const ALL: &[Entry] =
            &[$($(Entry { pattern: $pattern, home: $home, meaning: $meaning },)*)*];
    };
}

names! {
    "status" {
        BACKPLATE_TEMPERATURE: f64 = "Backplate Temperature", "the cooler's warm side";
        CCD_TEMP: f64 = "CCD %u CCD Temp.", "the sensor's temperature";
        CAMERA_UP_TIME: f64 = "Camera Up Time", "time since the camera started";
        CHAMBER_PRESSURE: f64 = "Chamber Pressure", "the vacuum around the sensor";
    }
    "setup" {
        ACQUISITION_MODE: String = "Acquisition mode", "real pixels, or a test pattern";
        CCD_ENABLE_MASK: i64 = "CCD Enable Mask", "a bit for each sensor in use";
        CCD_TEMPERATURE_SETPOINT: f64 = "CCD Temperature Setpoint", "where cooling holds the sensor";
        COLD_END_TEMPERATURE_SETPOINT: f64 = "Cold End Temperature Setpoint", "where cooling holds the cryocooler";
        EXPOSURE_TIME: f64 = "Exposure Time", "how long an exposure lasts";
        FRAME_COUNT: i64 = "Frame Count", "frames for each command; 0 is endless";
        INITIAL_CLEAR_MODE: String = "Initial Clear Mode", "continuous clearing after a start";
        PARALLEL_CLEAR_COUNT: i64 = "Parallel Clear Count", "rows shifted for each serial clear";
        PARALLEL_SHIFT_DELAY: Value = "Parallel Shift Delay", "length of a parallel clock state";
        SERIAL_CLEAR_COUNT: i64 = "Serial Clear Count", "pixels dropped in a serial clear";
        SHUTTER_CLOSE_DELAY: f64 = "Shutter Close Delay", "time allowed for the shutter to close";
        SHUTTER_OPEN_DELAY: f64 = "Shutter Open Delay", "time allowed for the shutter to open";
        TDI_DELAY: Value = "TDI Delay", "time for each row of a drift scan";
    }
    "control" {
        BITS_PER_PIXEL: i64 = "Bits Per Pixel", "width of a pixel as it is sent";
        ADC_OFFSET: Value = "CCD %u Port %u ADC Offset", "a port's analog offset";
        CORRELATION_BIAS: Value = "CCD %u Port %u Correlation Bias", "offset between a port's two samples";
        DSI_SAMPLE_TIME: Value = "DSI Sample Time", "how long a pixel is sampled";
        GAIN: String = "Gain", "the analog gain";
        PARALLEL_BINNING: i64 = "Parallel Binning", "sensor rows in a pixel";
        PARALLEL_LENGTH: i64 = "Parallel Length", "binned rows to read";
        PARALLEL_ORIGIN: i64 = "Parallel Origin", "rows to skip first";
        PARALLEL_PHASING: String = "Parallel Phasing", "which way rows shift";
        PARALLEL_POST_SCAN: i64 = "Parallel Post Scan", "rows to clear afterwards";
        PORT_SELECT: String = "Port Select", "the ports to read through";
        SERIAL_BINNING: i64 = "Serial Binning", "sensor columns in a pixel";
        SERIAL_LENGTH: i64 = "Serial Length", "binned columns to read";
        SERIAL_ORIGIN: i64 = "Serial Origin", "columns to skip first";
        SERIAL_PHASING: String = "Serial Phasing", "which way columns shift";
        SERIAL_POST_SCAN: i64 = "Serial Post Scan", "columns to clear afterwards";
    }
    "factory" {
        CCD_DEINTERLACE_POSITION: i64 = "CCD %u De-interlace Position", "a sensor's position in the pixel stream";
        GAIN_CORRECTION: Value = "CCD %u Port %u Gain Correction", "a factor on a port's gain";
        CCD_TYPE: String = "CCD Type", "full frame or frame transfer";
        CAMERA_DEINTERLACE: String = "Camera De-interlace", "who sorts the ports' pixels";
        DEINTERLACE_ORDER: String = "De-interlace Order", "whether ports or sensors alternate first";
        INSTALLED_CCDS: i64 = "Installed CCDs", "number of sensors";
        INSTALLED_PORTS: i64 = "Installed Ports", "number of ports on each sensor";
        INSTRUMENT_MODEL: String = "Instrument Model", "the camera's model";
        INSTRUMENT_SN: String = "Instrument SN", "the camera's serial number";
        PARALLEL_ACTIVE_PIXELS: i64 = "Parallel Active Pix.", "rows that see light";
        PARALLEL_CLOCK_REGIONS: i64 = "Parallel Clock Regions", "areas with row clocks of their own";
        PARALLEL_POST_MASKED: i64 = "Parallel Post-Masked", "covered rows at the end";
        PARALLEL_PRE_MASKED: i64 = "Parallel Pre-Masked", "covered rows at the start";
        PARALLEL_REGION_MASKED: bool = "Parallel Region %u Masked", "whether an area is covered";
        PARALLEL_REGION_SHIFT: String = "Parallel Region %u Shift Cap.", "the registers that an area can reach";
        PIXEL_PIPELINE: i64 = "Pixel Pipeline", "the converter's delay in pixels";
        SERIAL_ACTIVE_PIXELS: i64 = "Serial Active Pix.", "columns that see light";
        SERIAL_POST_MASKED: i64 = "Serial Post-Masked", "blind columns at the end";
        SERIAL_PRE_MASKED: i64 = "Serial Pre-Masked", "blind columns at the start";
        SREG_DEINTERLACE_POSITION: i64 = "SREG %u De-interlace Position", "a register's position in the pixel stream";
        TWO_SERIAL_REGISTERS: bool = "Two Serial Registers", "whether SR1 exists";
    }
    "misc" {
        FOCAL_PLANE_X: f64 = "CCD %u Focal Plane X", "where a sensor's first pixel lies in x";
        FOCAL_PLANE_Y: f64 = "CCD %u Focal Plane Y", "where a sensor's first pixel lies in y";
        CCD_SN: String = "CCD %u SN", "a sensor's serial number";
        SR0_ORIENTATION: String = "CCD %u SR0 Orientation", "the side on which a sensor has SR0";
        STUB_SN: String = "CCD %u Stub SN", "serial number of a sensor's face plate";
        TAPER_SN: String = "CCD %u Taper SN", "serial number of a sensor's fibre taper";
        CCD_MODEL: String = "CCD Model", "the type of the sensors";
        IMAGE_AREA_SIZE_X: f64 = "Image Area Size X", "a sensor's width in the focal plane";
        IMAGE_AREA_SIZE_Y: f64 = "Image Area Size Y", "a sensor's height in the focal plane";
        HARDWARE_PART_NUMBER: String = "Hardware Part Number", "the maker's number for the camera";
        HARDWARE_REVISION: String = "Hardware Revision", "the revision of that part";
        HIGH_PRESSURE_LIMIT: f64 = "High Pressure Limit", "above this, cooling is unsafe";
        LOW_TEMP_LIMIT: f64 = "Low Temp Limit", "below this, the sensor is unsafe";
        OPERATIONAL_PRESSURE: f64 = "Operational Pressure", "up to this, cooling meets its specification";
        OPERATIONAL_TEMP: f64 = "Operational Temp", "up to this, the sensor meets its specification";
        TESTED_SPEEDS: String = "Tested Speeds", "the sample times of the test report";
        RECTANGULAR_CCD_ARRAY: bool = "Rectangular CCD Array", "whether the sensors form a grid";
        RECTANGULAR_GRID_X: i64 = "Rectangular Grid X", "sensors across that grid";
        RECTANGULAR_GRID_Y: i64 = "Rectangular Grid Y", "sensors down that grid";
    }
}
