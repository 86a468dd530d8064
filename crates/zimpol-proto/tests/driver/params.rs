//! The parameter table against the document's, and users' text against the table.

use zimpol_proto::params::{self, Access, Assignment, Kind};
use zimpol_proto::wire::Value;

#[test]
fn the_table_is_the_documents() {
    let document = "it:R isl:I ifn:I(ro) seq_mode:I seq_state:I(so) seq_phase:I[4] img:B(so) \
        img_h:I img_w:I img_t:I img_l:I tr:R tc:R(ro) tw:R(ro) pp:R(ro) tr_limited:R(ro) pphl:R \
        twhl:R tc_mode:I humidity:R(ro) temp_humid:R(ro) temp_dew:R(ro) vacuum:R(ro) \
        temp_vacuum:R(ro) date:S Name:S CCDName:S CCDSerieNr:S";
    let row = |spec: &&params::Spec| {
        let kind = match spec.kind {
            Kind::Integer => "I",
            Kind::Real => "R",
            Kind::Text => "S",
            _ => "B",
        };
        let mode = match spec.access {
            Access::ReadOnly => "(ro)",
            Access::SendOnly => "(so)",
            _ => "",
        };
        let size = spec.elements.map(|count| format!("[{count}]")).unwrap_or_default();
        format!("{}:{kind}{size}{mode}", spec.name)
    };
    assert_eq!(params::ALL.iter().map(row).collect::<Vec<_>>().join(" "), document);
}

#[test]
fn a_users_text_becomes_the_tables_name_and_type() {
    let cases = [
        ("IT", "20ms", "it", Value::Real(0.02)),
        ("name", "007", "Name", Value::Text("007".into())),
        ("tc_mode", "Control", "tc_mode", Value::Integer(2)),
        ("SEQ_PHASE[3]", "0x10", "seq_phase[3]", Value::Integer(16)),
        ("date", "2024-02-29T23:59:59", "date", Value::Text("2024-02-29T23:59:59".into())),
        ("Fan", "2", "Fan", Value::Integer(2)),
        ("fan", "\"2\"", "fan", Value::Text("2".into())),
        ("fan", "a, b", "fan", Value::Text("a, b".into())),
    ];
    for (name, text, wire_name, value) in cases {
        let assignment = Assignment::parse(name, text).unwrap();
        assert_eq!(
            (assignment.reference().to_string().as_str(), assignment.value()),
            (wire_name, &value)
        );
    }
}

#[test]
fn a_bad_assignment_is_refused_with_its_reason() {
    let cases = [
        ("it", "-0.1", "negative"),
        ("it", "0,5", "comma"),
        ("fan", "0,5", "comma"),
        ("isl", "0", "at least 1"),
        ("isl", "1.5", "whole number"),
        ("tr", "nan", "not a number"),
        ("pphl", "1.01", "0 to 1"),
        ("tc_mode", "5", "0 to 4"),
        ("tc", "1", "read-only"),
        ("seq_state", "1", "only with an image"),
        ("seq_phase", "1", "[0] to [3]"),
        ("seq_phase[4]", "1", "[0] to [3]"),
        ("it[0]", "1", "not an array"),
        ("halt", "1", "command"),
        ("date", "2023-02-29T00:00:00", "such as"),
        ("Name", "a\nhalt", "line ends"),
        ("Name", "a} halt {", "braces"),
        ("Name", "é", "ASCII"),
        ("halt it", "1", "not a name"),
    ];
    for (name, text, reason) in cases {
        let message = Assignment::parse(name, text).unwrap_err().to_string();
        assert!(message.contains(reason), "{name}={text}: {message}");
    }
}
