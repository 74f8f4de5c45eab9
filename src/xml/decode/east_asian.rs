//! The national encodings of China, Japan and Korea, as their standards define them.
//!
//! Browsers, and so `encoding_rs`, read each of these labels as Microsoft's superset. That has
//! more characters, and maps a few of the standard's to other code points. Other XML parsers
//! follow the standards, so the tables here are the supersets' with those changes undone.

use std::sync::LazyLock;

use super::decoder::DecodeStep;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EastAsian {
    ShiftJis,
    EucJp,
    Iso2022Jp,
    Gb2312,
    EucKr,
}

/// The character set that the last escape sequence of ISO-2022-JP chose.
#[derive(Clone, Copy, Default)]
pub(super) enum ShiftState {
    #[default]
    Ascii,
    Roman,
    Kanji,
}

/// A set of 94 rows of 94 cells. In EUC, a row and a cell are each a byte from 0xA1 to 0xFE.
struct CharacterSet(Vec<Option<char>>);

static JIS_X_0208: LazyLock<CharacterSet> = LazyLock::new(|| {
    CharacterSet::from(encoding_rs::EUC_JP, &[], |code, web| match code {
        0xA1C1 => Some('\u{301C}'),
        0xA1C2 => Some('\u{2016}'),
        0xA1DD => Some('\u{2212}'),
        0xA1F1 => Some('\u{A2}'),
        0xA1F2 => Some('\u{A3}'),
        0xA2CC => Some('\u{AC}'),
        0xADA1..=0xADFE | 0xF9A1.. => None,
        _ => web,
    })
});

static JIS_X_0212: LazyLock<CharacterSet> =
    LazyLock::new(|| CharacterSet::from(encoding_rs::EUC_JP, &[0x8F], |_, web| web));

static GB_2312: LazyLock<CharacterSet> = LazyLock::new(|| {
    CharacterSet::from(encoding_rs::GBK, &[], |code, web| match code {
        0xA1A4 => Some('\u{30FB}'),
        0xA1AA => Some('\u{2015}'),
        0xA2A1..=0xA2B0 | 0xA2E3 | 0xA6D9..=0xA6FE | 0xA8BB..=0xA8C4 => None,
        _ => web.filter(|character| !('\u{E000}'..='\u{F8FF}').contains(character)),
    })
});

static KS_X_1001: LazyLock<CharacterSet> = LazyLock::new(|| {
    let patch = |code, web| if code == 0xA2E8 { Some('\u{327E}') } else { web };
    CharacterSet::from(encoding_rs::EUC_KR, &[], patch)
});

impl CharacterSet {
    /// Reads a set through `web`, where each code follows `lead`, and corrects it with `patch`.
    fn from(
        web: &'static encoding_rs::Encoding,
        lead: &[u8],
        patch: impl Fn(u16, Option<char>) -> Option<char>,
    ) -> Self {
        let codes = (0xA1..=0xFE).flat_map(|row| (0xA1..=0xFE).map(move |cell| [row, cell]));
        let decode = |code: [u8; 2]| {
            let bytes = [lead, &code].concat();
            let text = web.decode_without_bom_handling_and_without_replacement(&bytes);
            patch(u16::from_be_bytes(code), text.and_then(|text| text.chars().next()))
        };
        Self(codes.map(decode).collect())
    }

    /// Looks up a code whose first row and cell are `base`, and which takes `length` bytes.
    fn step(&self, [row, cell]: [u8; 2], base: u8, length: usize) -> DecodeStep {
        let [row, cell] = [row, cell].map(|byte| usize::from(byte.wrapping_sub(base)));
        let character = self.0.get(row * 94 + cell).copied().flatten().filter(|_| cell < 94);
        character.map_or(DecodeStep::Invalid(1), |it| DecodeStep::Character(it, length))
    }
}

impl EastAsian {
    /// `label` is in lower case.
    pub(super) fn for_label(label: &str) -> Option<Self> {
        Some(match label {
            "shift_jis" | "shift-jis" | "sjis" | "x-sjis" | "ms_kanji" | "csshiftjis" => {
                Self::ShiftJis
            }
            "euc-jp" | "eucjp" | "x-euc-jp" | "cseucpkdfmtjapanese" => Self::EucJp,
            "iso-2022-jp" | "csiso2022jp" => Self::Iso2022Jp,
            "gb2312" | "csgb2312" | "euc-cn" | "euccn" => Self::Gb2312,
            "euc-kr" | "euckr" | "cseuckr" => Self::EucKr,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ShiftJis => "Shift_JIS",
            Self::EucJp => "EUC-JP",
            Self::Iso2022Jp => "ISO-2022-JP",
            Self::Gb2312 => "GB2312",
            Self::EucKr => "EUC-KR",
        }
    }

    /// Returns Microsoft's superset, which files with this label are often really in.
    pub(super) fn superset(self) -> Option<&'static encoding_rs::Encoding> {
        encoding_rs::Encoding::for_label(self.name().as_bytes())
    }

    /// Decodes the character at the start of `bytes`.
    pub(super) fn step(self, bytes: &[u8], state: &mut ShiftState) -> DecodeStep {
        let katakana = |byte: u8, length| {
            let character = char::from_u32(0xFF61 - 0xA1 + u32::from(byte));
            character.map_or(DecodeStep::Invalid(1), |it| DecodeStep::Character(it, length))
        };
        match (self, bytes) {
            (Self::Iso2022Jp, _) => iso_2022_jp(bytes, state),
            (_, &[byte @ ..=0x7F, ..]) => DecodeStep::Character(byte.into(), 1),
            (Self::ShiftJis, &[byte @ 0xA1..=0xDF, ..]) => katakana(byte, 1),
            (_, [] | [_]) | (Self::EucJp, [0x8F, _]) => DecodeStep::Incomplete,
            (
                Self::ShiftJis,
                &[lead @ (0x81..=0x9F | 0xE0..=0xEF), trail @ (0x40..=0x7E | 0x80..=0xFC), ..],
            ) => {
                // Each lead byte stands for two rows.
                let rows = lead - if lead < 0xA0 { 0x81 } else { 0xC1 };
                let cells = trail - if trail < 0x80 { 0x40 } else { 0x41 };
                JIS_X_0208.step([rows * 2 + cells / 94, cells % 94], 0, 2)
            }
            (Self::ShiftJis, _) => DecodeStep::Invalid(1),
            (Self::EucJp, &[0x8E, byte @ 0xA1..=0xDF, ..]) => katakana(byte, 2),
            (Self::EucJp, &[0x8F, row, cell, ..]) => JIS_X_0212.step([row, cell], 0xA1, 3),
            (Self::EucJp, &[row, cell, ..]) => JIS_X_0208.step([row, cell], 0xA1, 2),
            (Self::Gb2312, &[row, cell, ..]) => GB_2312.step([row, cell], 0xA1, 2),
            (Self::EucKr, &[row, cell, ..]) => KS_X_1001.step([row, cell], 0xA1, 2),
        }
    }
}

/// RFC 1468.
fn iso_2022_jp(bytes: &[u8], state: &mut ShiftState) -> DecodeStep {
    *state = match (bytes, *state) {
        ([0x1B, b'(', b'B', ..], _) => ShiftState::Ascii,
        ([0x1B, b'(', b'J', ..], _) => ShiftState::Roman,
        ([0x1B, b'$', b'@' | b'B', ..], _) => ShiftState::Kanji,
        ([] | [0x1B] | [0x1B, _], _) | ([0x21..=0x7F], ShiftState::Kanji) => {
            return DecodeStep::Incomplete;
        }
        ([0x1B | 0x80..=0xFF, ..], _) => return DecodeStep::Invalid(1),
        (&[row @ 0x21..=0x7F, cell, ..], ShiftState::Kanji) => {
            return JIS_X_0208.step([row, cell], 0x21, 2);
        }
        ([b'\\', ..], ShiftState::Roman) => return DecodeStep::Character('¥', 1),
        ([b'~', ..], ShiftState::Roman) => return DecodeStep::Character('‾', 1),
        (&[byte, ..], _) => return DecodeStep::Character(byte.into(), 1),
    };
    DecodeStep::Shift(3)
}
