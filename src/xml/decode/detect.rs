//! Finds a file's encoding from its first bytes (XML 1.0, 4.3.3 and appendix F).

use std::ops::Range;

use super::decoder::{Decoder, InvalidBytes};
use super::encoding::Encoding;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::xml::cursor::Cursor;
use crate::xml::declaration::{FileKind, XmlDeclaration, XmlVersion};
use crate::xml::{error_hints, is_space};

/// How much of a file's start is searched for its XML declaration.
pub(super) const DECLARATION_BYTES: usize = 4096;

/// A diagnostic about a file's encoding, at a range of the decoded text.
pub(super) type EncodingDiagnostic = (Diagnostic, Range<usize>);

/// How a file is to be decoded.
pub(super) struct DetectedEncoding {
    pub(super) encoding: Encoding,
    /// The length of the byte order mark.
    pub(super) mark_length: usize,
    pub(super) version: XmlVersion,
    /// Where the declaration names the encoding.
    pub(super) label: Option<Range<usize>>,
    /// Set if the declaration is wrong. The text is then decoded only to show it.
    pub(super) error: Option<EncodingDiagnostic>,
    /// Why this encoding applies, as the end of a sentence.
    reason: &'static str,
}

impl DetectedEncoding {
    /// Fails if the bytes are no text that smlif can show.
    pub(super) fn of(bytes: &[u8], kind: FileKind) -> Result<Self, Box<Diagnostic>> {
        let head = &bytes[..bytes.len().min(DECLARATION_BYTES)];
        if let Some((encoding, mark_length)) = Encoding::sniff(head) {
            let text = Decoder::decode_all(encoding, &head[mark_length..]).0;
            let XmlDeclaration { version, encoding: label, .. } = declaration(&text, kind);
            let error = contradiction(&text, label.clone(), encoding, mark_length > 0);
            let reason = "its first bytes announce";
            return Ok(Self { encoding, mark_length, version, label, error, reason });
        }
        if head.starts_with(&[0x4C, 0x6F, 0xA7, 0x94]) {
            return Err(unsupported("EBCDIC").into());
        }
        if let Some(error) = error_hints::binary_format(head) {
            return Err(error.into());
        }

        let head = &head[..memchr::memchr(b'>', head).map_or(0, |end| end + 1)];
        let head = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let XmlDeclaration { version, encoding: label, .. } = declaration(head, kind);
        let reason = "XML assumes when none is declared";
        let mut detected =
            Self { encoding: Encoding::Utf8, mark_length: 0, version, label, error: None, reason };
        let Some(span) = detected.label.clone() else { return Ok(detected) };
        let label = &head[span.clone()];
        match Encoding::for_label(label) {
            None => detected.error = Some((unknown_label(label), span)),
            Some(declared) if declared.is_wide() => {
                let actual = declared.guess_instead(bytes);
                detected.error = Some((wrong_label(label, "seems to be", actual), span));
            }
            Some(declared) => (detected.encoding, detected.reason) = (declared, "it declares"),
        }
        Ok(detected)
    }

    /// Returns the error for invalid bytes, which are among `bytes`.
    pub(super) fn undecodable(&self, invalid: InvalidBytes, bytes: &[u8]) -> EncodingDiagnostic {
        undecodable(invalid, bytes, self.encoding, self.reason)
    }

    /// Returns the warning for a file whose bytes are valid UTF-8 and not all ASCII. Any bytes are
    /// valid in a single-byte encoding, but real text in one is hardly ever valid UTF-8.
    pub(super) fn suspect_utf8(&self) -> Option<EncodingDiagnostic> {
        let span = self.label.clone().filter(|_| self.encoding.is_single_byte())?;
        let message =
            format!("the file is read as {}, as declared, but seems to be UTF-8", self.encoding);
        let warning = Diagnostic::new(codes::xml::SUSPECT_ENCODING, message)
            .with_help("declare `encoding=\"UTF-8\"`, or each accented letter is read as two");
        Some((warning, span))
    }
}

/// Reads the declaration. Its errors are left for the parser to report.
fn declaration(text: &str, kind: FileKind) -> XmlDeclaration {
    let mut cursor = Cursor { text, at: text.len() - text.trim_start_matches(is_space).len() };
    XmlDeclaration::read(&mut cursor, kind).unwrap_or_default()
}

/// Compares the declaration with the encoding that the first bytes show.
fn contradiction(
    text: &str,
    label: Option<Range<usize>>,
    actual: Encoding,
    has_mark: bool,
) -> Option<EncodingDiagnostic> {
    let Some(span) = label else {
        return (!has_mark).then(|| {
            let message = format!("the file seems to be {actual}, but has no byte order mark");
            (mismatch(message, "save it as UTF-8, or with the mark"), 0..0)
        });
    };
    let label = &text[span.clone()];
    let evidence = if has_mark { "its byte order mark says that it is" } else { "seems to be" };
    (!actual.has_label(label)).then(|| (wrong_label(label, evidence, actual), span))
}

fn mismatch(message: String, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(codes::xml::ENCODING, message).with_help(help)
}

fn wrong_label(label: &str, evidence: &str, actual: Encoding) -> Diagnostic {
    mismatch(
        format!("the file declares {}, but {evidence} {actual}", quote(label)),
        format!("declare `encoding=\"{actual}\"`, or save the file as {label}"),
    )
}

fn unsupported(encoding: &str) -> Diagnostic {
    let help = "convert the file to UTF-8, with `iconv` for instance";
    mismatch(format!("smlif cannot read {encoding}"), help).with_effect(Effect::Undecided)
}

/// A file in a real encoding that smlif lacks may be well-formed, so it is only undecided.
pub(super) fn unknown_label(label: &str) -> Diagnostic {
    if Encoding::is_real(label) {
        return unsupported(&format!("the encoding {}", quote(label)));
    }
    let message = format!("smlif does not know the encoding {}", quote(label));
    mismatch(message, "check its spelling, or convert the file to UTF-8")
}

pub(super) fn undecodable(
    InvalidBytes { at, first }: InvalidBytes,
    bytes: &[u8],
    encoding: Encoding,
    reason: &str,
) -> EncodingDiagnostic {
    let mut message =
        format!("the byte 0x{first:02X} is not valid here in {encoding}, which {reason}");
    let mut help = format!("save the file as {encoding}");
    let likely = (!encoding.is_wide()).then(|| encoding.guess_instead(bytes));
    if let Some(likely) = likely.filter(|&likely| likely != encoding) {
        message += &format!("; the file seems to be {likely}");
        help += &format!(", or declare `encoding=\"{likely}\"`");
    }
    (mismatch(message, help), at..at + char::REPLACEMENT_CHARACTER.len_utf8())
}
