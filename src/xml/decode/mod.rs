//! From bytes to text (XML 1.0, 4.3.3 and appendix F).

mod encoding;

use std::ops::Range;
use std::sync::Arc;

use encoding::Encoding;

use super::cursor::Cursor;
use super::declaration::{FileKind, XmlDeclaration};
use super::{error_hints, is_space};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, Location, Source, codes};
use crate::util::limits;

/// How much of a file's start is searched for the name of its encoding.
const DECLARATION_BYTES: usize = 4096;

/// Something to say about a file's encoding, at a span of the decoded text.
type EncodingDiagnostic = (Diagnostic, Range<usize>);

/// Decodes a file. UTF-8 is not copied. Warnings go to `diagnostics`.
pub(super) fn decode(
    name: Arc<str>,
    bytes: Vec<u8>,
    container: Option<Location>,
    kind: FileKind,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Arc<Source>, Box<Diagnostic>> {
    let is_too_big = |length: usize| length as u64 > limits::FILE_BYTES;
    let (mut text, mut diagnostic) =
        if is_too_big(bytes.len()) { refuse(too_big()) } else { to_text(bytes, kind) };
    if is_too_big(text.len()) {
        (text, diagnostic) = refuse(too_big());
    }
    let source = Source::new(name, text, container);
    if let Some((diagnostic, span)) = diagnostic {
        let diagnostic = diagnostic.at(source.locate(span));
        if diagnostic.effect != Effect::Warning {
            return Err(diagnostic.into());
        }
        diagnostics.push(diagnostic);
    }
    Ok(source)
}

/// The start of a file as text, whatever is wrong with its encoding. Empty if it is no text.
pub(crate) fn decode_leniently(bytes: &[u8]) -> String {
    to_text(bytes.to_vec(), FileKind::Document).0
}

/// What is said of a file that is past [`limits::FILE_BYTES`].
pub(crate) fn too_big() -> Diagnostic {
    let message = format!("the file is larger than {} MiB", limits::FILE_BYTES >> 20);
    Diagnostic::new(codes::limit::XML, message)
}

fn refuse(diagnostic: Diagnostic) -> (String, Option<EncodingDiagnostic>) {
    (String::new(), Some((diagnostic, 0..0)))
}

fn mismatch(message: String, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(codes::xml::ENCODING, message).with_help(help)
}

fn to_text(mut bytes: Vec<u8>, kind: FileKind) -> (String, Option<EncodingDiagnostic>) {
    if let Some((encoding, mark_length)) = Encoding::sniff(&bytes) {
        bytes.drain(..mark_length);
        let (text, bad) = encoding.decode(bytes);
        let diagnostic = contradiction(&text, encoding, mark_length > 0, kind)
            .or_else(|| bad.map(|bad| undecodable(&bad, encoding, "its first bytes announce")));
        return (text, diagnostic);
    }
    if bytes.starts_with(&[0x4C, 0x6F, 0xA7, 0x94]) {
        let help = "convert the file to UTF-8, with `iconv` for instance";
        return refuse(
            mismatch("smlif cannot read EBCDIC".into(), help).with_effect(Effect::Undecided),
        );
    }
    if let Some(format) = error_hints::binary_format(&bytes) {
        return refuse(Diagnostic::new(
            codes::xml::MALFORMED,
            format!("the file is {format}, not XML"),
        ));
    }

    let head = &bytes[..bytes.len().min(DECLARATION_BYTES)];
    let head = &head[..memchr::memchr(b'>', head).map_or(0, |end| end + 1)];
    let head = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let Some(span) = label_span(head, kind) else {
        let (text, bad) = Encoding::Utf8.decode(bytes);
        let reason = "XML assumes when none is declared";
        return (text, bad.map(|bad| undecodable(&bad, Encoding::Utf8, reason)));
    };
    let label = &head[span.clone()];
    let declared = Encoding::for_label(label);
    let diagnostic = match declared {
        None => mismatch(
            format!("smlif does not know the encoding {}", quote(label)),
            "check its spelling, or convert the file to UTF-8",
        ),
        Some(declared) if declared.is_wide() => {
            let actual = Encoding::guess(&bytes);
            mismatch(
                format!("the file declares {}, but seems to be {actual}", quote(label)),
                format!("declare `encoding=\"{actual}\"`, or save the file as {label}"),
            )
        }
        Some(declared) => {
            let suspicion = suspect_utf8(&bytes, declared).map(|warning| (warning, span));
            let (text, bad) = declared.decode(bytes);
            return (text, bad.map(|bad| undecodable(&bad, declared, "it declares")).or(suspicion));
        }
    };
    (Encoding::Utf8.decode(bytes).0, Some((diagnostic, span)))
}

/// Where the declaration names an encoding. Its faults are left for the parser to report.
fn label_span(text: &str, kind: FileKind) -> Option<Range<usize>> {
    let mut cursor = Cursor { text, at: text.len() - text.trim_start_matches(is_space).len() };
    XmlDeclaration::read(&mut cursor, kind).ok()?.encoding
}

/// Compares the declaration with the encoding that the first bytes show.
fn contradiction(
    text: &str,
    actual: Encoding,
    has_mark: bool,
    kind: FileKind,
) -> Option<EncodingDiagnostic> {
    let Some(span) = label_span(text, kind) else {
        let message = format!("the file seems to be {actual}, but has no byte order mark");
        return (!has_mark)
            .then(|| (mismatch(message, "save it as UTF-8, or with the mark"), 0..0));
    };
    let label = &text[span.clone()];
    (!actual.answers_to(label)).then(|| {
        let evidence = if has_mark { "its byte order mark says that it is" } else { "seems to be" };
        let diagnostic = mismatch(
            format!("the file declares {}, but {evidence} {actual}", quote(label)),
            format!("declare `encoding=\"{actual}\"`, or save the file as {label}"),
        );
        (diagnostic, span)
    })
}

fn undecodable(bad: &encoding::BadBytes, encoding: Encoding, reason: &str) -> EncodingDiagnostic {
    let mut message =
        format!("the byte 0x{:02X} is not valid here in {encoding}, which {reason}", bad.first);
    let mut help = format!("save the file as {encoding}");
    if let Some(likely) = bad.likely.filter(|&likely| likely != encoding) {
        message += &format!("; the file seems to be {likely}");
        help += &format!(", or declare `encoding=\"{likely}\"`");
    }
    (mismatch(message, help), bad.at..bad.at + char::REPLACEMENT_CHARACTER.len_utf8())
}

/// Any bytes are valid in a one-byte encoding, but real text in one is hardly ever valid UTF-8.
fn suspect_utf8(bytes: &[u8], declared: Encoding) -> Option<Diagnostic> {
    (declared.is_single_byte() && !bytes.is_ascii() && str::from_utf8(bytes).is_ok()).then(|| {
        let message = format!("the file is read as {declared}, as declared, but seems to be UTF-8");
        Diagnostic::new(codes::xml::SUSPECT_ENCODING, message)
            .with_help("declare `encoding=\"UTF-8\"`, or each accented letter is read as two")
    })
}

/// Decodes the first bytes of a file, and says whether the text is all of the file.
pub(super) fn decode_start(head: &[u8], is_whole: bool) -> (String, bool) {
    let text = decode_leniently(head);
    let is_binary = text.is_empty() && head.len() > 4;
    (text, is_whole || is_binary)
}

/// Decodes a file that need not be XML. Without a byte order mark or `encoding`, it is UTF-8.
pub(crate) fn decode_text(
    mut bytes: Vec<u8>,
    encoding: Option<&str>,
) -> Result<String, Box<Diagnostic>> {
    let marked = Encoding::sniff(&bytes).filter(|&(_, mark_length)| mark_length > 0);
    let named = encoding.map_or(Some(Encoding::Utf8), Encoding::for_label).map(|it| (it, 0));
    let Some((encoding, mark_length)) = marked.or(named) else {
        let message = format!("smlif does not know the encoding {}", quote(encoding.unwrap_or("")));
        return Err(mismatch(message, "check its spelling").into());
    };
    bytes.drain(..mark_length);
    match encoding.decode(bytes) {
        (text, None) => Ok(text),
        (_, Some(bad)) => Err(undecodable(&bad, encoding, "it is read as").0.into()),
    }
}
