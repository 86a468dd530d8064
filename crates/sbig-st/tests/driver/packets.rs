//! Each command and reply as literal bytes, worked out from the document.

use proptest::prelude::*;
use sbig_st::commands::Buffer::{Accumulation, Dark, Light};
use sbig_st::commands::*;
use sbig_st::wire::{Field, Parsed, packet, parse};
use sbig_st::{Model, Region, Version};

use crate::support::hex;

const SPAN: Span = Span { buf: Light, line_start: 241, pixel_start: 2, pixel_len: 373 };
const BOX: Region = Region::new(1, 2, 3, 4);
const ADDRESS: Address = Address { segment: 0xF000, offset: 0x1234 };

#[track_caller]
fn is<C: Command>(command: C, bytes: &str) -> u8 {
    assert_eq!(packet(C::SPEC.id, &command.encode()), Some(hex(bytes)), "{}", C::SPEC.name);
    C::SPEC.id
}

#[test]
#[rustfmt::skip]
fn all_39_commands() {
    let ids = [
        is(TakeImage { exposure_time: 0x0001_0203, line_start: 4, line_len: 5, pixel_start: 6, pixel_len: 0x107, enable_dcs: true, dc_restore: false, abg_state: 2, abg_period: 6000, dest_buffer: Light, auto_dark: false, readout_mode: 9, open_shutter: 2 }, "A501 1C00 03020100 0400 0500 0600 0701 0100 0000 0200 7017 0100 0000 0900 0200 7501"),
        is(EndExposure { abort: true }, "A502 0200 0100 AA00"),
        is(GetReadoutPeak, "A503 0000 A800"),
        is(ShutterControl { close: true }, "A504 0200 0100 AC00"),
        is(GetActivityStatus { command: 0x27 }, "A505 0200 2700 D300"),
        is(ClrBuf { buf: Accumulation }, "A506 0200 0200 AF00"),
        is(GetLine { span: SPAN }, "A507 0800 0100 F100 0200 7501 1E02"),
        is(CalCent { buf: Dark, region: BOX }, "A508 0A00 0000 0100 0200 0300 0400 C100"),
        is(ReduceImage { buf: Light }, "A509 0200 0100 B100"),
        is(AccumImage { x_offset: -2, y_offset: 3 }, "A50A 0400 FEFF 0300 B302"),
        is(SubOffset { buf: Light, count: -100 }, "A50B 0600 0100 9CFFFFFF 5004"),
        is(GetMinmax { buf: Light, region: BOX }, "A50C 0A00 0100 0100 0200 0300 0400 C600"),
        is(ActivateRelay { t_xplus: 1, t_xminus: 2, t_yplus: 3, t_yminus: 4, t_alarm: 5 }, "A50D 0A00 0100 0200 0300 0400 0500 CB00"),
        is(RegulateTemp { enable: true, setpoint: 0x1234, samp_rate: 10, p_gain: 1000, i_gain: 200, reset_brownout: false }, "A50E 0C00 0100 3412 0A00 E803 C800 0000 C302"),
        is(SetHeadOffset { offset: 163 }, "A50F 0200 A300 5901"),
        is(OutputTemp { value: 4095 }, "A510 0200 FF0F C501"),
        is(TxToAux { data: b"Hi!".into() }, "A511 0300 486921 8B01"),
        is(ReadBlankVideo { enable_dcs: true, head_offset: 175 }, "A512 0400 0100 AF00 6B01"),
        is(SetAuxControl { baud: 9600, control: 0x19 }, "A513 0600 80250000 1900 7C01"),
        is(GetAuxStatus, "A514 0000 B900"),
        is(GetResultBuf, "A515 0000 BA00"),
        is(CallRemote { address: ADDRESS }, "A516 0400 3412 00F0 F501"),
        is(WriteBlock { address: ADDRESS, data: vec![0xCB] }, "A517 0500 3412 00F0 CB C202"),
        is(ReadBlock { address: ADDRESS, length: 1000 }, "A518 0600 3412 00F0 E803 E402"),
        is(GetRomVersion, "A519 0000 BE00"),
        is(SetComBaud { baud: 115_200 }, "A51A 0400 00C20100 8601"),
        is(Reset, "A51B 0000 C000"),
        is(SubDark, "A51C 0000 C100"),
        is(ReadThermistor, "A51D 0000 C200"),
        is(CalWidth { buf: Light, region: BOX }, "A51E 0A00 0100 0100 0200 0300 0400 D800"),
        is(GetUncompressedLine { span: SPAN }, "A51F 0800 0100 F100 0200 7501 3602"),
        is(GetTempStatus, "A520 0000 C500"),
        is(LoopbackAuxTest { baud: 19_200 }, "A521 0400 004B0000 1501"),
        is(PutLine { span: SPAN, compressed: vec![3, 0xE8, 1] }, "A522 0B00 0100 F100 0200 7501 03E801 2803"),
        is(PutUncompressedLine { span: SPAN, pixels: vec![1000] }, "A523 0A00 0100 F100 0200 7501 E803 2703"),
        is(ShrinkImage { buf: Dark }, "A524 0200 0000 CB00"),
        is(GetCpuInfo, "A525 0000 CA00"),
        is(PulseOut { synchronous: true, number_pulses: 2, pulse_width: 100, pulse_period: 250 }, "A526 0800 0100 0200 6400 FA00 3402"),
        is(FlushCcd { times: 4 }, "A527 0200 0400 D200"),
    ];
    assert!(ids.into_iter().eq(1..=0x27) && ALL.iter().map(|spec| spec.id).eq(ids));
}

#[test]
fn what_needs_rom_3_and_what_must_not_be_repeated() {
    let ids =
        |wanted: fn(&&Spec) -> bool| ALL.iter().filter(wanted).map(|it| it.id).collect::<Vec<_>>();
    assert_eq!(ids(|it| it.st6_rom == Version::new(3, 0)), hex("22 23 24 25 26 27"));
    assert_eq!(ids(|it| !it.is_repeatable), hex("01 02 09 0A 0B 0D 11 16 17 1A 1B 1C 24 26 27"));
    assert_eq!(ids(|it| it.has_reply), hex("03 05 07 12 14 15 18 19 1D 1F 20 21 25"));
}

#[test]
fn replies() {
    assert_eq!(Version::decode(&hex("0102")).unwrap().to_string(), "2.01");
    assert_eq!(Version::decode(&hex("3412")), Some(Version::new(12, 34)));
    assert_eq!(
        Peak::decode(&hex("FFFF 0100 0200")),
        Some(Peak { peak_value: 65535, peak_x: 1, peak_y: 2 })
    );
    assert_eq!(
        Centroid::decode(&hex("00800A00 00400100 07000000")).unwrap().position(),
        (10.5, 1.25)
    );
    let found = MinMax::decode(&hex("0100 0200 03000000 0400 0500 00000100")).unwrap();
    assert_eq!(
        found,
        MinMax { min_x: 1, min_y: 2, min_value: 3, max_x: 4, max_y: 5, max_value: 65536 }
    );
    let status = TempStatus::decode(&hex("0100 0200 0300 0400 0500 0600 0000")).unwrap();
    let TempStatus { setpoint, output, samp_rate, p_gain, i_gain, .. } = status;
    assert_eq!([setpoint, output, samp_rate, p_gain, i_gain], [2, 3, 4, 5, 6]);
    assert!(status.enabled && !status.brownout_detected);
    assert_eq!(AuxErrors::decode(&hex("8400")).unwrap().names(), ["overrun", "parity"]);
    assert_eq!(Peak::decode(&hex("FFFF 0100 02")), None);
}

#[test]
fn status_words() {
    assert_eq!(ExposureState::from(5), ExposureState::WaitingForEnd);
    assert_eq!(ExposureState::from(341), ExposureState::Digitizing(241));
    assert_eq!(ExposureState::from(342), ExposureState::Other(342));
    assert_eq!(Relays::from(8 + 1 + 16).to_string(), "x+ y- alarm");
    assert_eq!(ShutterState::from(1), ShutterState::Closed);
}

#[test]
fn thermistors() {
    // At 25 °C the thermistor has 3, and at -25 °C 9.1 times that.
    assert_eq!([25.0, -25.0].map(|it| Model::St6.counts(it).unwrap()), [6554, 32949]);
    assert_eq!([25.0, -25.0].map(|it| Model::St5.counts(it).unwrap()), [2033, 6146]);
    assert_eq!(Model::St6.celsius(32949), Some(-25.0));
    assert_eq!(
        [Model::St6.celsius(0), Model::St5.celsius(8192), Model::St4x.celsius(9)],
        [None; 3]
    );
}

#[test]
fn a_packet_is_at_most_1024_bytes_and_its_sum_wraps() {
    // A5 + 11 + FA + 03 + 1018 * FF is 3F7B9.
    assert_eq!(packet(0x11, &[0xFF; 1018]).unwrap()[1022..], [0xB9, 0xF7]);
    assert_eq!(packet(0x11, &[0; 1019]), None);
    assert_eq!(parse(&hex("A5 11 FB 03")), Parsed::Noise);
}

proptest! {
    #[test]
    fn only_the_whole_undamaged_packet_parses(
        id: u8,
        data in prop::collection::vec(any::<u8>(), 0..1018),
        at: prop::sample::Index,
        damage in 1..=255u8,
    ) {
        let mut bytes = packet(id, &data).unwrap();
        prop_assert_eq!(parse(&bytes), Parsed::Packet { id, data: &data, rest: &[] });
        let at = at.index(bytes.len());
        prop_assert_eq!(parse(&bytes[..at]), Parsed::Incomplete);
        bytes[at] ^= damage;
        prop_assert!(!matches!(parse(&bytes), Parsed::Packet { rest: [], .. }), "took damage");
    }
}
