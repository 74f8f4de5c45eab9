//! The encodings, their names, and guesses at which one some bytes are in.

use std::fmt;

use encoding_rs::DecoderResult;

/// How much of a file a guess looks at.
const SAMPLE_BYTES: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Ascii,
    Utf32 {
        big_endian: bool,
    },
    /// ISO 8859 parts 1, 9 and 11. The web, and so `encoding_rs`, reads each as the Windows code
    /// page given here, which has letters where the standard has control characters.
    Iso(&'static str, &'static encoding_rs::Encoding),
    Web(&'static encoding_rs::Encoding),
}

/// The first bytes that are not valid in an encoding.
pub(super) struct BadBytes {
    /// Where their replacement character is in the decoded text.
    pub(super) at: usize,
    pub(super) first: u8,
    /// The encoding that the file seems to be in.
    pub(super) likely: Option<Encoding>,
}

impl Encoding {
    /// The encoding that the first bytes give away, and the length of the byte order mark.
    pub(super) fn sniff(bytes: &[u8]) -> Option<(Self, usize)> {
        Some(match bytes {
            [0xEF, 0xBB, 0xBF, ..] => (Self::Utf8, 3),
            [0, 0, 0xFE, 0xFF, ..] => (Self::Utf32 { big_endian: true }, 4),
            [0xFF, 0xFE, 0, 0, ..] => (Self::Utf32 { big_endian: false }, 4),
            [0, 0, 0, b'<', ..] => (Self::Utf32 { big_endian: true }, 0),
            [b'<', 0, 0, 0, ..] => (Self::Utf32 { big_endian: false }, 0),
            [0xFE, 0xFF, ..] => (Self::Web(encoding_rs::UTF_16BE), 2),
            [0xFF, 0xFE, ..] => (Self::Web(encoding_rs::UTF_16LE), 2),
            [0, b'<', 0, _, ..] => (Self::Web(encoding_rs::UTF_16BE), 0),
            [b'<', 0, _, 0, ..] => (Self::Web(encoding_rs::UTF_16LE), 0),
            _ => return None,
        })
    }

    pub(super) fn for_label(label: &str) -> Option<Self> {
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Self::Utf8);
        }
        let label = label.to_ascii_lowercase();
        let web_label = match label.as_str() {
            "us-ascii" | "ascii" | "ansi_x3.4-1968" | "iso646-us" | "csascii" => {
                return Some(Self::Ascii);
            }
            "utf-32" | "utf-32be" | "ucs-4" | "iso-10646-ucs-4" => {
                return Some(Self::Utf32 { big_endian: true });
            }
            "utf-32le" => return Some(Self::Utf32 { big_endian: false }),
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            "latin-9" | "latin9" => "iso-8859-15",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "cp874" => "windows-874",
            other => other,
        };
        let web = encoding_rs::Encoding::for_label_no_replacement(web_label.as_bytes())?;
        let means_code_page = ["1252", "1254", "874"].iter().any(|page| label.ends_with(page));
        Some(match web.name() {
            "UTF-8" => Self::Utf8,
            "windows-1252" if !means_code_page => Self::Iso("ISO-8859-1", web),
            "windows-1254" if !means_code_page => Self::Iso("ISO-8859-9", web),
            "windows-874" if !means_code_page => Self::Iso("ISO-8859-11", web),
            _ => Self::Web(web),
        })
    }

    /// Whether a label fits. One that names no byte order fits both.
    pub(super) fn answers_to(self, label: &str) -> bool {
        let names_order = ["be", "le"].iter().any(|end| label.to_ascii_lowercase().ends_with(end));
        Self::for_label(label).is_some_and(|named| {
            named == self
                || !names_order && named.unit_bytes() == self.unit_bytes() && self.is_wide()
        })
    }

    fn unit_bytes(self) -> usize {
        match self {
            Self::Utf32 { .. } => 4,
            Self::Web(web) if web == encoding_rs::UTF_16LE || web == encoding_rs::UTF_16BE => 2,
            _ => 1,
        }
    }

    pub(super) fn is_wide(self) -> bool {
        self.unit_bytes() > 1
    }

    pub(super) fn is_single_byte(self) -> bool {
        matches!(self, Self::Iso(_, web) | Self::Web(web) if web.is_single_byte())
    }

    /// The likeliest encoding of bytes that start in ASCII.
    pub(super) fn guess(bytes: &[u8]) -> Self {
        if str::from_utf8(bytes).is_ok() {
            return Self::Utf8;
        }
        let sample = &bytes[bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0)..];
        let sample = &sample[..sample.len().min(SAMPLE_BYTES)];
        // Japanese is told by its kana; Western bytes read as Japanese give kanji or nothing.
        let is_japanese = |web: &&'static encoding_rs::Encoding| {
            let (text, _) = web.decode_without_bom_handling(sample);
            let count = |test: fn(&char) -> bool| text.chars().filter(test).count();
            count(|&c| c == char::REPLACEMENT_CHARACTER)
                <= usize::from(sample.len() == SAMPLE_BYTES)
                && count(|c| ('ぁ'..='ヶ').contains(c)) * 5 > count(|c| !c.is_ascii())
        };
        let japanese = [encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP].into_iter().find(is_japanese);
        Self::Web(japanese.unwrap_or(encoding_rs::WINDOWS_1252))
    }

    /// The text, with U+FFFD for whatever is not valid.
    pub(super) fn decode(self, bytes: Vec<u8>) -> (String, Option<BadBytes>) {
        let bad = |at: usize, byte: usize, bytes: &[u8]| BadBytes {
            at,
            first: bytes.get(byte).copied().unwrap_or_default(),
            likely: (!self.is_wide()).then(|| Self::guess(bytes)),
        };
        match self {
            Self::Utf8 | Self::Ascii => {
                let foreign =
                    (self == Self::Ascii).then(|| bytes.iter().position(|b| !b.is_ascii()));
                let foreign = foreign.flatten().map(|at| bad(at, at, &bytes));
                match String::from_utf8(bytes) {
                    Ok(text) => (text, foreign),
                    Err(error) => {
                        let (at, bytes) = (error.utf8_error().valid_up_to(), error.as_bytes());
                        let text = String::from_utf8_lossy(bytes).into_owned();
                        (text, foreign.or_else(|| Some(bad(at, at, bytes))))
                    }
                }
            }
            Self::Utf32 { big_endian } => {
                let read = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                let units = bytes.chunks(4).map(|unit| char::from_u32(read(unit.try_into().ok()?)));
                collect(units, |at, unit| bad(at, unit * 4, &bytes))
            }
            Self::Iso(_, web) => {
                let upper: Vec<u8> = (0xA0..=0xFF).collect();
                let upper: Vec<char> = web.decode_without_bom_handling(&upper).0.chars().collect();
                let characters = bytes.iter().map(|&byte| match byte.checked_sub(0xA0) {
                    None => Some(char::from(byte)),
                    Some(index) => Some(upper[usize::from(index)]).filter(|&c| c != '\u{FFFD}'),
                });
                collect(characters, |at, byte| bad(at, byte, &bytes))
            }
            Self::Web(web) => {
                let (text, had_errors) = web.decode_without_bom_handling(&bytes);
                let mut text = text.into_owned();
                text.shrink_to_fit();
                let first_bad = had_errors.then(|| {
                    let mut valid = String::with_capacity(text.len() + 8);
                    let mut decoder = web.new_decoder_without_bom_handling();
                    let (result, read) =
                        decoder.decode_to_string_without_replacement(&bytes, &mut valid, true);
                    let past = match result {
                        DecoderResult::Malformed(length, after) => length + after,
                        _ => 0,
                    };
                    bad(valid.len(), read.saturating_sub(past.into()), &bytes)
                });
                (text, first_bad)
            }
        }
    }
}

/// Joins one character for each code unit. `bad` is given the text's length and the unit's number.
fn collect(
    characters: impl ExactSizeIterator<Item = Option<char>>,
    bad: impl Fn(usize, usize) -> BadBytes,
) -> (String, Option<BadBytes>) {
    let mut text = String::with_capacity(characters.len() + characters.len() / 8);
    let mut first_bad = None;
    for (unit, character) in characters.enumerate() {
        if character.is_none() && first_bad.is_none() {
            first_bad = Some(bad(text.len(), unit));
        }
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    (text, first_bad)
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "US-ASCII",
            Self::Utf32 { .. } => "UTF-32",
            Self::Iso(name, _) => name,
            Self::Web(_) if self.is_wide() => "UTF-16",
            Self::Web(web) => web.name(),
        })
    }
}
