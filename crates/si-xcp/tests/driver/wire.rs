//! Requests, transfers and images as literal bytes.

use si_xcp::wire::{ImageFile, Request, Transfer, WireError, crc, read_transfer};

const FILE: &str = "<si_data><filelist><filename>a.xml</filename></filelist></si_data>";

fn read(bytes: &str, checks_crc: bool) -> Transfer {
    read_transfer(&Request::get("FILES.XML").unwrap(), bytes.as_bytes(), checks_crc)
}

#[test]
fn the_crc_has_its_check_value() {
    assert_eq!(crc(b"123456789"), 1_552_708_558);
}

#[test]
fn a_request_is_one_line_or_one_field() {
    let request = Request::assignment("SETUP 0", "300000").unwrap();
    assert_eq!(request.to_line(), b"SETUP 0 300000\r");
    assert_eq!(Request::assignment("SETUP_3", "a&b=1%").unwrap().to_form(), "SETUP_3=a%26b%3D1%25");
    assert_eq!(Request::command("ACQUIRE 0").unwrap().to_form(), "ACQUIRE 0");
    for line in ["A\rB", "A\nB", "\u{1b}", " ", &"x".repeat(1025)] {
        assert!(Request::command(line).is_err(), "{line:?}");
    }
}

#[test]
fn a_transfer_reads_with_each_echo_prompt_and_count() {
    for echo in ["GET FILES.XML\r", "GET FILES.XML\n", "\nGET FILES.XML\r\n", "get files.xml", ""] {
        for prompt in ["", "\n>", "\r\n>", "> "] {
            for end in [
                "\r\n66\r\n2580970208\r\n",
                "\n\r\n66\r\n2580970208\r\n",
                "\n\r\n67\r\n3010242493\r\n",
            ] {
                let bytes = format!("{echo}{FILE}{end}{prompt}");
                let Transfer::Whole(span) = read(&bytes, true) else { panic!("{bytes:?}") };
                assert_eq!(bytes[span].trim_end(), FILE);
            }
        }
    }
}

#[test]
fn damage_is_named() {
    let flipped = format!("{}\r\n66\r\n2580970208\r\n", FILE.replace("a.xml", "b.xml"));
    assert!(matches!(read(&flipped, true), Transfer::Doubtful(WireError::Crc { .. })));
    assert_eq!(read(&flipped, false), Transfer::Whole(0..66));
    let short = format!("{}\r\n66\r\n2580970208\r\n", &FILE[..40]);
    assert!(matches!(
        read(&short, false),
        Transfer::Doubtful(WireError::Length { received: 40, .. })
    ));
    assert_eq!(read("GET FIL", true), Transfer::NotBegun);
    assert_eq!(
        read("GET FILES.XML\rNo such file\r\n>", true),
        Transfer::Words("No such file".into())
    );
}

/// A 2 x 2 image with the quirks of the camera's.
pub fn image_file(bitpix: &str, pixels: &[u8]) -> Vec<u8> {
    let cards = [
        "SIMPLE  =                    F / Nonstandard",
        bitpix,
        "NAXIS   =                    2",
        "NAXIS1  =                    2",
        "NAXIS2  =                    2",
        "INSTRUME= Maker, Inc. 9/12 camera",
        "PARAM1  =                 1928 / CCD 0 CCD Temp.",
        "END",
    ];
    let header = format!("{:2880}", cards.map(|card| format!("{card:80}")).concat());
    [header.as_bytes(), pixels].concat()
}

#[test]
fn the_cameras_image_keeps_its_counts() {
    let pixels = b"\x00\x00\x7f\xff\x80\x00\xff\xfe";
    let file = ImageFile::parse(image_file("BITPIX  = -16", pixels).into()).unwrap();
    assert_eq!(file.image.unwrap().pixels().collect::<Vec<_>>(), [0, 32767, 32768, 65534]);
    let cards: Vec<_> = file.cards.iter().map(|card| (&*card.name, &*card.value)).collect();
    assert_eq!(cards, [("INSTRUME", "Maker, Inc. 9/12 camera"), ("CCD 0 CCD Temp.", "1928")]);

    let standard = image_file(&format!("{:80}{:80}", "BITPIX  = 16", "BZERO   = 32768"), pixels);
    let image = ImageFile::parse(standard.into()).unwrap().image.unwrap();
    assert_eq!(image.pixels().collect::<Vec<_>>(), [32768, 65535, 0, 32766]);
}

#[test]
fn an_image_of_the_wrong_size_or_depth_gives_no_pixels() {
    let parse = |bitpix, pixels: &[u8]| ImageFile::parse(image_file(bitpix, pixels).into());
    assert_eq!(parse("BITPIX  = -16", &[1; 7]).unwrap_err(), WireError::Cut(2887));
    assert!(parse("BITPIX  = -16", &[1; 10]).unwrap_err().to_string().contains("more pixels"));
    assert!(parse("BITPIX  = 32", &[1; 16]).unwrap().image.is_none());
    assert!(parse("BITPIX  = 16", &[0x80; 8]).unwrap().image.is_none());
    let huge = format!("{:80}{:80}", "BITPIX  = -16", "NAXIS1  = 99999999999");
    assert!(matches!(parse(&huge, &[]), Err(WireError::TooLarge(_))));
}
