use super::read;
use crate::diagnostic::Effect;

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), content, b"</a>"].concat()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn declared_encodings_are_decoded() {
    for (label, bytes, text) in [
        ("ISO-8859-1", &b"\xE9\x80"[..], "é\u{80}"),
        ("windows-1252", b"\xE9\x80", "é€"),
        ("ISO-8859-9", b"\xF0\x80", "ğ\u{80}"),
        ("Shift_JIS", b"\x81\x60\x81\x7C\x81\x91\\\xB1\xEA\xA4", "〜−¢\\ｱ熙"),
        ("windows-31j", b"\x81\x60\x87\x40", "～①"),
        ("EUC-JP", b"\xA1\xC1\x8F\xA2\xB7\x8E\xB1", "〜～ｱ"),
        ("ISO-2022-JP", b"\x1B$B!A\x1B(J\\\x1B(B\\", "〜¥\\"),
        ("GB2312", b"\xA1\xA4\xA1\xAA\xD6\xD0", "・―中"),
        ("GBK", b"\xA1\xA4\x81\x40", "·丂"),
        ("EUC-KR", b"\xC7\xD1", "한"),
        ("KOI8-U", b"\xAE\xA4", "╝є"),
        ("IBM437", b"\x82\x9B", "é¢"),
        ("cp850", b"\x82\x9B", "éø"),
        ("KOI8-R", b"\xC4\xC1", "да"),
        ("Shift_JIS", b"\x82\xA0", "あ"),
        ("ISO-2022-JP", b"\x1B$B$\"\x1B(B", "あ"),
    ] {
        assert_eq!(read(declared(label, bytes)), format!("a({text:?})"));
    }
}

#[test]
fn byte_order_marks_decide() {
    let text = "\u{FEFF}<a>é𝄞</a>";
    let utf32 = text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
    for bytes in [text.into(), utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes), utf32]
    {
        assert_eq!(read(bytes), r#"a("é𝄞")"#);
    }
}

#[test]
fn contradictions_say_what_the_file_seems_to_be() {
    let labelled_utf8 = "<?xml version='1.0' encoding='UTF-8'?><a/>";
    for (bytes, seems) in [
        (declared("UTF-8", b"caf\xE9"), "1:45 xml/encoding the byte 0xE9"),
        (declared("UTF-8", b"caf\xE9"), "seems to be windows-1252"),
        (declared("UTF-8", b"\x82\xA0\x82\xA2"), "seems to be Shift_JIS"),
        (declared("US-ASCII", "é".as_bytes()), "seems to be UTF-8"),
        (declared("Shift_JIS", b"\x82\xA0\x82 "), "1:47 xml/encoding the byte 0x82"),
        (declared("Shift_JIS", b"\x87\x40"), "seems to be windows-31j"),
        (declared("GB2312", b"\x81\x40"), "seems to be GBK"),
        (declared("UTF-16", b""), "seems to be UTF-8"),
        (declared("UTF-9", b""), "does not know"),
        ([b"\xEF\xBB\xBF", &declared("ISO-8859-1", b"")[..]].concat(), "it is UTF-8"),
        (utf16(labelled_utf8, u16::to_le_bytes), "seems to be UTF-16"),
        (utf16(&format!("\u{FEFF}{labelled_utf8}"), u16::to_be_bytes), "it is UTF-16"),
        (utf16("<a/>", u16::to_le_bytes), "no byte order mark"),
    ] {
        let result = read(bytes);
        assert!(result.contains("xml/encoding") && result.contains(seems), "{result}");
    }
}

#[test]
fn utf8_under_a_one_byte_label_is_read_as_declared_with_a_warning() {
    let result = read(declared("ISO-8859-1", "é".as_bytes()));
    assert!(result.starts_with("a(\"Ã©\")\nWarning d:1:31 xml/suspect-encoding"), "{result}");
}

#[test]
fn positions_survive_decoding_and_many_lines() {
    let text = format!("\u{FEFF}<a>{}é𝄞&</a>", "\r".repeat(70_000));
    assert!(read(utf16(&text, u16::to_be_bytes)).starts_with("d:70001:3 "));
}

#[test]
fn a_real_encoding_that_is_not_supported_leaves_the_file_undecided() {
    let effect = |label: &str| {
        let text = String::from_utf8(declared(label, b"")).unwrap();
        super::parse_text("d", &text).err().map(|error| error.effect)
    };
    for label in ["UTF-7", "EUC-TW", "ISO-2022-KR", "IBM037", "x-MacGreek", "TSCII", "hp-roman8"] {
        assert_eq!(effect(label), Some(Effect::Undecided), "{label}");
    }
    for label in ["UTF-9", "XYZ999", "UFT-8"] {
        assert_eq!(effect(label), Some(Effect::Nonconforming), "{label}");
    }
}
