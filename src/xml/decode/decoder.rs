//! Turns bytes into text, whole or piece by piece.

use encoding_rs::DecoderResult;
use oem_cp::code_table::DECODING_TABLE_CP_MAP;

use super::east_asian::{EastAsian, ShiftState};
use super::encoding::Encoding;

/// The first bytes that are not valid in an encoding.
#[derive(Clone, Copy)]
pub(super) struct InvalidBytes {
    /// Where their replacement character is in the decoded text.
    pub(super) at: usize,
    pub(super) first: u8,
}

/// What the next bytes are. Each number is a length in bytes.
pub(super) enum DecodeStep {
    Character(char, usize),
    /// An escape sequence, which stands for no character.
    Shift(usize),
    Invalid(usize),
    /// The bytes end inside a character.
    Incomplete,
}

pub(super) enum Decoder {
    Utf8,
    Utf32 {
        big_endian: bool,
    },
    /// ASCII, and the characters of the bytes from 0x80.
    SingleByte(Box<[Option<char>; 128]>),
    EastAsian(EastAsian, ShiftState),
    Web(encoding_rs::Decoder),
}

impl Decoder {
    pub(super) fn new(encoding: Encoding) -> Self {
        let table = |character: &dyn Fn(u8) -> Option<char>| {
            Self::SingleByte(std::array::from_fn(|index| character(0x80 + index as u8)).into())
        };
        let through = |web: &'static encoding_rs::Encoding, byte: u8| {
            web.decode_without_bom_handling_and_without_replacement(&[byte])?.chars().next()
        };
        match encoding {
            Encoding::Utf8 => Self::Utf8,
            Encoding::Ascii => table(&|_| None),
            Encoding::Utf32 { big_endian } => Self::Utf32 { big_endian },
            Encoding::Iso(_, web) => {
                table(&|byte| if byte < 0xA0 { Some(byte.into()) } else { through(web, byte) })
            }
            Encoding::Koi8U => table(&|byte| match byte {
                0xAE | 0xBE => through(encoding_rs::KOI8_R, byte),
                _ => through(encoding_rs::KOI8_U, byte),
            }),
            Encoding::Dos(page) => {
                table(&|byte| DECODING_TABLE_CP_MAP.get(&page)?.decode_char_checked(byte))
            }
            Encoding::EastAsian(standard) => Self::EastAsian(standard, ShiftState::default()),
            Encoding::Web(web) => Self::Web(web.new_decoder_without_bom_handling()),
        }
    }

    /// Decodes all of a file, with U+FFFD for whatever is not valid.
    pub(super) fn decode_all(encoding: Encoding, bytes: &[u8]) -> (String, Option<InvalidBytes>) {
        let mut text = String::with_capacity(bytes.len());
        let (_, invalid) = Self::new(encoding).decode(bytes, true, &mut text);
        (text, invalid)
    }

    /// Appends to `text`, with U+FFFD for whatever is not valid. Returns how many bytes were used:
    /// unless `is_last`, the start of a character may be left for the next call.
    pub(super) fn decode(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        text: &mut String,
    ) -> (usize, Option<InvalidBytes>) {
        let (mut used, mut invalid) = (0, None);
        while used < bytes.len() || is_last {
            let (valid, bad) = self.decode_valid(&bytes[used..], is_last, text);
            used += valid;
            let Some(bad) = bad else { break };
            invalid.get_or_insert(InvalidBytes { at: text.len(), first: bad.first });
            text.push(char::REPLACEMENT_CHARACTER);
        }
        (used, invalid)
    }

    /// Decodes up to and past the first invalid bytes. Returns how many bytes were used.
    fn decode_valid(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        text: &mut String,
    ) -> (usize, Option<InvalidBytes>) {
        let invalid = |at: usize| {
            Some(InvalidBytes { at, first: bytes.get(at).copied().unwrap_or_default() })
        };
        if let Self::Web(decoder) = self {
            let mut used = 0;
            loop {
                text.reserve((bytes.len() - used).min(1 << 16) + 8);
                let (result, read) =
                    decoder.decode_to_string_without_replacement(&bytes[used..], text, is_last);
                used += read;
                match result {
                    DecoderResult::InputEmpty => return (used, None),
                    DecoderResult::OutputFull => {}
                    DecoderResult::Malformed(length, after) => {
                        return (used, invalid(used.saturating_sub(usize::from(length + after))));
                    }
                }
            }
        }
        let mut used = 0;
        loop {
            let run = self.run_of_utf8(&bytes[used..]);
            text.push_str(run);
            used += run.len();
            if used == bytes.len() {
                return (used, None);
            }
            match self.step(&bytes[used..]) {
                DecodeStep::Character(character, length) => {
                    text.push(character);
                    used += length;
                }
                DecodeStep::Shift(length) => used += length,
                DecodeStep::Invalid(length) => return (used + length, invalid(used)),
                DecodeStep::Incomplete if is_last => return (bytes.len(), invalid(used)),
                DecodeStep::Incomplete => return (used, None),
            }
        }
    }

    /// Returns the first bytes, as far as they mean the same in UTF-8.
    fn run_of_utf8<'b>(&self, bytes: &'b [u8]) -> &'b str {
        let length = match self {
            Self::Utf8 => match str::from_utf8(bytes) {
                Ok(text) => return text,
                Err(error) => error.valid_up_to(),
            },
            Self::Utf32 { .. } | Self::EastAsian(EastAsian::Iso2022Jp, _) => 0,
            _ => encoding_rs::Encoding::ascii_valid_up_to(bytes),
        };
        str::from_utf8(&bytes[..length]).unwrap_or_default()
    }

    /// Decodes the character that follows a run of UTF-8.
    fn step(&mut self, bytes: &[u8]) -> DecodeStep {
        let or_invalid = |character: Option<char>, length| {
            character.map_or(DecodeStep::Invalid(length), |it| DecodeStep::Character(it, length))
        };
        match self {
            Self::Utf32 { big_endian } => {
                bytes.first_chunk().map_or(DecodeStep::Incomplete, |&unit| {
                    let read = if *big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                    or_invalid(char::from_u32(read(unit)), 4)
                })
            }
            Self::SingleByte(table) => or_invalid(table[usize::from(bytes[0] & 0x7F)], 1),
            Self::EastAsian(standard, state) => standard.step(bytes, state),
            Self::Utf8 | Self::Web(_) => {
                let error = str::from_utf8(&bytes[..bytes.len().min(4)]).err();
                error
                    .and_then(|it| it.error_len())
                    .map_or(DecodeStep::Incomplete, DecodeStep::Invalid)
            }
        }
    }
}
