//! Decodes a stream piece by piece, with the same diagnostics as for a whole file.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use super::decoder::Decoder;
use super::detect::{DECLARATION_BYTES, DetectedEncoding, EncodingDiagnostic};
use super::{gzip, replace_new_line_ends};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::declaration::{FileKind, XmlVersion};

/// Few enough that the bytes are still in the cache when they are decoded.
const READ_BYTES: usize = 64 << 10;

pub(in crate::xml) struct TextReadError {
    pub(in crate::xml) diagnostic: Diagnostic,
    /// The range of the text that it is about, if it is not about the whole file.
    pub(in crate::xml) span: Option<Range<usize>>,
}

pub(in crate::xml) struct TextReader<'r> {
    input: Box<dyn Read + Send + 'r>,
    is_compressed: bool,
    /// Its first `filled` bytes have been read and not yet decoded.
    bytes: Vec<u8>,
    filled: usize,
    /// Set by the first read.
    decoding: Option<(DetectedEncoding, Decoder)>,
    /// While all the bytes could be UTF-8, this checks the rest. The flag says whether any of
    /// them was not ASCII.
    as_utf8: Option<(encoding_rs::Decoder, bool)>,
    is_at_end: bool,
}

impl<'r> TextReader<'r> {
    pub(in crate::xml) fn new(input: Box<dyn Read + Send + 'r>) -> Self {
        Self {
            input,
            is_compressed: false,
            bytes: vec![0; 2 * DECLARATION_BYTES],
            filled: 0,
            decoding: None,
            as_utf8: None,
            is_at_end: false,
        }
    }

    pub(in crate::xml) fn is_at_end(&self) -> bool {
        self.is_at_end
    }

    pub(in crate::xml) fn version(&self) -> XmlVersion {
        self.decoding.as_ref().map(|it| it.0.version).unwrap_or_default()
    }

    /// Returns the warning that is due if [`Self::seems_utf8`] holds at the end of the file.
    pub(in crate::xml) fn utf8_warning(&self) -> Option<(Diagnostic, Range<usize>)> {
        self.decoding.as_ref()?.0.suspect_utf8()
    }

    pub(in crate::xml) fn seems_utf8(&self) -> bool {
        self.as_utf8.as_ref().is_some_and(|&(_, has_non_ascii)| has_non_ascii)
    }

    /// Appends the next piece to `text`.
    pub(in crate::xml) fn read(&mut self, text: &mut String) -> Result<(), Box<TextReadError>> {
        let in_text = |(error, span): EncodingDiagnostic| {
            Box::new(TextReadError { diagnostic: error, span: Some(span) })
        };
        let earlier = self.filled;
        self.fill().map_err(|error| TextReadError { diagnostic: *error, span: None })?;
        let (detected, decoder) = match &mut self.decoding {
            Some(decoding) => decoding,
            None => {
                let decoding = self
                    .start()
                    .map_err(|error| TextReadError { diagnostic: *error, span: None })?;
                self.decoding.insert(decoding)
            }
        };
        let (bytes, start) = (&self.bytes[..self.filled], text.len());
        let (used, invalid) = decoder.decode(bytes, self.is_at_end, text);
        let error = detected.error.take().or_else(|| Some(detected.undecodable(invalid?, bytes)));
        if error.is_some() {
            self.as_utf8 = None;
        } else if detected.version == XmlVersion::V1_1 {
            replace_new_line_ends(text, start - usize::from(text[..start].ends_with('\r')));
        }
        self.check_as_utf8(earlier);
        self.bytes.copy_within(used..self.filled, 0);
        self.filled -= used;
        if !self.is_at_end {
            self.bytes.resize(READ_BYTES, 0);
        }
        error.map_or(Ok(()), |error| Err(in_text(error)))
    }

    /// Looks at the first bytes for compression and for the encoding.
    fn start(&mut self) -> Result<(DetectedEncoding, Decoder), Box<Diagnostic>> {
        if gzip::is_gzip(&self.bytes[..self.filled]) {
            let head = Cursor::new(self.bytes[..self.filled].to_vec());
            let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
            self.input = Box::new(gzip::Gunzip::new(head.chain(rest)));
            (self.is_compressed, self.filled, self.is_at_end) = (true, 0, false);
            self.fill()?;
        }
        let detected = DetectedEncoding::of(&self.bytes[..self.filled], FileKind::Document)?;
        self.bytes.copy_within(detected.mark_length..self.filled, 0);
        self.filled -= detected.mark_length;
        if detected.encoding.is_single_byte() {
            self.as_utf8 = Some((encoding_rs::UTF_8.new_decoder_without_bom_handling(), false));
        }
        let decoder = Decoder::new(detected.encoding);
        Ok((detected, decoder))
    }

    fn fill(&mut self) -> Result<(), Box<Diagnostic>> {
        while self.filled < self.bytes.len() && !self.is_at_end {
            match self.input.read(&mut self.bytes[self.filled..]) {
                Ok(0) => self.is_at_end = true,
                Ok(length) => self.filled += length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if self.is_compressed => return Err(gzip::explain(&error).into()),
                Err(error) => {
                    let message = format!("the file could not be read: {error}");
                    return Err(Diagnostic::new(codes::io::UNREADABLE, message).into());
                }
            }
        }
        Ok(())
    }

    fn check_as_utf8(&mut self, from: usize) {
        let Some((decoder, has_non_ascii)) = &mut self.as_utf8 else { return };
        let bytes = &self.bytes[from.min(self.filled)..self.filled];
        *has_non_ascii |= !bytes.is_ascii();
        let mut text = String::with_capacity(bytes.len() + 8);
        let (result, _) =
            decoder.decode_to_string_without_replacement(bytes, &mut text, self.is_at_end);
        if result != encoding_rs::DecoderResult::InputEmpty {
            self.as_utf8 = None;
        }
    }
}
