//! Base URIs, which SML-IF sets with both `xml:base` and `baseURI` (5.3.2).

use std::borrow::Cow;
use std::sync::Arc;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits::{BASE_URI_BYTES, BASE_URI_NESTING};
use crate::util::uri;
use crate::xml::{self, Name, Node};

/// The base URI at some node, according to each of the two mechanisms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Base(BaseUris);

#[derive(Clone, Debug, Default)]
enum BaseUris {
    #[default]
    None,
    ByXmlBase(Arc<str>),
    ByBaseUri(Arc<str>),
    /// The one by `xml:base`, then the one by `baseURI`.
    Both(Arc<[Arc<str>; 2]>),
    /// A base URI that is past a limit is unknown.
    PastLimit,
}

impl Base {
    pub(crate) fn of(absolute: Arc<str>) -> Self {
        Self(BaseUris::ByXmlBase(absolute))
    }

    fn by_xml_base(&self) -> Option<&Arc<str>> {
        match &self.0 {
            BaseUris::ByXmlBase(uri) => Some(uri),
            BaseUris::Both(both) => Some(&both[0]),
            _ => None,
        }
    }

    fn by_base_uri(&self) -> Option<&Arc<str>> {
        match &self.0 {
            BaseUris::ByBaseUri(uri) => Some(uri),
            BaseUris::Both(both) => Some(&both[1]),
            _ => None,
        }
    }

    fn is_past_limit(&self) -> bool {
        matches!(self.0, BaseUris::PastLimit)
    }

    /// Returns `uri` as a shared string, reusing this base's string if the two are equal.
    pub(crate) fn shared(&self, uri: &str) -> Arc<str> {
        self.by_xml_base().filter(|own| ***own == *uri).map_or_else(|| uri.into(), Arc::clone)
    }

    /// Returns the base URI. `xml:base` wins if both mechanisms give one.
    pub(crate) fn uri(&self) -> Option<&str> {
        self.by_xml_base().or(self.by_base_uri()).map(|uri| &**uri)
    }

    /// Returns the base under a `baseURI` element with this content.
    pub(crate) fn with_base_uri(&self, reference: &str) -> Self {
        self.changed_to(self.by_xml_base().cloned(), join(self.by_base_uri(), reference))
    }

    fn changed_to(&self, by_xml_base: Option<Arc<str>>, by_base_uri: Option<Arc<str>>) -> Self {
        let is_long = by_xml_base.iter().chain(&by_base_uri).any(|uri| uri.len() > BASE_URI_BYTES);
        Self(match (by_xml_base, by_base_uri) {
            _ if is_long || self.is_past_limit() => BaseUris::PastLimit,
            (Some(one), Some(other)) => BaseUris::Both(Arc::new([one, other])),
            (Some(uri), None) => BaseUris::ByXmlBase(uri),
            (None, Some(uri)) => BaseUris::ByBaseUri(uri),
            (None, None) => BaseUris::None,
        })
    }

    /// Returns the base on an element whose parent has this base.
    pub(crate) fn entering(&self, element: Node<'_>) -> Cow<'_, Self> {
        let Some(attribute) = element.attribute(Name::XML_BASE) else { return Cow::Borrowed(self) };
        let reference = xml::trim(attribute.value());
        Cow::Owned(match join(self.by_xml_base(), reference) {
            Some(joined) => self.changed_to(Some(joined), self.by_base_uri().cloned()),
            // With no absolute `xml:base` above it, a relative one builds on `baseURI`.
            None => self.with_base_uri(reference),
        })
    }

    /// Returns the base at a node of a document that has this base.
    pub(crate) fn at(&self, node: Node<'_>) -> Cow<'_, Self> {
        let mut rebased = Vec::new();
        let mut next = Some(node);
        while let Some(element) = next.filter(|_| rebased.len() <= BASE_URI_NESTING) {
            if element.attribute(Name::XML_BASE).is_some() {
                rebased.push(element);
            }
            next = element.parent();
        }
        if rebased.len() > BASE_URI_NESTING {
            return Cow::Owned(Self(BaseUris::PastLimit));
        }
        rebased.into_iter().rev().fold(Cow::Borrowed(self), |base, element| {
            Cow::Owned(base.entering(element).into_owned())
        })
    }

    /// Makes a reference absolute. A relative one needs a base URI.
    pub(crate) fn resolve<'r>(&self, reference: &'r str) -> Option<Cow<'r, str>> {
        if uri::is_absolute(reference) {
            return Some(Cow::Borrowed(reference));
        }
        Some(Cow::Owned(uri::resolve(self.uri()?, reference)))
    }

    /// Returns the error, if any, of using this base for a reference that SML-IF processes (5.3.4).
    pub(crate) fn check(&self, reference: &str, at: Node<'_>) -> Option<Diagnostic> {
        let diagnostic = match (self.by_xml_base(), self.by_base_uri()) {
            (Some(one), Some(other)) if one != other && !uri::is_absolute(reference) => {
                Diagnostic::new(
                    codes::interchange::BASE_URI_CONFLICT,
                    format!(
                        "the base URI is {} by `xml:base`, but {} by `baseURI`",
                        quote(one),
                        quote(other)
                    ),
                )
                .with_help("make them agree, or remove `baseURI`, which is deprecated")
            }
            _ if self.is_past_limit() && !uri::is_absolute(reference) => Diagnostic::new(
                codes::limit::XML,
                format!(
                    "the base URI here has more than {BASE_URI_BYTES} bytes, or is built from more than {BASE_URI_NESTING} `xml:base` attributes"
                ),
            ),
            (None, None) if !uri::is_absolute(reference) => Diagnostic::new(
                codes::interchange::NO_BASE_URI,
                format!("{} is relative, and the package gives it no base URI", quote(reference)),
            )
            .with_help("put an absolute `xml:base` on `model`, or write the URI in full"),
            _ => return None,
        };
        Some(diagnostic.at(at.value_location()))
    }
}

fn join(base: Option<&Arc<str>>, reference: &str) -> Option<Arc<str>> {
    let (reference, _) = uri::split_fragment(reference);
    if uri::is_absolute(reference) {
        Some(reference.into())
    } else {
        Some(uri::resolve(base?, reference).into())
    }
}

/// Returns the value of an `xs:anyURI`, whose white space is collapsed.
pub(crate) fn any_uri(node: Node<'_>) -> Cow<'_, str> {
    xml::normalize_space(node.text())
}
