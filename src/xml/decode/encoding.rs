//! The encodings, their names, and guesses at which one some bytes are in.

use std::fmt;

use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::east_asian::EastAsian;

/// How much of a file a guess looks at.
const SAMPLE_BYTES: usize = 1 << 16;

/// How the names start of real encodings that smlif lacks, in lower case without `-` and `_`.
const OTHER_FAMILIES: &str = "adobe amiga ansix armscii big5 bocu1 brf bs4730 ccsid cesu8 cp cs \
    dec din ebcdic ecma euc gb georgian gost hp hz ibm iec inis iscii iso2022 iso5427 iso5428 \
    iso646 iso6937 iso8859 iso10646 isoir jis johab koi ksc kz1048 mac mik ms nats next nfz pc8 \
    pt154 ptcp154 rk1048 roman scsu sen shiftjisx t.61 tcvn tscii unicode11 utf7 utfebcdic \
    ventura viqr viscii windows x";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    Ascii,
    Utf32 {
        big_endian: bool,
    },
    /// ISO 8859 parts 1, 9 and 11. Browsers read each as the Windows code page given here, which
    /// has letters where the standard has control characters.
    Iso(&'static str, &'static encoding_rs::Encoding),
    /// RFC 2319. Browsers read it as KOI8-RU, which has two more letters.
    Koi8U,
    /// A code page of DOS, by its number.
    Dos(u16),
    EastAsian(EastAsian),
    /// An encoding that browsers read as other XML parsers do.
    Web(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// Returns the encoding that the first bytes show, and the length of the byte order mark.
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
            "koi8-u" => return Some(Self::Koi8U),
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            "latin-9" | "latin9" => "iso-8859-15",
            "cp932" | "windows-932" => "windows-31j",
            "cp936" | "ms936" | "windows-936" => "gbk",
            "cp949" | "ms949" | "uhc" => "windows-949",
            "cp950" | "ms950" | "windows-950" => "big5",
            "cp874" => "windows-874",
            "cp51932" => "euc-jp",
            "cp50220" | "cp50221" => "iso-2022-jp",
            other if let Some(standard) = EastAsian::for_label(other) => {
                return Some(Self::EastAsian(standard));
            }
            other => other,
        };
        let Some(web) = encoding_rs::Encoding::for_label_no_replacement(web_label.as_bytes())
        else {
            return Self::dos_code_page(&label);
        };
        let means_code_page = ["1252", "1254", "874"].iter().any(|page| label.ends_with(page));
        Some(match web.name() {
            "UTF-8" => Self::Utf8,
            "windows-1252" if !means_code_page => Self::Iso("ISO-8859-1", web),
            "windows-1254" if !means_code_page => Self::Iso("ISO-8859-9", web),
            "windows-874" if !means_code_page => Self::Iso("ISO-8859-11", web),
            _ => Self::Web(web),
        })
    }

    fn dos_code_page(label: &str) -> Option<Self> {
        let number = match label {
            "cspc8codepage437" => "437",
            "cspc850multilingual" => "850",
            _ => ["ibm", "cp", "csibm"].iter().find_map(|start| label.strip_prefix(start))?,
        };
        let page = number.trim_start_matches('-').parse().ok()?;
        // Page 864 changes a character of ASCII, which the table does not cover.
        (page != 864 && DECODING_TABLE_CP_MAP.contains_key(&page)).then_some(Self::Dos(page))
    }

    /// Whether a label that [`Self::for_label`] does not know names a real encoding.
    pub(super) fn is_real(label: &str) -> bool {
        let plain = label.to_ascii_lowercase().replace(['-', '_'], "");
        let is_vendors = label.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("x-"));
        OTHER_FAMILIES.split(' ').any(|it| plain.starts_with(it) && (it != "x" || is_vendors))
    }

    /// Whether a label names this encoding. A label without a byte order names both orders.
    pub(super) fn has_label(self, label: &str) -> bool {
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
        match self {
            Self::Iso(..) | Self::Koi8U | Self::Dos(_) => true,
            Self::Web(web) => web.is_single_byte(),
            _ => false,
        }
    }

    /// Returns the likeliest encoding of bytes that start in ASCII and do not fit `self`. They may
    /// end inside a character.
    pub(super) fn guess_instead(self, bytes: &[u8]) -> Self {
        let sample = &bytes[bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0)..];
        let sample = &sample[..sample.len().min(SAMPLE_BYTES)];
        let decode = |web: &'static encoding_rs::Encoding| {
            let text = web.decode_without_bom_handling(sample).0;
            let fits = !text.strip_suffix('\u{FFFD}').unwrap_or(&text).contains('\u{FFFD}');
            fits.then_some(text)
        };
        let vendors = if let Self::EastAsian(standard) = self { standard.superset() } else { None };
        let is_utf8 = str::from_utf8(bytes).err().is_none_or(|it| it.error_len().is_none());
        if let Some(web) =
            vendors.filter(|&web| (bytes.is_ascii() || !is_utf8) && decode(web).is_some())
        {
            return Self::Web(web);
        }
        if is_utf8 {
            return Self::Utf8;
        }
        // Japanese is told by its kana. Western bytes read as Japanese are kanji or errors.
        let is_japanese = |standard: &EastAsian| {
            standard.superset().and_then(decode).is_some_and(|text| {
                let count = |test: fn(&char) -> bool| text.chars().filter(test).count();
                count(|c| ('ぁ'..='ヶ').contains(c)) * 5 > count(|c| !c.is_ascii())
            })
        };
        let japanese = [EastAsian::ShiftJis, EastAsian::EucJp].into_iter().find(is_japanese);
        japanese.map_or(Self::Web(encoding_rs::WINDOWS_1252), Self::EastAsian)
    }
}

/// Writes a label that [`Encoding::for_label`] reads as this encoding.
impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "US-ASCII",
            Self::Utf32 { .. } => "UTF-32",
            Self::Iso(name, _) => name,
            Self::Koi8U => "KOI8-U",
            Self::Dos(page) => return write!(f, "IBM{page}"),
            Self::EastAsian(standard) => standard.name(),
            Self::Web(_) if self.is_wide() => "UTF-16",
            Self::Web(web) => match web.name() {
                "Shift_JIS" => "windows-31j",
                "EUC-JP" => "CP51932",
                "ISO-2022-JP" => "CP50221",
                "EUC-KR" => "windows-949",
                "KOI8-U" => "KOI8-RU",
                name => name,
            },
        })
    }
}
