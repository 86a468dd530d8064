//! Each worked example of the document, and the edges of each unit type.

use si_xcp::Scale::{Physical, Raw};
use si_xcp::{Layout, Limits, UnitType, Value, names};

use crate::script::{item, menu, parameter, record};

const FLAGS: &str = "<bit_field><mask>3</mask><display>Shutter,Trigger</display></bit_field>";

#[test]
fn the_documents_examples_convert_both_ways() {
    let cases = [
        (2, "142", "", "0.142", "Torr"),
        (2, "65535", "", "65.535", "Torr"),
        (2, "100", "", "0.1", "Torr"),
        (3, "2732", "", "0.05", "°C"),
        (3, "1842", "", "-88.95", "°C"),
        (3, "2532", "", "-19.95", "°C"),
        (4, "3299", "", "3.299", "V"),
        (4, "-13158", "", "-13.158", "V"),
        (4, "329", "<step>1000</step>", "329", "V"),
        (5, "329", "", "329", "V"),
        (6, "5432", "", "5.432", "A"),
        (6, "0", "", "0", "A"),
        (7, "500", "", "0.5", "s"),
        (7, "100", "", "0.1", "s"),
        (7, "18527857", "", "18527.857", "s"),
        (7, "7", "<step>0.000001</step>", "0.000000007", "s"),
        (10, "0", FLAGS, "none", ""),
        (10, "1", FLAGS, "Shutter", ""),
        (10, "2", FLAGS, "Trigger", ""),
        (10, "3", FLAGS, "Shutter,Trigger", ""),
        (11, "15183", "", "15183", ""),
        (12, "0", "<units>PSI</units>", "0", "PSI"),
        (12, "500", "<units>usec.</units>", "500", "usec."),
        (13, "2886731011", "", "172.16.5.3", ""),
        (14, "2732", "", "27.32", "%"),
        (15, "-15360000", "", "-0.01536", "m"),
        (16, "7", "", "0.000000007", "s"),
        (16, "17", "<step>10</step>", "0.00000017", "s"),
        (16, "20", "<step>1000</step>", "0.00002", "s"),
        (16, "4", "<step>1000000</step>", "0.004", "s"),
        // The document's own step for this one lacks a zero.
        (16, "821", "<step>1000000000</step>", "821", "s"),
        (17, "STA3700C", "", "STA3700C", ""),
    ];
    for (unit, raw, more, shown, symbol) in cases {
        let item = item(unit, raw, more);
        assert_eq!((&*item.value().to_string(), item.symbol().unwrap_or("")), (shown, symbol));
        assert_eq!(item.with_value(shown, Physical).unwrap().raw, raw, "{shown}");
    }
}

#[test]
fn the_pressure_table_holds_at_each_point_between_and_beyond() {
    let table = "169 0 180 0.001 197 0.003 223 0.005 241 0.007 266 0.01 396 0.03 481 0.05 560 0.07 \
        654 0.1 1048 0.3 1281 0.5 1446 0.7 1621 1 2126 3 2304 5 2395 7 2457 10 2573 30 2597 50 \
        2608 70 2615 100 331 0.02";
    for [reading, torr] in table.split_whitespace().collect::<Vec<_>>().as_chunks().0 {
        assert_eq!(item(1, reading, "").value().to_string(), *torr);
        assert_eq!(item(1, 0, "").with_value(torr, Physical).unwrap().raw, *reading);
    }
    assert_eq!([0, 4095].map(|it| item(1, it, "").value()), [0.0, 100.0].map(Value::Real));
}

#[test]
fn names_go_to_the_set_bits_of_the_mask() {
    let field = "<bit_field><mask>63551</mask><display>Cooler On,Cooler Enabled,Sensor,Overtemp.,\
        Shutter,Trigger,HKS Com. Error,Supply Error,Rail Error,CRC Error,Alarm</display></bit_field>";
    let flags = item(10, 0x8841, field);
    assert_eq!(flags.value().to_string(), "Cooler On,bit 6,HKS Com. Error,Alarm");
    assert_eq!(flags.with_value("alarm, BIT 6", Physical).unwrap().raw, "32832");
    assert!(flags.with_value("Alarn", Physical).unwrap_err().to_string().contains("mean \"Alarm"));
}

#[test]
fn a_menu_takes_only_its_entries() {
    let entries = menu(&[(0, "Enable"), (1, "Disable 1 cycle"), (2, "Disable")]);
    let clear = record(&parameter("PARAM8", "Initial Clear Mode", [0, 0, 3, 8], &entries));
    assert_eq!(clear.value().to_string(), "Enable");
    assert_eq!(clear.with_value("DISABLE", Physical).unwrap().raw, "2");
    // Its maximum is the number of entries, and no entry.
    assert!(clear.with_value("3", Raw).is_err() && clear.with_value("2", Physical).is_err());

    let entries = menu(&[(1, "Hardware de-interlace"), (131, "Beyond")]);
    let sparse = record(&parameter("PARAM20", "Camera De-interlace", [1, 0, 1, 9], &entries));
    assert_eq!(sparse.value().to_string(), "Hardware de-interlace");
    assert_eq!(sparse.with_value("beyond", Physical).unwrap().raw, "131");
    assert!(sparse.with_value("0", Raw).is_err());
}

#[test]
fn texts_that_are_numbers_empty_or_shared_stay_apart() {
    let entries = menu(&[(0, ""), (1, "Line"), (2, "A"), (3, "A"), (13, "0"), (14, "1")]);
    let selector = item(8, 0, &entries);
    let choices = selector.choices(Physical);
    assert_eq!(choices, ["#0", "Line", "2", "3", "0", "1"]);
    let raws: Vec<_> =
        choices.iter().map(|it| selector.with_value(it, Physical).unwrap().raw).collect();
    assert_eq!(raws, ["0", "1", "2", "3", "13", "14"]);
}

#[test]
fn a_quantity_goes_to_the_nearest_step_within_its_range() {
    let set_point = record(&parameter("PARAM3", "Setpoint", [2532, 2332, 2932, 3], ""));
    let raw = |typed| set_point.with_value(typed, Physical).map(|item| item.raw);
    assert_eq!(
        ["-20", "-20.01", "-39.95", "20.05 °C"].map(|it| raw(it).unwrap()),
        ["2532", "2531", "2332", "2932"]
    );
    for typed in ["-40.05", "20.1", "1e300", "-1e300"] {
        assert!(raw(typed).unwrap_err().to_string().contains("-39.95 to 20.05 °C"), "{typed}");
    }
    assert!(raw("-20,5").unwrap_err().to_string().contains("comma"));
    assert!(raw("-20\rSYSRST").unwrap_err().to_string().contains("line end"));
    assert_eq!(
        item(16, 0, "<step>5000</step>").with_value("1500ms", Physical).unwrap().raw,
        "300000"
    );
}

#[test]
fn the_step_scales_only_its_own_types_and_signs_survive_32_bits() {
    assert_eq!(item(11, 7, "<step>10</step>").value(), Value::Integer(7));
    assert_eq!(item(4, 4_294_954_138_u32, "").value(), Value::Real(-13.158));
    assert_eq!(item(7, 4_294_954_138_u32, "").value(), Value::Real(4_294_954.138));
    assert_eq!(item(13, -1_408_236_285, "").value().to_string(), "172.16.5.3");
    let unknown = item(42, 7, "<step>10</step>");
    assert_eq!((unknown.unit, unknown.value()), (UnitType::Unknown(42), Value::Integer(7)));
}

#[test]
fn text_stays_one_value() {
    for typed in ["a\nb", "a\u{1b}", "é", "", " a"] {
        assert!(item(17, "x", "").with_value(typed, Physical).is_err(), "{typed:?}");
    }
    assert_eq!(item(17, "007", "").value_in(Raw), Value::Text("007".into()));
}

#[test]
fn reserved_names_give_the_layout_and_the_limits() {
    let items = [
        ("installed ccds", 2, 11),
        ("CCD Enable Mask", 2, 11),
        ("CCD 1 FOCAL PLANE X", -15_360_000, 15),
        ("CCD 1 Focal Plane Y", 500, 15),
        ("Image Area Size X", 30_720, 15),
        ("Image Area Size Y", 30_720, 15),
        ("Serial Active Pix.", 2048, 11),
        ("Parallel Active Pix.", 2048, 11),
        ("Low Temp Limit", 1830, 3),
        ("Port 3 ADC Offset", -1200, 4),
        ("Initial Clear Mode ", 1, 11),
    ]
    .map(|(name, value, unit)| record(&parameter("P", name, [value, -1, 0, unit], "")));
    let layout = Layout::of(&items);
    let ccds: Vec<_> = layout.ccds.iter().map(|ccd| (ccd.is_enabled, ccd.position)).collect();
    assert_eq!(ccds, [(false, None), (true, Some((-0.01536, 0.0000005)))]);
    assert_eq!(layout.pixel_size(), None, "15 nm is no pixel");
    let limits = Limits::of(&items);
    assert_eq!((limits.low_temperature, limits.high_pressure), (Some(-90.15), None));
    assert_eq!(names::ADC_OFFSET.at(0).at(3).value(&items), Some(Value::Real(-1.2)));
    assert_eq!(names::ADC_OFFSET.at(1).at(3).value(&items), None);
    assert_eq!(names::INITIAL_CLEAR_MODE.value(&items).unwrap(), "1");
    assert_eq!(Layout::of(&[]).ccds.len(), 1);
}
