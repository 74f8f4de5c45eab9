//! The types of the attributes in the schema for schemas.

use crate::datatypes::{Decimal, XsdVersion, is_uri_reference, parse_boolean};
use crate::diagnostic::text::quote;
use crate::xml;
use crate::xsd::component::DerivationSet;
use crate::xsd::wording::either;

/// The syntax of an attribute's value.
#[derive(Clone, Copy)]
pub(super) enum ValueSyntax {
    Text,
    Boolean,
    NcName,
    QName,
    QNames,
    Uri,
    /// A URI reference, or a file name with brackets in it.
    Location,
    Count,
    PositiveCount,
    MaxOccurs,
    Namespaces,
    /// The value of `notNamespace`.
    ExcludedNamespaces,
    /// The value of `notQName`, with the keywords that it may hold.
    ExcludedNames(&'static [&'static str]),
    Decimal,
    DerivationSet(DerivationSet),
    OneOf(&'static [&'static str]),
}

impl ValueSyntax {
    pub(super) fn allows(self, value: &str, version: XsdVersion) -> bool {
        let is_namespace =
            |word| matches!(word, "##targetNamespace" | "##local") || is_uri_reference(word);
        let mut words = value.split_ascii_whitespace();
        match self {
            Self::Text => true,
            Self::Boolean => parse_boolean(value).is_some(),
            Self::NcName => xml::is_ncname(value),
            Self::QName => xml::split_qname(value).is_some(),
            Self::QNames => words.all(|token| xml::split_qname(token).is_some()),
            // In version 1.1, any string is an `anyURI`.
            Self::Uri | Self::Location if version == XsdVersion::V1_1 => true,
            Self::Uri => is_uri_reference(value),
            Self::Decimal => Decimal::parse(value).is_some(),
            Self::Location => is_uri_reference(&value.replace(['[', ']'], "_")),
            Self::Count => Decimal::parse_count(value).is_some(),
            Self::PositiveCount => Decimal::parse_count(value).is_some_and(|count| count > 0),
            Self::MaxOccurs => value == "unbounded" || Decimal::parse_count(value).is_some(),
            Self::Namespaces => matches!(value, "##any" | "##other") || words.all(is_namespace),
            Self::ExcludedNamespaces => !value.is_empty() && words.all(is_namespace),
            Self::ExcludedNames(keywords) => {
                words.all(|word| keywords.contains(&word) || xml::split_qname(word).is_some())
            }
            Self::DerivationSet(possible) => {
                value == "#all"
                    || words.all(|token| {
                        token != "#all"
                            && DerivationSet::parse(token, possible) != DerivationSet::NONE
                    })
            }
            Self::OneOf(values) => values.contains(&value),
        }
    }

    pub(super) fn describe(self) -> String {
        match self {
            Self::Text => "text".into(),
            Self::Decimal => "a decimal number".into(),
            Self::ExcludedNamespaces => "a list of URIs, `##targetNamespace` and `##local`".into(),
            Self::ExcludedNames(keywords) => {
                format!(
                    "a list of names, which may include {}",
                    either(keywords.iter().map(|it| quote(it)))
                )
            }
            Self::Boolean => "`true` or `false`".into(),
            Self::NcName => "a name with no prefix and no spaces".into(),
            Self::QName => "one name, with or without a prefix".into(),
            Self::QNames => "names with spaces between them".into(),
            Self::Uri | Self::Location => "a URI reference".into(),
            Self::Count => "a whole number, 0 or more".into(),
            Self::PositiveCount => "a whole number, 1 or more".into(),
            Self::MaxOccurs => "a whole number or `unbounded`".into(),
            Self::Namespaces => {
                "`##any`, `##other`, or a list of URIs, `##targetNamespace` and `##local`".into()
            }
            Self::DerivationSet(possible) => {
                let names =
                    DerivationSet::NAMES.iter().filter(|(_, method)| possible.contains(*method));
                format!("`#all` or a list of {}", either(names.map(|(name, _)| quote(name))))
            }
            Self::OneOf(values) => either(values.iter().map(|value| quote(value))),
        }
    }
}
