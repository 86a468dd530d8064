//! The table of commands. Times are in hundredths of a second unless a row says otherwise.

use super::declare::{commands, record};
use super::{
    Activity, ActivityStatus, Address, AuxErrors, AuxState, Buffer, Command, CompressedLine,
    CpuInfo, ExposureState, Loopback, Peak, PlainLine, Regulation, Relays, Results, ShutterState,
    Span, Spec, TempStatus,
};
use crate::{Region, Version};

const ANY: Version = Version::new(0, 0);
const ROM_3: Version = Version::new(3, 0);
const SAFE: bool = true;
const ONCE: bool = false;

commands! {
    /// Clears the CCD, times an exposure and reads it into a buffer. Ignored during a flush.
    0x01 take_image [ANY, ONCE, ExposureState] TakeImage {
        /// In hundredths of a second; 0 waits for [`EndExposure`].
        exposure_time: u32,
        line_start: u16,
        line_len: u16,
        pixel_start: u16,
        pixel_len: u16,
        enable_dcs: bool,
        dc_restore: bool,
        /// 0 is low, 1 clocked, 2 at mid level.
        abg_state: u16,
        /// In steps of 4.3 µs, from 30.
        abg_period: u16,
        dest_buffer: Buffer,
        auto_dark: bool,
        readout_mode: u16,
        /// 0 is closed, 1 open for the exposure, 2 open for the readout too.
        open_shutter: u16,
    };
    /// Starts the readout of an open-ended exposure. It aborts any other, so a repeat loses it.
    0x02 end_exposure [ANY, ONCE, ExposureState] EndExposure { abort: bool };
    /// The brightest pixel of the last readout.
    0x03 get_readout_peak [ANY, SAFE, Activity] GetReadoutPeak -> Peak;
    /// Opens or closes the ST-6's shutter. Ignored during an exposure.
    0x04 shutter_control [ANY, SAFE, ShutterState] ShutterControl { close: bool };
    /// The status word of a command.
    0x05 get_activity_status [ANY, SAFE, Activity]
        GetActivityStatus { command: u16 } -> ActivityStatus;
    /// Fills a buffer with zeros.
    0x06 clr_buf [ANY, SAFE, Activity] ClrBuf { buf: Buffer };
    /// Part of a line, compressed, which may round pixels.
    0x07 get_line [ANY, SAFE, Activity] GetLine { span: Span } -> CompressedLine;
    /// Posts the [`Centroid`](super::Centroid) of a box.
    0x08 cal_cent [ANY, SAFE, Activity] CalCent { buf: Buffer, region: Region };
    /// Averages 4 x 4 pixels into one, in place.
    0x09 reduce_image [ANY, ONCE, Activity] ReduceImage { buf: Buffer };
    /// Adds the light buffer, shifted right and down, to the accumulation buffer.
    0x0A accum_image [ANY, ONCE, Activity] AccumImage { x_offset: i16, y_offset: i16 };
    /// Subtracts a constant from a buffer.
    0x0B sub_offset [ANY, ONCE, Activity] SubOffset { buf: Buffer, count: i32 };
    /// Posts the [`MinMax`](super::MinMax) of a box.
    0x0C get_minmax [ANY, SAFE, Activity] GetMinmax { buf: Buffer, region: Region };
    /// Closes each relay for so many hundredths of a second; 0 opens it.
    0x0D activate_relay [ANY, ONCE, Relays] ActivateRelay {
        t_xplus: u16,
        t_xminus: u16,
        t_yplus: u16,
        t_yminus: u16,
        t_alarm: u16,
    };
    /// Switches and tunes the temperature regulation.
    0x0E regulate_temp [ANY, SAFE, Regulation] RegulateTemp {
        enable: bool,
        /// In counts of the thermistor.
        setpoint: u16,
        /// In hundredths of a second.
        samp_rate: u16,
        p_gain: u16,
        i_gain: u16,
        reset_brownout: bool,
    };
    /// Sets the ST-6's electrical offset, 0 to 255. Ignored during an exposure or a flush.
    0x0F set_head_offset [ANY, SAFE, Activity] SetHeadOffset { offset: u16 };
    /// Sets the cooler's drive. Ignored while the regulation is on.
    0x10 output_temp [ANY, SAFE, Activity] OutputTemp { value: u16 };
    /// Sends bytes out of the AUX port and echoes what comes in. No bytes switch the echo off.
    0x11 tx_to_aux [ANY, ONCE, AuxState] TxToAux { data: Vec<u8> };
    /// The black level at a head offset. Ignored during an exposure or a flush.
    0x12 read_blank_video [ANY, SAFE, Activity]
        ReadBlankVideo { enable_dcs: bool, head_offset: u16 } -> u16;
    /// Sets the AUX port's rate, mode and parity.
    0x13 set_aux_control [ANY, SAFE, Activity] SetAuxControl { baud: u32, control: u16 };
    /// The AUX port's errors since the last [`TxToAux`].
    0x14 get_aux_status [ANY, SAFE, Activity] GetAuxStatus -> AuxErrors;
    /// The results that were posted last, by whichever command.
    0x15 get_result_buf [ANY, SAFE, Activity] GetResultBuf -> Results;
    /// Calls code in the camera's memory.
    0x16 call_remote [ANY, ONCE, Activity] CallRemote { address: Address };
    /// Writes up to 1000 bytes of memory, which may be a device's registers.
    0x17 write_block [ANY, ONCE, Activity] WriteBlock { address: Address, data: Vec<u8> };
    /// Reads up to 1000 bytes of memory.
    0x18 read_block [ANY, SAFE, Activity] ReadBlock { address: Address, length: u16 } -> Vec<u8>;
    /// The firmware's version.
    0x19 get_rom_version [ANY, SAFE, Activity] GetRomVersion -> Version;
    /// Changes the rate after the ACK. [`GetRomVersion`] must follow within a second.
    0x1A set_com_baud [ANY, ONCE, Activity] SetComBaud { baud: u32 };
    /// Restarts the camera, at 9600 baud.
    0x1B reset [ANY, ONCE, Activity] Reset;
    /// Subtracts the dark buffer from the light buffer, and adds 100.
    0x1C sub_dark [ANY, ONCE, Activity] SubDark;
    /// The thermistor's counts; 0 on an ST-4X.
    0x1D read_thermistor [ANY, SAFE, Activity] ReadThermistor -> u16;
    /// Posts the [`StarWidth`](super::StarWidth) of a box.
    0x1E cal_width [ANY, SAFE, Activity] CalWidth { buf: Buffer, region: Region };
    /// Part of a line, as it is.
    0x1F get_uncompressed_line [ANY, SAFE, Activity]
        GetUncompressedLine { span: Span } -> PlainLine;
    /// The state of the cooling.
    0x20 get_temp_status [ANY, SAFE, Activity] GetTempStatus -> TempStatus;
    /// Tests an AUX port whose output is wired to its input.
    0x21 loopback_aux_test [ANY, SAFE, Activity] LoopbackAuxTest { baud: u32 } -> Loopback;
    /// Stores part of a line, compressed.
    0x22 put_line [ROM_3, SAFE, Activity] PutLine { span: Span, compressed: Vec<u8> };
    /// Stores part of a line, as it is.
    0x23 put_uncompressed_line [ROM_3, SAFE, Activity]
        PutUncompressedLine { span: Span, pixels: Vec<u16> };
    /// Averages 2 x 2 pixels into one, in place.
    0x24 shrink_image [ROM_3, ONCE, Activity] ShrinkImage { buf: Buffer };
    /// The model and what it can do.
    0x25 get_cpu_info [ROM_3, SAFE, Activity] GetCpuInfo -> CpuInfo;
    /// Sends pulses out of the AUX port; none cancels them. Ignored during an exposure.
    0x26 pulse_out [ROM_3, ONCE, Activity] PulseOut {
        /// If so, the camera answers nothing until they have ended.
        synchronous: bool,
        number_pulses: u16,
        /// In steps of 0.435 µs, from 100.
        pulse_width: u16,
        /// In steps of 0.435 µs, from 250.
        pulse_period: u16,
    };
    /// Clears the CCD so many times. Ignored during an exposure.
    0x27 flush_ccd [ROM_3, ONCE, Activity] FlushCcd { times: u16 };
}
