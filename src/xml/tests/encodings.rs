use super::read;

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
