//! Settings, on each daemon. The expected registers are worked out from the document.

use axiom_daemon_proto::settings::{self, Assignment, Setting, Value};
use axiom_daemon_proto::sim::{Config, Fault, Simulator};
use axiom_daemon_proto::{Client, DaemonKind, Error, Result};

use crate::support::{TIMEOUT, request, simulated};

/// Ours, ours with gains by value, and apertus's once it is patched.
fn daemons() -> [Client; 3] {
    let mut config = Config::default();
    config.gains_by_value = true;
    let by_value = Client::new(Simulator::new(config).connect(), TIMEOUT);
    [simulated(&[]).1, by_value, simulated(&[Fault::Patched]).1]
}

/// Returns what was taken.
pub async fn set(client: &mut Client, line: &str) -> Result<String> {
    let parse = |(name, value): (&str, &str)| Assignment::new(&Setting::find(name)?, value);
    let all =
        line.split(' ').map(|it| parse(it.split_once('=').unwrap())).collect::<Result<Vec<_>>>()?;
    let mut taken = Vec::new();
    client
        .set_all(&all, |setting, value| taken.push(format!("{}={value}", setting.name())))
        .await?;
    Ok(taken.join(" "))
}

pub async fn registers<const N: usize>(client: &mut Client, indexes: [u8; N]) -> [u16; N] {
    let mut values = [0; N];
    for (value, index) in values.iter_mut().zip(indexes) {
        *value = client.register(index).await.unwrap();
    }
    values
}

#[tokio::test]
async fn each_gain_leaves_the_documented_registers() {
    let analog = [
        ("1/3", [8, 5, 0, 6, 7]),
        ("2/3", [9, 5, 0, 6, 7]),
        ("1", [0, 0x3eb, 1, 2000, 2000]),
        ("3/3", [11, 0x3e9, 1, 2000, 2000]),
        ("4/3", [15, 5, 0, 6, 7]),
        ("2", [1, 0x3d5, 1, 2000, 2000]),
        ("3", [3, 0x3d5, 1, 2000, 2000]),
        ("4", [7, 0x3d5, 1, 2000, 2000]),
    ];
    for mut client in daemons() {
        for (gain, expected) in analog {
            set(&mut client, "reg116=5 reg100=0 reg87=6 reg88=7").await.unwrap();
            assert_eq!(client.set(&settings::ANALOG_GAIN, gain).await.unwrap().to_string(), gain);
            assert_eq!(registers(&mut client, [115, 116, 100, 87, 88]).await, expected, "{gain}");
        }
        for gain in [1, 2, 3, 4, 6, 8, 10, 12, 14, 16] {
            client.set(&settings::DIGITAL_GAIN, gain).await.unwrap();
            assert_eq!(client.register(117).await, Ok(gain));
        }
    }
}

#[tokio::test]
async fn a_field_keeps_its_neighbours() {
    let cases = [
        ("Image_flipping=2", 69, 0xfffe),
        ("Exp_ext=0", 70, 0xfffe),
        ("Exp_time=0x123456", 71, 0x3456),
        ("Exp_time=0x123456", 72, 0xff12),
        ("Offset_bot=1824", 87, 0xf720),
        ("offset_TOP=0", 88, 0xf000),
        ("Number_lines_tot=3072", 1, 3072),
        ("PGA_gain=1", 115, 0xfff9),
        ("PGA_div=0", 115, 0xfff7),
        ("ADC_range=127", 116, 0xff7f),
        ("ADC_range_mult=1", 116, 0xfdff),
        ("ADC_range_mult2=0", 100, 0xfffc),
        ("Exp_kp1=0x123456", 75, 0x3456),
        ("Exp_kp1=0x123456", 76, 0xff12),
        ("Exp_kp2=0x654321", 77, 0x4321),
        ("Exp_kp2=0x654321", 78, 0xff65),
        ("Number_slopes=2", 79, 0xfffe),
        ("Vtfl2=64", 106, 0xffc0),
        ("Vtfl3=64", 106, 0xe07f),
        ("Black_col_en=0", 89, 0x7fff),
        ("Test_pattern=0", 122, 0xfffc),
        ("reg122_rest=32", 122, 35),
    ];
    for mut client in daemons() {
        for (assignment, index, expected) in cases {
            set(&mut client, &format!("reg{index}=0xffff")).await.unwrap();
            set(&mut client, assignment).await.unwrap();
            assert_eq!(client.register(index).await, Ok(expected), "{assignment}");
        }
    }
}

#[tokio::test]
async fn the_exposure_follows_the_formula_in_each_bit_mode() {
    for mut client in daemons() {
        // (1535 * 258 + 34 * 30 + 1) * 12 / 250e6
        assert_eq!(client.get(&settings::EXPOSURE).await, Ok(Value::Real(0.019058448)));
        set(&mut client, "reg70=3 reg72=0xab00").await.unwrap();
        // 80746 = 0x13b6a, and (80745 * 258 + 1021) * 12 / 250e6 is the nearest to 1.
        assert_eq!(set(&mut client, "exposure=1").await.unwrap(), "exposure=0.999995088");
        assert_eq!(registers(&mut client, [70, 71, 72]).await, [2, 0x3b6a, 0xab01]);
        // (1611 * 258 + 1021) * 12 / 250e6
        for shutter in ["1/50", "1/50s", "2/100 s"] {
            assert_eq!(
                client.set(&settings::EXPOSURE, shutter).await,
                Ok(Value::Real(0.019999632))
            );
        }
        // (2419 * 258 + 1021) * 8 / 250e6
        let taken = set(&mut client, "exposure=20ms reg118=2").await.unwrap();
        assert_eq!(taken, "reg118=2 exposure=0.020003936");
    }
}

#[tokio::test]
async fn nothing_is_written_unless_all_is_valid() {
    for mut client in daemons() {
        set(&mut client, "Image_flipping=0").await.unwrap();
        for bad in [
            "analog_gain=5",
            "digital_gain=5",
            "Number_lines_tot=0",
            "Number_lines_tot=3073",
            "PGA_gain=2",
            "ADC_range_mult=2",
            "Exp_time=0x1000000",
            "exposure=0",
            "exposure=208",
            "exposure=0,5",
            "exposure=1/0",
            "exposure=-1/-50",
            "exposure=1/50ms",
            "Temp_sensor=1",
            "reg122_rest=35",
            "reg117_rest=0",
            "reg128=0",
            "reg1=",
            "analog_gain=2 PGA_gain=0",
            "exposure=1 Exp_ext=1",
            "reg118=3 exposure=1",
        ] {
            let refused = set(&mut client, &format!("Image_flipping=1 {bad}")).await;
            assert!(matches!(refused, Err(Error::Invalid(_))), "{bad}: {refused:?}");
        }
        assert_eq!(registers(&mut client, [69, 115, 71, 118]).await, [0, 0, 1536, 0]);
    }
}

#[tokio::test]
async fn a_field_overrides_the_tuning_of_a_gain_in_either_order() {
    for mut client in daemons() {
        set(&mut client, "Offset_bot=1824 analog_gain=2").await.unwrap();
        assert_eq!(registers(&mut client, [87, 88]).await, [1824, 2000]);
        set(&mut client, "reg115_rest=16").await.unwrap();
        let alone = Assignment::new(&settings::ANALOG_GAIN, 1).unwrap().alone();
        client.set_all(&[alone], |_, _| {}).await.unwrap();
        assert_eq!(registers(&mut client, [115, 116, 87]).await, [16, 0x3d5, 1824]);
    }
}

#[tokio::test]
async fn gains_come_from_the_registers_and_reset_means_gains() {
    for mut client in daemons() {
        set(&mut client, "reg115=7 reg117=5").await.unwrap();
        let gains = [settings::ANALOG_GAIN, settings::DIGITAL_GAIN];
        let unknown = Value::Text("unknown (register 117 is 5)".into());
        assert_eq!(client.get_all(&gains).await.unwrap(), [Value::Integer(4), unknown]);
        let findings = client.check().await.unwrap();
        assert_eq!(findings.iter().filter(|finding| finding.held != Some(true)).count(), 1);
        client.reset(|_, _| {}).await.unwrap();
        assert_eq!(registers(&mut client, [115, 117]).await, [0, 1]);
    }
}

#[tokio::test]
async fn a_write_that_did_not_take_is_an_error() {
    for (line, words) in [
        ("Offset_bot=1", "87 holds 781"),
        ("analog_gain=2", "116 holds 1023, not 981, after writing 115"),
    ] {
        let error = set(&mut simulated(&[Fault::StickyBits]).1, line).await.unwrap_err();
        assert!(matches!(error, Error::NotTaken { bits_stayed: true, .. }), "{error:?}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn requests_to_the_deployed_daemon_are_few() {
    let (simulator, mut client) = simulated(&[Fault::Patched]);
    client.get(&settings::ANALOG_GAIN).await.unwrap();
    assert_eq!(simulator.requests(), 1);
    client.get_all(settings::ALL).await.unwrap();
    assert_eq!(simulator.requests(), 1 + 23);
    client.set(&settings::ANALOG_GAIN, 2).await.unwrap();
    assert_eq!(simulator.requests(), 1 + 23 + 15);
    assert_eq!(client.daemon_kind().await, Ok(DaemonKind::Apertus));
}

#[tokio::test]
async fn many_requests_get_one_warning_and_only_with_the_daemon_of_apertus() {
    assert_eq!(simulated(&[]).1.warning_before(128).await, Ok(None));
    let (_, mut client) = simulated(&[Fault::Deployed]);
    assert_eq!(client.warning_before(99).await, Ok(None));
    client.register(1).await.unwrap();
    assert!(client.warning_before(99).await.unwrap().unwrap().contains("100 requests"));
    assert_eq!(client.warning_before(128).await, Ok(None));
}

#[tokio::test]
async fn a_dump_has_each_bit_once_but_for_the_temperature() {
    let (_, mut client) = simulated(&[]);
    let dumped = client.restorable().await.unwrap();
    let before = client.get_all(&dumped).await.unwrap();
    for index in 0..128 {
        let (register, old) =
            (Setting::register(index).unwrap(), client.register(index).await.unwrap());
        let here: Vec<usize> = (0..dumped.len())
            .filter(|&it| {
                let name = dumped[it].name();
                settings::names_in(index).contains(&name) || name.starts_with(register.name())
            })
            .collect();
        let settings: Vec<Setting> = here.iter().map(|&it| dumped[it].clone()).collect();
        for bit in 0..16 {
            client.set(&register, old ^ (1 << bit)).await.unwrap();
            let after = client.get_all(&settings).await.unwrap();
            let changed = here.iter().zip(&after).filter(|&(&it, after)| before[it] != *after);
            assert_eq!(changed.count(), usize::from(index != 127), "{index}[{bit}]");
        }
        client.set(&register, old).await.unwrap();
    }
}

#[tokio::test]
async fn the_handshake_is_typed() {
    let (_, mut client) = simulated(&[]);
    client.raw(&request("image_sensor set digital_gain 4")).await.unwrap();
    let digital = client.handshake().await.unwrap().remove(1);
    assert_eq!((digital.parameter.as_str(), digital.read_only), ("digital_gain", false));
    assert_eq!(digital.possible_values[digital.current_value.parse::<usize>().unwrap()], "6");
    assert_eq!(client.daemon_kind().await, Ok(DaemonKind::Camctl));
}
