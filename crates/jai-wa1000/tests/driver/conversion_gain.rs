//! The conversion gain, against the combinations in the camera's manual.

use jai_wa1000::commands::{CONVERSION_GAIN, ConversionGain, Sensor};
use jai_wa1000::{Assignment, Error};

use crate::script::{config, get, parsed, scripted, set, simulated};

#[tokio::test(start_paused = true)]
async fn each_gain_is_written_and_read_as_its_three_switches() {
    let cases = [
        ("conversion_gain", "x3.5", "SCFA=1 SCFB=0 SCFC=0"),
        ("conversion_gain", "x1", "SCFA=1 SCFB=1 SCFC=0"),
        ("conversion_gain", "x0.25", "SCFA=1 SCFB=0 SCFC=1"),
        ("conversion_gain", "x0.05", "SCFA=1 SCFB=1 SCFC=1"),
        ("conversion_gain_2", "x0.25", "SCFA2=1 SCFB2=0 SCFC2=1"),
    ];
    for (name, gain, sent) in cases {
        let (mut client, log) = scripted(|_| None).await;
        assert_eq!(get(&mut client, name).await.unwrap(), "unlisted");
        set(&mut client, &format!("{name}={gain}")).await.unwrap();
        assert_eq!(log.take_writes().join(" "), sent);
        assert_eq!(get(&mut client, name).await.unwrap(), gain);
    }
}

#[test]
fn a_bare_number_is_the_factor() {
    for (typed, gain) in [("1", "x1"), ("1.0", "x1"), ("3.5", "x3.5"), ("×0.25", "x0.25")] {
        assert_eq!(Assignment::parse("conversion_gain", typed).unwrap().value().to_string(), gain);
    }
    for typed in ["0", "2", "3", "x35", "0,25", "1,1,0", "unlisted", ""] {
        assert!(Assignment::parse("conversion_gain", typed).is_err(), "{typed}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_gain_that_contradicts_its_switches_is_refused() {
    let (mut client, log) = scripted(|_| None).await;
    for other in ["SCFB=0", "conversion_gain=x3.5"] {
        let refusal = set(&mut client, &format!("conversion_gain=x1 {other}")).await;
        let why = format!("conversion_gain=x1 and {other} exclude each other");
        assert_eq!(refusal, Err(Error::Invalid(why)));
    }
    assert!(client.set(CONVERSION_GAIN.of(Sensor::One), ConversionGain::Unlisted).await.is_err());
    assert_eq!(log.take_writes(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn an_unlisted_combination_gets_a_warning_and_fails_the_check() {
    let mut client = simulated(config("")).await;
    for (changes, count) in [("SCFB=0", 0), ("SCFA=0", 1), ("SCFA=0 SCFA2=0", 2)] {
        let plan = client.plan(&parsed(changes).unwrap()).await.unwrap();
        assert_eq!(plan.warnings().len(), count, "{changes}");
    }
    set(&mut client, "SCFA2=0").await.unwrap();
    assert_eq!(client.get(CONVERSION_GAIN.of(Sensor::One)).await, Ok(ConversionGain::Times1));
    assert_eq!(client.get(CONVERSION_GAIN.of(Sensor::Two)).await, Ok(ConversionGain::Unlisted));
    let failed = client.check().await.unwrap().into_iter().filter(|it| it.held == Some(false));
    assert_eq!(failed.map(|it| it.seen).collect::<Vec<_>>(), ["not conversion_gain_2"]);
}

#[tokio::test(start_paused = true)]
async fn the_gain_that_the_camera_took_is_returned() {
    let mut client = simulated(config("forgotten@SCFC:1")).await;
    let taken = client.set(CONVERSION_GAIN.of(Sensor::One), ConversionGain::Times0_25).await;
    assert_eq!(taken, Ok(ConversionGain::Times3_5));
}
