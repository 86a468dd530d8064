//! Each kind of file, the forms in which one is saved, and the reader's limits.

use si_xcp::xml::{Document, Kind};

use crate::script::{list, listing, parameter, status};

fn parse(inside: &str) -> Document {
    Document::parse(format!("<!DOCTYPE si_data ><si_data>{inside}</si_data>").as_bytes()).unwrap()
}

fn refusal(file: impl AsRef<[u8]>) -> String {
    Document::parse(file.as_ref()).unwrap_err().to_string()
}

#[test]
fn both_file_lists_read() {
    let older = Document::parse(listing(&["a.xml"]).as_bytes()).unwrap();
    assert_eq!(
        (older.kind, &*older.files[0].name, older.files[0].brief),
        (Kind::Files, "a.xml", None)
    );
    let file = &parse(
        "<filelist><file><name>B.XML</name><Content-Type>text/xml</Content-Type><brief>2</brief>\
         <read_only>0</read_only></file></filelist>",
    )
    .files[0];
    assert_eq!(file.content_type.as_deref(), Some("text/xml"));
    assert_eq!((file.brief, file.read_only), (Some(true), Some(false)));
}

#[test]
fn the_quick_forms_read() {
    let quick = parse("<quick_status>0,5 2,-7\r\n9, 1\n11,two words</quick_status>");
    let pairs: Vec<_> = quick.items.iter().map(|it| (it.index.unwrap(), &*it.raw)).collect();
    assert_eq!(pairs, [(0, "5"), (2, "-7"), (9, "1"), (11, "two words")]);
    let quick = parse(
        "<list><display>S</display><parameter><display>A</display><value>3</value></parameter></list>",
    );
    assert_eq!((quick.kind, &*quick.items[0].raw), (Kind::QuickParameters, "3"));
}

#[test]
fn image_headers_and_software_summaries_read() {
    let header = parse(
        "<list><display>Control</display><item><display>Gain</display><value>1</value>\
         <unit_type>8</unit_type><selection>High</selection></item></list>",
    );
    assert_eq!((header.kind, &*header.items[0].value().to_string()), (Kind::ImageHeader, "High"));
    let parts = parse(
        "<software_summary><part><display>FPGA</display><part-number>12</part-number>\
         <revision>B</revision></part></software_summary>",
    )
    .parts;
    assert_eq!([&parts[0].name, &parts[0].number, &parts[0].revision], ["FPGA", "12", "B"]);
}

#[test]
fn only_a_list_marked_read_only_is() {
    let one = parameter("P 1", "A", [0, 0, 1, 11], "");
    let lists = ["", "<read_only>0</read_only>", "<read_only>1</read_only>"]
        .map(|mark| format!("<list><display>L</display>{mark}{one}</list>"));
    let writable: Vec<bool> =
        parse(&lists.concat()).items.iter().map(|it| it.is_writable).collect();
    assert_eq!(writable, [true, true, false]);
}

#[test]
fn unknown_tags_are_kept() {
    let document = parse(
        "<Motto>per <b>aspera</b></Motto><status><item><display>A</display><alarm>7</alarm></item></status>",
    );
    assert_eq!(document.extra, [("Motto".into(), "per aspera".into())]);
    assert_eq!(document.items[0].extra, [("alarm".into(), "7".into())]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let text = format!(
        "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\r\n{}",
        status(&[("Température", 2916, 3)])
    );
    let forms: [Vec<u8>; 5] = [
        text.clone().into(),
        text.chars().map(|c| c as u8).collect(),
        format!("\u{feff}{text}\r\n\u{1a}").into(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("GET status.xml\r{text}\r\n123\r\n456\r\n>").into(),
    ];
    for bytes in forms {
        let item = Document::parse(&bytes).unwrap().items.remove(0);
        assert_eq!((&*item.name, &*item.value().to_string()), ("Température", "18.45"));
    }
}

#[test]
fn letters_are_never_misread_where_the_file_tells_its_encoding() {
    let mixed = Document::parse(b"<si_data><a>\xc3\xa9 \xb0C</a></si_data>").unwrap();
    assert_eq!(mixed.extra[0].1, "é °C");
    let cyrillic = b"<?xml version='1.0' encoding='Windows-1251'?><si_data><a>\xcf</a></si_data>";
    assert_eq!(Document::parse(cyrillic).unwrap().extra[0].1, "П");
    assert!(refusal(b"<?xml version='1.0' encoding='runes'?><a>\xcf</a>").contains("runes"));
    assert_eq!(refusal(""), "it holds no XML");
}

#[test]
fn a_scale_is_never_guessed() {
    for step in ["0,5", "0", "soon"] {
        let file = list("L", &[parameter("P", "A", [1, 0, 9, 7], &format!("<step>{step}</step>"))]);
        assert!(refusal(file).contains("not a valid <step>"));
    }
    assert!(refusal("<html/>").contains("<html>"));
}

#[test]
fn what_is_past_a_limit_is_refused() {
    assert!(refusal(vec![b' '; (16 << 20) + 1]).contains("16 MiB"));
    for tag in ["<a>", "<a b='/>'>", "<a><!-- </a> -->"] {
        assert!(refusal(format!("<si_data>{}", tag.repeat(50_000))).contains("nesting"), "{tag}");
    }
    let within = |list: &str, record: &str, count: usize| {
        format!("<si_data><{list}>{}</{list}></si_data>", record.repeat(count))
    };
    for (list, record) in [("status", "<item/>"), ("filelist", "<file/>"), ("quick_status", "1,2 ")]
    {
        assert!(refusal(within(list, record, 200_001)).contains("200,000 records"), "{list}");
    }
    let one_record = format!("<item>{}</item>", "<a/>".repeat(200_001));
    assert!(refusal(within("status", &one_record, 1)).contains("unknown tags"));
    assert!(refusal(within("list", "<a xmlns='u'/>", 65)).contains("namespace"));
    assert!(Document::parse(within("list", "<a xmlns='u'/>", 64).as_bytes()).is_ok());
    let with_entities = |entities: &str, uses: usize| {
        format!("<!DOCTYPE si_data [{entities}]><si_data><a>{}</a></si_data>", "&b;".repeat(uses))
    };
    assert!(refusal(with_entities("<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", 1)).contains("entit"));
    let long = format!("<!ENTITY b '{}'>", "x".repeat(50_000));
    assert!(refusal(with_entities(&long, 50_000)).contains("expanded"));
    let harmless = Document::parse(with_entities("<!ENTITY b '&#181;m'>", 2).as_bytes()).unwrap();
    assert_eq!(harmless.extra[0].1, "µmµm");
}
