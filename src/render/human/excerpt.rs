//! Shows a location, with as much of its line as fits on a screen.

use annotate_snippets::{AnnotationKind, Element, Level, Origin, Padding, Snippet};

use crate::diagnostic::Location;
use crate::render::printable;
use crate::render::text::is_unprintable;
use crate::util::uri;

/// How many characters of a long line are shown before a location, and from its start on.
const BEFORE: usize = 40;
const FROM_START: usize = 80;

/// A line of up to this many bytes is shown whole.
const WHOLE_LINE: usize = 130;

const ELLIPSIS: &str = "...";

pub(super) fn elements<'a>(
    location: &'a Location,
    kind: AnnotationKind,
    label: &'a str,
) -> Vec<Element<'a>> {
    let origin = Origin::path(printable(location.file()));
    let label = Some(printable(label)).filter(|label| !label.is_empty());
    if location.source.text().is_empty() {
        let note = label.map(|label| Level::NOTE.message(label).into());
        return std::iter::once(origin.into()).chain(note).collect();
    }
    let (text, span) = excerpt(location);
    let snippet =
        Snippet::source(text).line_start(location.line()).annotation(kind.span(span).label(label));
    let origin = origin.line(location.line()).char_column(location.column());
    let gap = (kind == AnnotationKind::Context).then_some(Padding.into());
    gap.into_iter().chain([origin.into(), snippet.into()]).collect()
}

/// Whether a rendered line is an empty origin, which is dropped. A snippet cannot be told its true
/// column once its line has been cut, so the origin is a separate element, and the renderer draws
/// an empty one for the snippet.
pub(super) fn is_empty_origin(line: &str) -> bool {
    anstream::adapter::strip_str(line).to_string().trim() == ":::"
}

/// Returns the text to show, and the part of it to mark. A location is marked on its first line
/// only.
fn excerpt(location: &Location) -> (String, std::ops::Range<usize>) {
    let text = location.source.text();
    let span = location.span_in_source();
    let line = location.source.line_span_at(span.start);
    let start = span.start.min(line.end);
    let (mut first, mut last) = (line.start, line.end);
    if line.len() > WHOLE_LINE {
        let mut before = text[line.start..start].char_indices().rev();
        first += before.nth(BEFORE).map_or(0, |(at, _)| at);
        last =
            text[start..line.end].char_indices().nth(FROM_START).map_or(last, |(at, _)| start + at);
    }
    let end = span.end.clamp(start, last);

    // A password may begin before what is shown.
    let (from, to) = (first.saturating_sub(200).max(line.start), (last + 50).min(line.end));
    let (from, to) = (text.floor_char_boundary(from), text.ceil_char_boundary(to));
    let hidden = uri::hide_passwords(&text[from..to]);
    let part = |start: usize, end: usize| &hidden[start - from..end - from];
    let visible = |text: &str| text.replace(|c| c != '\t' && is_unprintable(c), "\u{FFFD}");
    let ellipsis = |is_cut: bool| if is_cut { ELLIPSIS } else { "" };
    let mut shown = ellipsis(first > line.start).to_owned() + &visible(part(first, start));
    let mark_start = shown.len();
    shown += &visible(part(start, end));
    let mark = mark_start..shown.len();
    (shown + &visible(part(end, last)) + ellipsis(last < line.end), mark)
}
