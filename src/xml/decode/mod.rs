//! From bytes to text: decompression, encodings, and the line ends of XML 1.1.

mod decoder;
mod detect;
mod east_asian;
mod encoding;
mod gzip;
mod reader;

use std::io::Read;
use std::sync::Arc;

use decoder::Decoder;
use detect::{DetectedEncoding, EncodingDiagnostic};
use encoding::Encoding;
pub(crate) use gzip::{gunzip, is_gzip};
pub(super) use reader::TextReader;

use super::declaration::{FileKind, XmlVersion};
use crate::diagnostic::{Diagnostic, Effect, Location, Source, codes};
use crate::util::limits;

/// Decodes a file. UTF-8 is not copied. Warnings go to `diagnostics`.
pub(super) fn decode(
    name: Arc<str>,
    bytes: Vec<u8>,
    container: Option<Location>,
    kind: FileKind,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Arc<Source>, Box<Diagnostic>> {
    let (text, about_encoding) =
        to_text(bytes, kind).unwrap_or_else(|error| (String::new(), Some((*error, 0..0))));
    let source = Source::new(name, text, container);
    if let Some((diagnostic, span)) = about_encoding {
        let diagnostic = diagnostic.at(source.locate(span));
        if diagnostic.effect != Effect::Warning {
            return Err(diagnostic.into());
        }
        diagnostics.push(diagnostic);
    }
    Ok(source)
}

/// Returns the error for a file that is past [`limits::FILE_BYTES`].
pub(crate) fn too_big() -> Diagnostic {
    let message = format!("the file is larger than {} MiB", limits::FILE_BYTES >> 20);
    Diagnostic::new(codes::limit::XML, message)
}

fn to_text(
    mut bytes: Vec<u8>,
    kind: FileKind,
) -> Result<(String, Option<EncodingDiagnostic>), Box<Diagnostic>> {
    let check_size = |length: usize| match length as u64 > limits::FILE_BYTES {
        true => Err(Box::new(too_big())),
        false => Ok(()),
    };
    if is_gzip(&bytes) {
        bytes = gunzip(&bytes, limits::FILE_BYTES)?;
    }
    check_size(bytes.len())?;
    let mut detected = DetectedEncoding::of(&bytes, kind)?;
    bytes.drain(..detected.mark_length);
    let as_utf8 = match detected.encoding {
        Encoding::Utf8 => String::from_utf8(bytes).map_err(|error| error.into_bytes()),
        _ => Err(bytes),
    };
    let (mut text, about_bytes) = match as_utf8 {
        Ok(text) => (text, None),
        Err(bytes) => match Decoder::decode_all(detected.encoding, &bytes) {
            (text, Some(invalid)) => (text, Some(detected.undecodable(invalid, &bytes))),
            (text, None) => {
                let is_utf8 = |_: &_| !bytes.is_ascii() && str::from_utf8(&bytes).is_ok();
                (text, detected.suspect_utf8().filter(is_utf8))
            }
        },
    };
    check_size(text.len())?;
    let diagnostic = detected.error.take().or(about_bytes);
    let has_error = diagnostic.as_ref().is_some_and(|it| it.0.effect != Effect::Warning);
    if detected.version == XmlVersion::V1_1 && !has_error {
        replace_new_line_ends(&mut text, 0);
    }
    Ok((text, diagnostic))
}

/// Replaces the line ends that XML 1.1 adds (2.11) with those of XML 1.0, from an offset on. So
/// the parser and the line numbers need to know only the old ones.
pub(super) fn replace_new_line_ends(text: &mut String, from: usize) {
    const NEW: [char; 2] = ['\u{85}', '\u{2028}'];
    if text[from..].contains(NEW) {
        let replaced = text[from..].replace("\r\u{2028}", "\n\n").replace(NEW, "\n");
        text.replace_range(from.., &replaced);
    }
}

/// Decodes the first bytes of a file. Also returns whether more bytes would add no text.
pub(super) fn decode_start(head: &[u8], mut is_whole: bool) -> (String, bool) {
    let mut bytes = Vec::new();
    if is_gzip(head) {
        // The data may be cut short, and then its start is all that is wanted.
        let most = (head.len() as u64).saturating_mul(64).clamp(1 << 16, limits::FILE_BYTES);
        let result = gzip::Gunzip::new(head).take(most).read_to_end(&mut bytes);
        is_whole |= result.is_ok_and(|length| length as u64 == limits::FILE_BYTES);
    } else {
        bytes.extend(head);
    }
    to_text(bytes, FileKind::Document).map_or((String::new(), true), |(text, _)| (text, is_whole))
}

/// Decodes a file that need not be XML. Without a byte order mark or `encoding`, it is UTF-8.
pub(crate) fn decode_text(
    bytes: Vec<u8>,
    encoding: Option<&str>,
) -> Result<String, Box<Diagnostic>> {
    let named = match encoding {
        Some(label) => Encoding::for_label(label).ok_or_else(|| detect::unknown_label(label))?,
        None => Encoding::Utf8,
    };
    let marked = Encoding::sniff(&bytes).filter(|&(_, mark_length)| mark_length > 0);
    let (encoding, mark_length) = marked.unwrap_or((named, 0));
    match Decoder::decode_all(encoding, &bytes[mark_length..]) {
        (text, None) => Ok(text),
        (_, Some(invalid)) => {
            let (error, _) = detect::undecodable(invalid, &bytes, encoding, "it is read as");
            Err(Diagnostic { help: None, ..error }.into())
        }
    }
}

/// Applies the `charset` that a server gave, which outranks the XML declaration but not a byte
/// order mark (RFC 7303, 3.2). The result declares its own encoding, so that it can be stored.
#[cfg(feature = "fetch")]
pub(crate) fn apply_charset(bytes: Vec<u8>, charset: &str) -> Result<Vec<u8>, Box<Diagnostic>> {
    let Ok(own) = DetectedEncoding::of(&bytes, FileKind::Document) else { return Ok(bytes) };
    let is_plain = bytes.iter().all(|byte| byte.is_ascii() && !matches!(byte, 0 | 0x1B));
    if own.mark_length > 0 || own.error.is_none() && (is_plain || own.encoding.has_label(charset)) {
        return Ok(bytes);
    }
    let mut text = decode_text(bytes, Some(charset))?;
    let label_as = |kind| DetectedEncoding::of(text.as_bytes(), kind).ok()?.label;
    if let Some(label) = label_as(FileKind::Document).or_else(|| label_as(FileKind::ExternalEntity))
    {
        text.replace_range(label, "UTF-8");
    }
    Ok(text.into())
}
