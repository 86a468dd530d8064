//! Each example of the document, and each limit, in literal bytes.

use camcore::ByteOrder;
use zimpol_proto::wire::Value::{Integer, Real, Text, Word};
use zimpol_proto::wire::{Block, Command, Decoder, Element, Message, Reference};
use zimpol_proto::wire::{Style, Value, WireError};

fn try_decode(bytes: impl AsRef<[u8]>) -> Result<Vec<Message>, WireError> {
    let mut decoder = Decoder::new();
    decoder.push(bytes.as_ref());
    std::iter::from_fn(|| decoder.next_message().transpose()).collect()
}

fn decode(bytes: impl AsRef<[u8]>) -> Vec<Message> {
    try_decode(bytes).unwrap()
}

fn name(text: &str) -> Reference {
    text.parse().unwrap()
}

fn assign(to: &str, value: Value) -> Message {
    Command::Assign(name(to), value).into()
}

fn status(of: &str, body: Message) -> Message {
    Message::Status { name: name(of), body: Box::new(body) }
}

fn error(of: &str, text: &str) -> Message {
    Message::Error { name: Some(name(of)), text: text.into() }
}

fn block(message: &Message) -> &Block {
    match message {
        Message::Group(group) => match group.last() {
            Some(Command::Assign(_, Value::Block(block))) => block,
            other => panic!("no block: {other:?}"),
        },
        other => panic!("no block: {other:?}"),
    }
}

#[test]
fn the_documents_requests_go_both_ways() {
    let cases = [
        ("it=1.5001\n", assign("it", Real(1.5001))),
        ("it=-0.1\n", assign("it", Real(-0.1))),
        ("isl=20\n", assign("isl", Integer(20))),
        ("tr=-15\n", assign("tr", Integer(-15))),
        ("seq_phase[1]=145\n", assign("seq_phase[1]", Integer(145))),
        ("gi\n", Command::Run(name("gi")).into()),
        ("gis\n", Command::Run(name("gis")).into()),
        ("abort\n", Command::Run(name("abort")).into()),
        ("it?\n", Command::Inquire(name("it")).into()),
        ("Name?\n", Command::Inquire(name("Name")).into()),
        ("seq_phase[0]?\n", Command::Inquire(name("seq_phase[0]")).into()),
        ("\x04", Message::End),
    ];
    for (bytes, message) in cases {
        assert_eq!(message.encode(Style::Client).unwrap(), bytes.as_bytes());
        assert_eq!(decode(bytes), [message]);
    }
}

#[test]
fn the_documents_replies_go_both_ways() {
    let busy = vec![Command::Run(name("busy")), Command::Assign(name("ifn"), Integer(0))];
    let cases = [
        ("it=1.5\r\n", assign("it", Real(1.5))),
        ("isl=10\r\n", assign("isl", Integer(10))),
        ("Name={cam1}\r\n", assign("Name", Text("cam1".into()))),
        ("seq_phase[1]=560\r\n", assign("seq_phase[1]", Integer(560))),
        ("tc=25.13\r\n", assign("tc", Real(25.13))),
        ("pp=0.07\r\n", assign("pp", Real(0.07))),
        ("tr_limited=24.56\r\n", assign("tr_limited", Real(24.56))),
        ("gis;\r\n", Message::Done(name("gis"))),
        ("it: ERROR: set error in \"it=-0.1\"\r\n", error("it", "set error in \"it=-0.1\"")),
        ("gi: busy ifn=0\r\n", status("gi", Message::Group(busy))),
        (
            "gi: read image; result = 0000; ifn = 0\r\n",
            status("gi", Message::Text("read image; result = 0000; ifn = 0".into())),
        ),
    ];
    for (bytes, message) in cases {
        assert_eq!(message.encode(Style::Camera).unwrap(), bytes.as_bytes());
        assert_eq!(decode(bytes), [message]);
    }
}

#[test]
fn the_future_dialect_goes_both_ways() {
    let cases = [
        ("gis:Done\n", Message::Done(name("gis"))),
        ("it:Error: no\n", error("it", "no")),
        ("Name=\"cam 1\"\n", assign("Name", Text("cam 1".into()))),
    ];
    for (bytes, message) in cases {
        assert_eq!(message.encode(Style::FutureCamera).unwrap(), bytes.as_bytes());
        assert_eq!(decode(bytes), [message]);
    }
}

#[test]
fn the_documents_image_decodes() {
    let descriptor = "u16[560,1280] it=1.50 date={2024-05-28T14:31:37} tc=-15.00 tw=18.12\n\
        seq_mode=0 seq_state=0 img_l=0 img_t=0";
    let data = [0x03, 0x0a].repeat(560 * 1280);
    let sent = [b"\x01", descriptor.as_bytes(), b"\x02", &data, b"\x03"].concat();
    let messages = decode([b"img=", &sent[..], b"gi;\r\n"].concat());
    let block = block(&messages[0]);
    assert_eq!((block.element(), block.dimensions()), (Element::U16, &[560, 1280][..]));
    assert_eq!(block.attributes().len(), 8);
    assert_eq!(block.attribute("date"), Some(&Text("2024-05-28T14:31:37".into())));
    assert_eq!(block.attribute("tc"), Some(&Real(-15.0)));
    assert_eq!(block.as_sent().concat(), sent);
    let image = block.image(ByteOrder::Big).unwrap();
    assert_eq!((image.width(), image.height(), image.pixels().next()), (1280, 560, Some(0x030a)));
    assert_eq!(messages[1..], [Message::Done(name("gi"))]);
}

#[test]
fn blocks_have_ten_types_and_three_ranks() {
    let types =
        "s8 u8 s16 u16 s32 u32 f32 s64 u64 f64".split(' ').zip([1, 1, 2, 2, 4, 4, 4, 8, 8, 8]);
    for (element, size) in types {
        for (dimensions, count) in [("5", 5), ("2,3", 6), ("2,3,4", 24)] {
            let bytes =
                format!("x=\x01{element}[{dimensions}]\x02{}\x03\n", "\x03".repeat(size * count));
            let messages = decode(&bytes);
            let read = block(&messages[0]);
            assert_eq!(read.data().len(), size * count);
            let data = read.data().to_vec().into();
            let made = Block::new(read.element(), read.dimensions(), vec![], data, Style::Client);
            let message = assign("x", Value::Block(Box::new(made.unwrap())));
            assert_eq!(message.encode(Style::Client).unwrap(), bytes.as_bytes());
        }
    }
}

#[test]
fn odd_attributes_cost_no_frame() {
    let messages = decode(
        "img=\x01u8[1] a=1e-05 b=nan ?? c={x {y} z} d=\x01u8[2]\x02\x02\n\x03 e=\"}\"\x02!\x03",
    );
    let block = block(&messages[0]);
    assert_eq!(block.attribute("a"), Some(&Real(0.00001)));
    assert!(block.attribute("b").unwrap().as_real().unwrap().is_nan());
    assert_eq!(block.attribute("c"), Some(&Text("x {y} z".into())));
    assert!(matches!(block.attribute("d"), Some(Value::Block(inner)) if inner.data() == b"\x02\n"));
    assert_eq!(block.attribute("e"), Some(&Text("}".into())));
    assert_eq!(block.data(), b"!");
}

#[test]
fn constants_come_in_every_form() {
    let cases = [
        ("0b101", Integer(5)),
        ("0o17", Integer(15)),
        ("0xfF", Integer(255)),
        ("+3", Integer(3)),
        ("0000", Integer(0)),
        ("5.", Real(5.0)),
        ("1.20", Real(1.2)),
        ("-1.5E+2", Real(-150.0)),
        ("18446744073709551615", Word("18446744073709551615".into())),
        ("\"\"", Text(String::new())),
        ("{}", Text(String::new())),
        ("\"a { b\"", Text("a { b".into())),
        ("{say \"hi\r\nit=9\r\n}", Text("say \"hi\r\nit=9\r\n".into())),
    ];
    for (text, value) in cases {
        assert_eq!(decode(format!("x={text}\n")), [assign("x", value)], "{text}");
    }
}

#[test]
fn reals_are_written_with_a_point_and_no_exponent() {
    for (number, bytes) in
        [(1e-5, "it=0.00001\n"), (2.0, "it=2.0\n"), (1e16, "it=10000000000000000.0\n")]
    {
        assert_eq!(assign("it", Real(number)).encode(Style::Client).unwrap(), bytes.as_bytes());
    }
}

#[test]
fn line_ends_spaces_groups_and_nesting() {
    assert_eq!(decode("a;\rb;\nc;\r\n\r\n"), ["a", "b", "c"].map(|it| Message::Done(name(it))));
    let group = vec![
        Command::Assign(name("m[1,2]"), Integer(3)),
        Command::Inquire(name("it")),
        Command::Run(name("gi")),
    ];
    assert_eq!(decode(" m [ 1 , 2 ] = 3  it ? gi \n"), [Message::Group(group)]);
    assert_eq!(decode("gi ;\ngi : DONE\n"), [Message::Done(name("gi")), Message::Done(name("gi"))]);
    assert_eq!(decode("a:b:c;\n"), [status("a", status("b", Message::Done(name("c"))))]);
    assert_eq!(decode("a: b: error: x\n"), [status("a", error("b", "x"))]);
}

#[test]
fn only_the_keyword_makes_an_error() {
    assert_eq!(decode("gi: ERROR\ngi:eRRor:x\n"), [error("gi", ""), error("gi", "x")]);
    assert_eq!(decode("ERROR: x\n"), [Message::Error { name: None, text: "x".into() }]);
    assert_eq!(decode("gi: error=0\n"), [status("gi", assign("error", Integer(0)))]);
    assert_eq!(decode("gi: errors\n"), [status("gi", Command::Run(name("errors")).into())]);
}

#[test]
fn a_stray_delimiter_in_an_error_swallows_nothing() {
    for words in ["unexpected { here", "in \"Name={x\"", "one \" quote"] {
        let messages = decode(format!("x: ERROR: {words}\r\ngis;\r\n"));
        assert_eq!(messages, [error("x", words), Message::Done(name("gis"))]);
    }
}

#[test]
fn each_limit_is_exact_and_needs_no_further_byte() {
    assert_eq!(decode("a".repeat(65536) + "\n").len(), 1);
    assert_eq!(try_decode("a".repeat(65537)), Err(WireError::TextTooLong));
    assert_eq!(decode("a:".repeat(16) + "b;\n").len(), 1);
    assert_eq!(try_decode("a:".repeat(17) + "b;\n"), Err(WireError::TooDeep));
    assert_eq!(decode(format!("a={}{}\n", "{".repeat(16), "}".repeat(16))).len(), 1);
    assert_eq!(try_decode(format!("a={}", "{".repeat(17))), Err(WireError::TooDeep));
    assert_eq!(decode("a=\x01u16[8192,16384]"), []);
    for size in ["8192,16385", "99999999999999999999999", "4294967296,4294967296"] {
        assert_eq!(try_decode(format!("a=\x01u16[{size}]")), Err(WireError::BlockTooLarge));
    }
}

#[test]
fn a_broken_block_is_an_error_and_never_text() {
    let cases = [
        "a=\x01u16[1]\x02abc\x03",
        "a=\x01u17[1]",
        "a=\x01u8\x02",
        "a=\x01u8[1,1,1,1]",
        "\x01u8[1]\x02a\x03",
    ];
    for bytes in cases {
        assert!(matches!(try_decode(bytes), Err(WireError::BadBlock(_))), "{bytes:?}");
    }
}

#[test]
fn what_would_not_stay_one_value_is_not_written() {
    let values = [Text("} halt \"".into()), Text("}\nhalt".into()), Word("1 halt".into())];
    for value in values {
        assert!(assign("x", value).encode(Style::Client).is_err());
    }
    for text in ["it\nhalt", "it\n", "it halt", "1a", "a[1,2,3]", ""] {
        assert!(text.parse::<Reference>().is_err(), "{text:?}");
    }
}
