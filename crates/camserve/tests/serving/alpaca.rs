//! The rules of Alpaca, as its reference and its conformance checker have them.

use std::time::Duration;

use camserve::imaging::Error;
use camserve::{FailureClass, Settings};
use serde_json::{Value, json};

use crate::client::{Served, connected, serve};

const AS_BYTES: &str = "Accept: application/json, application/imagebytes\r\n";

async fn read_error(served: &Served, member: &str) -> Value {
    let reply = served.get(member).await.json();
    assert!(!reply["Value"].is_null() && reply["ErrorMessage"] != "", "{member}: {reply}");
    reply["ErrorNumber"].clone()
}

async fn write_error(served: &Served, member: &str, form: &str) -> Value {
    served.put(member, form).await.json()["ErrorNumber"].clone()
}

#[tokio::test]
async fn only_known_paths_in_lower_case_are_answered() {
    let served = connected(|_| {}).await;
    for start in [
        "GET /api/v1/camera/0/Name",
        "GET /api/v1/Camera/0/name",
        "GET /API/v1/camera/0/name",
        "GET /api/v2/camera/0/name",
        "GET /api/v1/camera/1/name",
        "GET /api/v1/camera/-1/name",
        "GET /api/v1/camera/A/name",
        "GET /api/v1/dome/0/name",
        "GET /api/v1/camera/0/nothing",
        "GET /api/v1/camera/0/abortexposure",
        "PUT /api/v1/camera/0/name",
        "POST /api/v1/camera/0/connect",
        "GET /setup/v1/camera/1/setup",
    ] {
        assert!((400..500).contains(&served.request(start, "", "").await.status), "{start}");
    }
}

#[tokio::test]
async fn ids_are_echoed_counted_and_checked() {
    let served = serve(|_| {}, |_| {}).await;
    let expected = |client: u32, server: u32| json!({ "ClientTransactionID": client, "ServerTransactionID": server, "ErrorNumber": 0, "ErrorMessage": "" });
    assert_eq!(
        served.put("connect", "ClientTransactionID=4294967295&x=1").await.json(),
        expected(u32::MAX, 1)
    );
    assert_eq!(
        served.put("connect", "clienttransactionid=7&clientid=x").await.json(),
        expected(0, 2)
    );
    let reply = served.get("interfaceversion?cLIENTtransactionid=9&other=1").await.json();
    assert_eq!((&reply["ClientTransactionID"], &reply["Value"]), (&json!(9), &json!(4)));
    for id in ["ClientID", "ClientTransactionID"] {
        for bad in ["", "+++", "-1", "x", "1.5", "4294967296"] {
            assert_eq!(served.get(&format!("name?{id}={bad}")).await.status, 400, "{id}={bad}");
            assert_eq!(served.put("connect", &format!("{id}={bad}")).await.status, 400);
        }
    }
}

#[tokio::test]
async fn a_parameter_that_cannot_be_read_is_a_bad_request() {
    let served = connected(|_| {}).await;
    for (member, form) in [
        ("connected", ""),
        ("connected", "connected=True"),
        ("connected", "Connected=1"),
        ("binx", "BinX=1.0"),
        ("gain", "gain=1"),
        ("startexposure", "Duration=0,5&Light=True"),
        ("startexposure", "Duration=NaN&Light=True"),
        ("startexposure", "Duration=1"),
    ] {
        let reply = served.put(member, form).await;
        assert!(reply.status == 400 && reply.head.contains("text/plain"), "{member} {form}");
    }
    served.set("connected", "Connected=fALSE").await;
    assert_eq!(served.value("connected").await, false);
}

#[tokio::test]
async fn the_camera_needs_a_connection_which_another_client_cannot_cut() {
    let served = serve(|_| {}, |_| {}).await;
    assert_eq!(served.value("driverversion").await, "0.1");
    assert_eq!(served.value("supportedactions").await, json!([]));
    assert_eq!(served.value("connecting").await, false);
    for member in ["cameraxsize", "ccdtemperature", "imagearray", "devicestate"] {
        assert_eq!(read_error(&served, member).await, 0x407);
    }
    assert_eq!(write_error(&served, "cooleron", "CoolerOn=True").await, 0x407);
    served.set("connect", "ClientID=1").await;
    served.set("connected", "ClientID=2&Connected=True").await;
    served.set("disconnect", "ClientID=2").await;
    assert_eq!(served.value("connected?ClientID=2").await, false);
    assert_eq!(served.value("cameraxsize?ClientID=1").await, 12);
    served.set("disconnect", "ClientID=1").await;
    assert_eq!(served.value("connected?ClientID=1").await, false);
    assert_eq!(served.camera.count("cooler"), 0);
}

#[tokio::test]
async fn the_camera_describes_itself() {
    let served = connected(|it| {
        it.can.name = "é".repeat(70);
        it.offer.gains = vec![("2".parse().unwrap(), 6.0), ("1".parse().unwrap(), 3.0)];
    })
    .await;
    let expected = json!({
        "description": "é".repeat(68), "cameraxsize": 12, "cameraysize": 6, "maxadu": 65535,
        "pixelsizex": 9.0, "pixelsizey": 7.5, "hasshutter": true, "sensortype": 0, "sensorname": "",
        "maxbinx": 2, "maxbiny": 2, "binx": 1, "biny": 1, "startx": 0, "starty": 0, "numx": 12, "numy": 6,
        "exposuremin": 0.01, "exposuremax": 3600.0, "exposureresolution": 0.0, "electronsperadu": 3.0,
        "readoutmodes": ["Default"], "readoutmode": 0, "camerastate": 0, "imageready": false,
        "canabortexposure": true, "canasymmetricbin": false, "canfastreadout": false,
        "cangetcoolerpower": true, "canpulseguide": true, "cansetccdtemperature": true,
        "canstopexposure": false, "ccdtemperature": 18.0, "coolerpower": 25.0, "cooleron": false,
    });
    for (member, value) in expected.as_object().unwrap() {
        assert_eq!(served.value(member).await, *value, "{member}");
    }
    let state = served.value("devicestate").await;
    let names: Vec<_> =
        state.as_array().unwrap().iter().map(|it| it["Name"].as_str().unwrap()).collect();
    assert_eq!(
        names.join(" "),
        "CameraState CCDTemperature CoolerPower ImageReady IsPulseGuiding PercentCompleted TimeStamp"
    );
}

#[tokio::test]
async fn what_the_camera_lacks_is_not_implemented() {
    let served = connected(|it| {
        it.can.has_cooler = false;
        it.can.has_guide_relays = false;
        it.can.pixel_size = None;
    })
    .await;
    let members = "bayeroffsetx bayeroffsety fastreadout gain gainmin gainmax gains offset offsetmin \
                   offsetmax offsets ispulseguiding pixelsizex setccdtemperature subexposureduration";
    for member in members.split(' ') {
        assert_eq!(read_error(&served, member).await, 0x400, "{member}");
    }
    for (member, form) in [
        ("fastreadout", "FastReadout=True"),
        ("gain", "Gain=1"),
        ("offset", "Offset=1"),
        ("stopexposure", ""),
        ("pulseguide", "Direction=0&Duration=100"),
        ("setccdtemperature", "SetCCDTemperature=0"),
        ("cooleron", "CoolerOn=True"),
        ("commandstring", "Command=x&Raw=False"),
    ] {
        assert_eq!(write_error(&served, member, form).await, 0x400, "{member}");
    }
    assert_eq!(write_error(&served, "action", "Action=x&Parameters=").await, 0x40C);
}

#[tokio::test]
async fn values_beyond_the_camera_are_refused_and_change_nothing() {
    let served = connected(|_| {}).await;
    for (member, form) in [
        ("binx", "BinX=0"),
        ("biny", "BinY=3"),
        ("startx", "StartX=-1"),
        ("readoutmode", "ReadoutMode=1"),
        ("setccdtemperature", "SetCCDTemperature=-273.15"),
        ("setccdtemperature", "SetCCDTemperature=100"),
        ("startexposure", "Duration=-1&Light=False"),
        ("startexposure", "Duration=0.001&Light=True"),
        ("startexposure", "Duration=3601&Light=True"),
        ("pulseguide", "Direction=4&Duration=100"),
        ("pulseguide", "Direction=0&Duration=-1"),
    ] {
        assert_eq!(write_error(&served, member, form).await, 0x401, "{member} {form}");
    }
    // A frame past the sensor is refused only when it is to be taken.
    for (member, name, beyond, usual) in [
        ("startx", "StartX", 12, 0),
        ("starty", "StartY", 1, 0),
        ("numx", "NumX", i32::MAX, 12),
        ("numy", "NumY", 7, 6),
    ] {
        served.set(member, &format!("{name}={beyond}")).await;
        assert_eq!(served.value(member).await, beyond);
        assert_eq!(write_error(&served, "startexposure", "Duration=1&Light=True").await, 0x401);
        served.set(member, &format!("{name}={usual}")).await;
    }
    assert_eq!(["begin", "cooler", "pulse"].map(|call| served.camera.count(call)), [0; 3]);
}

#[tokio::test]
async fn every_binning_up_to_the_limits_gives_a_whole_frame() {
    for (own, is_unequal) in [("1 2 3 5", false), ("1 1x2 2x1 2 3x1 3x2", true)] {
        let served = connected(|it| {
            it.can.binnings = own.split(' ').map(|it| it.parse().unwrap()).collect()
        })
        .await;
        assert_eq!(served.value("canasymmetricbin").await, is_unequal);
        let most = [served.value("maxbinx").await, served.value("maxbiny").await];
        assert_eq!(most, [3, if is_unequal { 2 } else { 3 }]);
        for (x, y) in (1..=3).flat_map(|x| (1..=most[1].as_u64().unwrap()).map(move |y| (x, y))) {
            served.set("binx", &format!("BinX={x}")).await;
            served.set("biny", &format!("BinY={y}")).await;
            let x = if is_unequal { x } else { y };
            assert_eq!(served.value("binx").await, x);
            served.set("numx", &format!("NumX={}", 12 / x)).await;
            served.set("numy", &format!("NumY={}", 6 / y)).await;
            served.take_image().await;
            let image = served.value("imagearray").await;
            assert_eq!(
                [&image, &image[0]].map(|it| it.as_array().unwrap().len() as u64),
                [12 / x, 6 / y]
            );
        }
    }
}

#[tokio::test]
async fn an_image_runs_down_its_columns_in_both_encodings() {
    let served = connected(|_| {}).await;
    let request = async |member: &str| {
        let start = format!("GET /api/v1/camera/0/{member}?ClientTransactionID=258");
        served.request(&start, AS_BYTES, "").await
    };
    let start = "GET /api/v1/camera/0/imagearray?ClientTransactionID=258";
    let early = served.request(start, "Accept: application/imagebytes\r\n", "").await.body;
    assert_eq!(early[..20], [1, 0, 0, 0, 0x0B, 4, 0, 0, 2, 1, 0, 0, 2, 0, 0, 0, 44, 0, 0, 0]);
    assert_eq!(&early[44..], b"no image is ready");
    for member in
        ["imagearray", "imagearrayvariant", "lastexposureduration", "lastexposurestarttime"]
    {
        assert_eq!(read_error(&served, member).await, 0x40B);
    }

    for (member, form) in
        [("startx", "StartX=1"), ("starty", "StartY=4"), ("numx", "NumX=3"), ("numy", "NumY=2")]
    {
        served.set(member, form).await;
    }
    served.take_image().await;
    for member in ["imagearray", "imagearrayvariant"] {
        let reply = served.get(member).await.json();
        assert_eq!([&reply["Type"], &reply["Rank"], &reply["ErrorNumber"]], [2, 2, 0]);
        assert_eq!(reply["Value"], json!([[40101, 50101], [40201, 50201], [40301, 50301]]));

        let reply = request(member).await;
        assert!(reply.head.contains("content-type: application/imagebytes\r\n"));
        let (header, pixels) = reply.body.split_at(44);
        let fields: Vec<_> =
            header.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it)).collect();
        assert_eq!([&fields[..3], &fields[4..]].concat(), [1, 0, 258, 44, 2, 8, 2, 3, 2, 0]);
        assert_eq!(
            pixels,
            [0xA5, 0x9C, 0xB5, 0xC3, 0x09, 0x9D, 0x19, 0xC4, 0x6D, 0x9D, 0x7D, 0xC4]
        );
    }
    assert_eq!(served.value("lastexposureduration").await, 0.02);
    assert_eq!(served.value("lastexposurestarttime").await, "1970-01-01T00:00:01.000");
}

#[tokio::test]
async fn an_images_error_is_json_for_a_client_that_takes_that() {
    let served = connected(|_| {}).await;
    for (accept, is_json) in [
        ("application/imagebytes, application/json, text/json", true),
        ("Application/ImageBytes, */*;q=0.1", true),
        ("application/imagebytes, application/json; q=0", false),
    ] {
        let header = format!("Accept: {accept}\r\n");
        let reply = served.request("GET /api/v1/camera/0/imagearray", &header, "").await;
        if is_json {
            assert_eq!(reply.json()["ErrorNumber"], 0x40B, "{accept}");
        } else {
            assert_eq!(reply.body[4..8], [0x0B, 4, 0, 0], "{accept}");
        }
    }
}

#[tokio::test]
async fn an_image_of_many_pieces_is_whole_in_json() {
    let served = connected(|it| it.can.size = Some((300, 1000))).await;
    served.take_image().await;
    let expected: Vec<Vec<u16>> =
        (0..300).map(|x| (0..1000).map(|y| crate::camera::pixel(1, x, y)).collect()).collect();
    assert!(served.value("imagearray").await == json!(expected));
}

#[tokio::test]
async fn abort_discards_an_exposure_and_stop_keeps_it() {
    let served = connected(|it| it.offer.can_end_early = true).await;
    served.take_image().await;
    for member in ["abortexposure", "stopexposure"] {
        served.set(member, "").await;
        assert_eq!(served.value("imageready").await, true);
    }
    for (member, is_kept) in [("abortexposure", false), ("stopexposure", true)] {
        served.set("startexposure", "Duration=600&Light=False").await;
        assert_eq!(served.value("imageready").await, false);
        assert_eq!(read_error(&served, "imagearray").await, 0x40B);
        served.until("camerastate", 2).await;
        assert_eq!(write_error(&served, "startexposure", "Duration=1&Light=True").await, 0x40B);
        served.set(member, "").await;
        served.until("camerastate", 0).await;
        assert_eq!(served.value("imageready").await, is_kept);
    }
    assert_eq!(
        (served.value("imagearray").await[0][0].clone(), served.value("percentcompleted").await),
        (json!(3), json!(100))
    );
    served.set("startexposure", "Duration=0&Light=False").await;
    served.until("imageready", true).await;
    assert_eq!(
        ["light", "dark", "bias"].map(|it| served.camera.count(&format!("begin_series {it}"))),
        [1, 2, 1]
    );
}

#[tokio::test]
async fn a_client_gets_neither_an_old_image_nor_that_of_another() {
    let served = connected(|_| {}).await;
    served.take_image().await;
    let camera = &served.owned.handle;
    camera.outcome(&camera.expose(Settings::new(0.01)).unwrap()).await;
    assert_eq!(served.value("imagearray").await[0][0], 1);

    served.set("startexposure", "Duration=600&Light=True").await;
    served.until("camerastate", 2).await;
    served.camera.state().fault =
        Some(Error::new(FailureClass::Refused, "it restarted").advise("cool it"));
    served.until("camerastate", 5).await;
    for member in ["imageready", "imagearray"] {
        assert_eq!(read_error(&served, member).await, 0x505);
    }
    assert_eq!(
        served.get("imageready").await.json()["ErrorMessage"],
        "it restarted (try: cool it)"
    );
    served.take_image().await;
    assert_eq!(served.value("imagearray").await[0][0], 4);
}

#[tokio::test]
async fn a_set_point_takes_effect_only_with_the_cooler_on() {
    let served = connected(|_| {}).await;
    assert_eq!(served.value("setccdtemperature").await, 18.0);
    served.set("setccdtemperature", "SetCCDTemperature=0").await;
    assert_eq!(
        (served.value("setccdtemperature").await, served.camera.count("cooler")),
        (json!(0.0), 0)
    );
    served.set("cooleron", "CoolerOn=True").await;
    assert_eq!(served.value("cooleron").await, true);
    served.set("setccdtemperature", "SetCCDTemperature=-12.5").await;
    served.set("cooleron", "CoolerOn=True").await;
    served.until("ccdtemperature", -12.5).await;
    served.set("cooleron", "CoolerOn=False").await;
    assert_eq!(served.value("cooleron").await, false);
    let calls = served.camera.state().calls.clone();
    let calls: Vec<_> = calls.iter().filter(|it| it.starts_with("cooler")).collect();
    assert_eq!(calls, ["cooler 0", "cooler -12.5", "cooler off"]);
}

#[tokio::test]
async fn a_pulse_returns_at_once_and_shows_while_it_lasts() {
    let served = connected(|_| {}).await;
    for (number, name) in ["North", "South", "East", "West"].iter().enumerate() {
        served.set("pulseguide", &format!("Direction={number}&Duration=600000")).await;
        assert_eq!(served.camera.count(&format!("pulse {name} 600s")), 1);
        assert_eq!(served.value("ispulseguiding").await, true);
    }
    for direction in [0, 2] {
        served.set("pulseguide", &format!("Direction={direction}&Duration=20")).await;
    }
    tokio::time::sleep(Duration::from_millis(20)).await;
    assert_eq!(served.value("ispulseguiding").await, false);
}

#[tokio::test]
async fn a_lost_link_is_reported_until_it_is_back() {
    let served = connected(|_| {}).await;
    served.camera.state().is_cut = true;
    served.until("camerastate", 5).await;
    assert_eq!(read_error(&served, "ccdtemperature").await, 0x504);
    assert_eq!(served.value("cooleron").await, false);
    assert_eq!(write_error(&served, "startexposure", "Duration=1&Light=True").await, 0x504);
    served.camera.state().is_cut = false;
    served.until("camerastate", 0).await;
    served.take_image().await;
}

#[tokio::test]
async fn the_server_describes_itself_and_keeps_text_as_text() {
    let (served, other) =
        (serve(|_| {}, |_| {}).await, serve(|_| {}, |it| it.identity = "2".into()).await);
    let ask = async |served: &Served, path: &str| {
        served.request(&format!("GET /management/{path}"), "", "").await.json()["Value"].clone()
    };
    assert_eq!(ask(&served, "apiversions").await, json!([1]));
    assert_eq!(ask(&served, "v1/description").await["ServerName"], "camctl");
    let [device, other] =
        [ask(&served, "v1/configureddevices").await, ask(&other, "v1/configureddevices").await];
    let id = &device[0]["UniqueID"];
    assert_eq!(
        device,
        json!([{ "DeviceName": "Test <b>", "DeviceType": "Camera", "DeviceNumber": 0, "UniqueID": id }])
    );
    assert_ne!(*id, other[0]["UniqueID"]);
    for path in ["/setup", "/setup/v1/camera/0/setup"] {
        let page = served.request(&format!("GET {path}"), "", "").await;
        assert!(page.head.contains("text/html") && page.text().contains("<h1>Test &lt;b&gt;</h1>"));
    }
}
