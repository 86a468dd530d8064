//! What the client says of a change that the link cuts short.

use axiom_daemon_proto::settings::{Assignment, Setting};
use axiom_daemon_proto::sim::Fault;

use crate::client::set;
use crate::support::simulated;

/// The names that were taken, are uncertain and were not sent, when request `lost` gets no reply.
/// It checks the first and the last against the camera.
async fn cut_short(daemon: &[Fault], line: &str, lost: u32) -> [String; 3] {
    let parse = |(name, value)| Assignment::new(&Setting::find(name).unwrap(), value).unwrap();
    let all: Vec<_> = line.split(' ').map(|it| parse(it.split_once('=').unwrap())).collect();
    let (_, mut client) = simulated(&[daemon, &[Fault::Disconnect(lost)]].concat());
    let mut taken = Vec::new();
    client.set_all(&all, |setting, _| taken.push(setting.name().to_owned())).await.unwrap_err();
    let unfinished = client.unfinished().clone();

    let (_, mut untouched) = simulated(daemon);
    for setting in unfinished.not_sent.iter().map(Assignment::setting) {
        assert_eq!(client.get(setting).await, untouched.get(setting).await, "request {lost}");
    }
    for done in all.iter().filter(|it| taken.iter().any(|name| name == it.setting().name())) {
        assert_eq!(client.get(done.setting()).await.as_ref(), Ok(done.value()), "request {lost}");
    }
    assert_eq!(taken.len() + unfinished.uncertain.len() + unfinished.not_sent.len(), all.len());
    let names = |list: &[Assignment]| {
        list.iter().map(|it| it.setting().name()).collect::<Vec<_>>().join(" ")
    };
    [taken.join(" "), names(&unfinished.uncertain), names(&unfinished.not_sent)]
}

#[tokio::test]
async fn the_write_in_flight_is_uncertain() {
    // It asks which daemon this is, reads three registers, then writes each and reads it back.
    for (lost, expected) in [
        (4, ["", "", "reg2 reg3 reg4"]),
        (5, ["", "reg2", "reg3 reg4"]),
        (7, ["reg2", "reg3", "reg4"]),
        (8, ["reg2", "reg3", "reg4"]),
        (10, ["reg2 reg3", "reg4", ""]),
    ] {
        assert_eq!(cut_short(&[Fault::Deployed], "reg2=1 reg3=1 reg4=1", lost).await, expected);
    }
}

#[tokio::test]
async fn the_test_for_clearing_counts_as_a_write() {
    // Requests 4 and 5 are the test, which gives register 1 its final value ahead of its turn.
    let line = "reg2=1 Number_lines_tot=1024";
    assert_eq!(cut_short(&[Fault::Patched], line, 4).await, ["", "Number_lines_tot", "reg2"]);
    assert_eq!(cut_short(&[Fault::Patched], line, 6).await, ["Number_lines_tot", "reg2", ""]);
    // Here the test is undone by requests 6 and 7.
    let line = "reg2=1 Number_lines_tot=1000";
    assert_eq!(cut_short(&[Fault::Patched], line, 6).await, ["", "Number_lines_tot", "reg2"]);
    assert_eq!(cut_short(&[Fault::Patched], line, 8).await, ["", "reg2", "Number_lines_tot"]);
}

#[tokio::test]
async fn the_report_is_true_wherever_the_link_is_lost() {
    let line = "analog_gain=2 Exp_time=70000 Image_flipping=1 Offset_bot=1825 Vtfl2=0 Vtfl3=0";
    for daemon in [&[][..], &[Fault::Patched]] {
        let (simulator, mut client) = simulated(daemon);
        set(&mut client, line).await.unwrap();
        assert_eq!(*client.unfinished(), Default::default());
        for lost in 1..=simulator.requests() {
            cut_short(daemon, line, lost).await;
        }
    }
}
