//! Parameters that a program registers.

use std::sync::{Arc, Mutex};

use axiom_daemon_proto::daemon::{Config, Daemon, Handler};
use axiom_daemon_proto::settings::{Assignment, Value};
use axiom_daemon_proto::sim::Fault;
use axiom_daemon_proto::{Client, Error};
use serde_json::json;

use crate::daemon::described;
use crate::support::{Served, TIMEOUT, request, simulator};

/// A parameter that keeps what its setter was given.
fn stored(module: &str, name: &str, first: &str) -> Handler {
    let value = Arc::new(Mutex::new(first.to_owned()));
    let shown = value.clone();
    Handler::new(module, name, move |_, _| Ok(shown.lock().unwrap().clone())).setter(
        move |_, request| {
            value.lock().unwrap().clone_from(&request.value1);
            Ok(String::new())
        },
    )
}

fn speed() -> Handler {
    stored("fan", "speed", "40").range(0.0, 100.0).default_value(50).description("in percent")
}

fn mode() -> Handler {
    stored("fan", "mode", "auto").possible_values(["off", "auto", "Full"])
}

fn first_row() -> Handler {
    Handler::new("image_sensor", "first_row", |sensor, _| Ok(sensor.read(2)?.to_string())).setter(
        |sensor, request| {
            sensor.write(2, request.value1.parse()?)?;
            Ok(format!("value2 was {}", request.value2))
        },
    )
}

fn daemon(config: Config, handlers: impl IntoIterator<Item = Handler>) -> Daemon {
    let mut daemon = Daemon::new(config).unwrap();
    for handler in handlers {
        daemon.register(handler).unwrap();
    }
    daemon
}

fn serve(daemon: Daemon) -> Served {
    Served::start(async move |listener| daemon.serve(listener).await.unwrap())
}

fn client(handlers: impl IntoIterator<Item = Handler>) -> Client {
    let simulator = simulator(&[]);
    for handler in handlers {
        simulator.register(handler).unwrap();
    }
    Client::new(simulator.connect(), TIMEOUT)
}

fn handshake(served: &Served) -> Vec<serde_json::Value> {
    serde_json::from_str(&served.connect().value("general get available_parameters")).unwrap()
}

async fn set(client: &mut Client, name: &str, value: &str) -> Result<Value, Error> {
    let setting = client.find(name).await?;
    client.set(&setting, value).await
}

#[test]
fn they_follow_the_built_in_ones_in_the_handshake() {
    let built_in = handshake(&Served::daemon(Config::default()));
    let served = serve(daemon(Config::default(), [speed()]));
    let entries = handshake(&served);
    assert_eq!(entries[..2], built_in);
    let entry = json!({
        "module": "fan", "parameter": "speed", "possibleValues": [], "currentValue": "40",
        "lastValue": "", "defaultValue": "50", "range": [0.0, 100.0], "readOnly": false,
        "description": "in percent",
    });
    assert_eq!(entries[2..], [entry]);
    let methods = served.connect().value("general get get_available_methods");
    assert!(methods.contains(r#""fan":["speed"]"#), "{methods}");
}

#[test]
fn they_answer_daemon_cli_s_words() {
    let uptime = Handler::new("general", "uptime", |_, _| Ok("12".into()));
    let served = serve(daemon(Config::default(), [speed(), mode(), first_row(), uptime]));
    let wire = served.connect();
    for (line, status, value1, message) in [
        ("fan set speed 0x10 0", "STATUS_SUCCESS", "0x10", ""),
        ("fan get speed 0", "STATUS_SUCCESS", "16", ""),
        ("fan set speed 101", "STATUS_FAIL", "101", "fan.speed must be 0 to 100, not 101"),
        ("fan set mode 0", "STATUS_SUCCESS", "0", "fan.mode is now off (index 0)"),
        ("fan set mode full", "STATUS_SUCCESS", "full", "fan.mode is now Full"),
        ("fan get mode", "STATUS_SUCCESS", "2", ""),
        ("fan get colour", "STATUS_FAIL", "", "Handler not found: colour"),
        ("lens get speed", "", "", "Received: Unknown module"),
        ("image_sensor set first_row 456 7", "STATUS_SUCCESS", "456", "value2 was 7"),
        ("image_sensor get config_register 2", "STATUS_SUCCESS", "456", ""),
        ("general get uptime", "success", "12", ""),
        ("general set uptime 0", "fail", "0", "general.uptime is read-only on this camera"),
    ] {
        let reply = wire.ask(line);
        assert_eq!(
            [reply.status, reply.value1, reply.message],
            [status, value1, message],
            "{line}"
        );
    }
}

#[tokio::test]
async fn the_client_gets_sets_dumps_and_resets_them() {
    let rpm = Handler::new("fan", "rpm", |_, _| Ok("1200".into()));
    let label = stored("slate", "label", "").text();
    let mut client = client([speed(), mode(), first_row(), rpm, label]);
    assert_eq!(set(&mut client, "Fan.Speed", "2.5").await, Ok(Value::Real(2.5)));
    assert_eq!(set(&mut client, "fan.mode", "FULL").await, Ok(Value::Text("Full".into())));
    assert_eq!(set(&mut client, "slate.label", "007").await, Ok(Value::Text("007".into())));
    assert_eq!(set(&mut client, "first_row", "456").await, Ok(Value::Integer(456)));
    assert_eq!(client.register(2).await, Ok(456));
    for (name, value) in [
        ("fan.rpm", "1"),
        ("fan.speed", "fast"),
        ("fan.mode", "1"),
        ("slate.label", "a\nb"),
        ("slate.label", &"x".repeat(513)),
    ] {
        assert!(matches!(set(&mut client, name, value).await, Err(Error::Invalid(_))), "{name}");
    }
    let dumped = client.restorable().await.unwrap();
    let names: Vec<&str> =
        dumped.iter().map(|it| it.name()).filter(|it| it.contains('.')).collect();
    assert_eq!(names, ["fan.speed", "fan.mode", "slate.label"]);

    client.raw(&request("general reset")).await.unwrap();
    let both = [client.find("fan.speed").await.unwrap(), client.find("fan.mode").await.unwrap()];
    let expected = [Value::Integer(50), Value::Text("Full".into())];
    assert_eq!(client.get_all(&both).await.unwrap(), expected);
    let twice = [1, 2].map(|value| Assignment::new(&both[0], value).unwrap());
    assert!(client.verify(&twice).await.unwrap_err().to_string().contains("contradict"));
}

#[tokio::test]
async fn a_built_in_name_means_nothing_in_another_module() {
    let locked = Handler::new("lens", "config_register", |_, _| Ok("3".into()));
    let mut client = client([locked, stored("lens", "analog_gain", "0")]);
    assert_eq!(set(&mut client, "lens.analog_gain", "77").await, Ok(Value::Integer(77)));
    assert_eq!(set(&mut client, "reg2", "5").await, Ok(Value::Integer(5)));
    assert!(client.find("lens.config_register").await.is_ok());
}

#[test]
fn what_no_client_could_use_is_refused_and_leaves_no_trace() {
    let plain = |module: &str, name: &str| stored(module, name, "0");
    let mut daemon = daemon(Config::default(), [speed()]);
    for (handler, cause) in [
        (plain("fan", "SPEED"), "already has a handler"),
        (plain("image_sensor", "exp_time"), "already has a handler"),
        (plain("image_sensor", "config_register"), "already has a handler"),
        (plain("general", "available_parameters"), "already has a handler"),
        (plain("general", "reset"), "reserved"),
        (plain("general", "gains_by_value"), "reserved"),
        (plain("image_sensor", "reg5"), "reserved"),
        (plain("camctl", "x"), "reserved"),
        (plain("Fan", "x"), "lower case"),
        (plain("", "x"), "starts with a letter"),
        (plain("fan", "a b"), "starts with a letter"),
        (plain("fan", "a.b"), "starts with a letter"),
        (plain("fan", "a\0"), "starts with a letter"),
        (plain("fan", &"x".repeat(65)), "up to 64"),
        (plain("fan", "x").range(1.0, 0.0), "no range"),
        (plain("fan", "x").range(0.0, f64::INFINITY), "no range"),
        (plain("fan", "x").text().range(0.0, 1.0), "no range"),
        (plain("fan", "x").possible_values(["on", "ON"]), "twice"),
        (plain("fan", "x").possible_values([" on"]), "cannot carry"),
        (plain("fan", "x").range(0.0, 1.0).default_value(2), "its default"),
        (plain("fan", "x").description(&"x".repeat(65_536)), "past the limit of 65536"),
    ] {
        let error = daemon.register(handler).unwrap_err();
        assert!(matches!(&error, Error::Invalid(why) if why.contains(cause)), "{cause}: {error}");
    }
    assert_eq!(handshake(&serve(daemon)).len(), 3);
    assert!(simulator(&[Fault::Deployed]).register(speed()).is_err());
}

#[test]
fn a_handler_that_refuses_or_panics_fails_only_its_request() {
    let jammed = stored("lens", "iris", "4").setter(|_, _| Err("the iris is jammed".into()));
    let broken = Handler::new("lens", "zoom", |_, _| panic!("on purpose"))
        .setter(|_, _| panic!("on purpose"));
    let stray = Handler::new("lens", "far", |sensor, _| Ok(sensor.read(128)?.to_string()));
    let wordy = Handler::new("lens", "name", |_, _| Ok("x".repeat(513)));
    let served = serve(daemon(Config::default(), [jammed, broken, stray, wordy]));
    let wire = served.connect();
    for (line, message) in [
        ("lens set iris 8", "the iris is jammed"),
        ("lens get zoom", "the getter of lens.zoom panicked"),
        ("lens set zoom 1", "the setter of lens.zoom panicked"),
        ("lens get far", "the sensor has no register 128"),
        ("lens get name", "lens.name has 513 bytes, past the limit of 512"),
    ] {
        let reply = wire.ask(line);
        assert_eq!([reply.status, reply.message], ["STATUS_FAIL", message]);
    }
    assert_eq!(wire.value("lens get iris"), "4");
    wire.value("image_sensor set digital_gain 1");
}

#[test]
fn the_guard_holds_for_a_handler_too() {
    let folder = tempfile::tempdir().unwrap();
    let mut config = Config::default();
    config.ready_file = Some(folder.path().join("started"));
    let served = serve(daemon(config, [first_row()]));
    assert!(served.connect().ask("image_sensor set first_row 1").message.contains("not ready"));
    assert_eq!(handshake(&served)[2]["currentValue"], "");
}

#[test]
fn the_longest_names_and_value_fit_what_daemon_cli_reads() {
    let (name, value) = ("n".repeat(64), "v".repeat(512));
    let handler = stored(&name, &name, &value).text().setter(|_, _| Ok("m".repeat(2000)));
    let served = serve(daemon(Config::default(), [handler]));
    assert!(served.connect().ask(&format!("{name} set {name} {value} 0")).is_success());
    assert_eq!(served.connect().value(&format!("{name} get {name}")), value);
}

#[tokio::test]
async fn current_values_that_would_not_fit_a_packet_are_left_out_of_the_handshake() {
    // JSON doubles each quote.
    let value = "\"".repeat(512);
    let mut client = client((0..200).map(|it| stored("m", &format!("p{it}"), &value).text()));
    let entries = client.handshake().await.unwrap();
    assert_eq!((entries.len(), entries[201].current_value.as_str()), (202, ""));
    let last = client.find("m.p199").await.unwrap();
    assert_eq!(client.get(&last).await, Ok(Value::Text(value)));
}

#[test]
fn a_handshake_too_long_for_daemon_cli_gets_one_warning() {
    let mut daemon = daemon(Config::default(), [speed()]);
    assert_eq!(daemon.take_warnings(), [""; 0]);
    daemon.register(mode().description(&"x".repeat(300))).unwrap();
    assert!(daemon.take_warnings()[0].contains("too long for DaemonCLI"));
    assert_eq!(daemon.take_warnings(), [""; 0]);
}

#[test]
fn a_described_parameter_with_no_handler_is_warned_of_and_left_out() {
    let config = described(json!([
        {"module": "image_sensor", "parameter": "shutter", "defaultValue": "open"},
        {"module": "image_sensor", "parameter": "reg87"},
        {"module": "general", "parameter": "available_parameters"},
        {"module": "lens", "parameter": "analog_gain", "possibleValues": ["9"]},
        {"module": "fan", "parameter": "speed"},
        {"module": "image_sensor", "parameter": "digital_gain"},
    ]));
    let mut daemon = daemon(config, [speed()]);
    let warnings = daemon.take_warnings();
    assert_eq!(warnings.len(), 4, "{warnings:?}");
    assert!(warnings[0].contains("image_sensor shutter, which has no handler"), "{warnings:?}");
    let served = serve(daemon);
    let names: Vec<_> = handshake(&served).iter().map(|it| it["parameter"].clone()).collect();
    assert_eq!(names, ["speed", "digital_gain"]);
    served.connect().value("general reset");
}

#[test]
fn a_description_narrows_a_handler_and_cannot_widen_it() {
    let config = described(json!([
        {"module": "fan", "parameter": "Speed", "range": [20, 60]},
        {"module": "fan", "parameter": "mode", "possibleValues": ["full", "auto"]},
        {"module": "fan", "parameter": "rpm", "readOnly": false},
    ]));
    let rpm = Handler::new("fan", "rpm", |_, _| Ok("1200".into()));
    let served = serve(daemon(config, [speed(), mode(), rpm]));
    let wire = served.connect();
    assert!(!wire.ask("fan set speed 61").is_success());
    wire.value("fan set mode 0");
    let entries = handshake(&served);
    assert_eq!(
        [&entries[0]["range"], &entries[0]["defaultValue"]],
        [&json!([20, 60]), &json!("50")]
    );
    assert_eq!([&entries[1]["possibleValues"][0], &entries[1]["currentValue"]], ["Full", "0"]);
    assert_eq!(entries[2]["readOnly"], true);

    for (entry, handler) in [
        (json!({"module": "fan", "parameter": "speed", "range": [0, 200]}), speed()),
        (json!({"module": "fan", "parameter": "speed", "range": [0, 10]}), speed()),
        (json!({"module": "fan", "parameter": "mode", "possibleValues": ["turbo"]}), mode()),
    ] {
        let error = Daemon::new(described(entry)).unwrap().register(handler).unwrap_err();
        assert!(error.to_string().contains("bad description"), "{error}");
    }
}
