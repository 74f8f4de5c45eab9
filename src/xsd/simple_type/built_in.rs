//! The types that every schema has. They are built once and shared.

use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;

use super::{Bound, BoundSide, Facet, Measure, SimpleType, TimeZoneRule, Variety};
use crate::datatypes::{Decimal, Form, Primitive, Value, WhiteSpace, XsdVersion};
use crate::xml::{Name, Namespace};
use crate::xsd::component::{
    AttributeSet, ComplexType, Compositor, ContentType, Derivation, DerivationSet, ModelGroup,
    Occurs, Particle, Term, TypeDefinition, TypeId, TypeKind,
};
use crate::xsd::wildcard::{NamespaceConstraint, ProcessContents, Wildcard};

/// The definition of a built-in type. A base is given by name, and comes earlier in the table.
enum BuiltInDefinition {
    AnyType,
    AnySimpleType,
    AnyAtomicType,
    /// `xs:error`, which is a union without members.
    Error,
    /// The placeholder for a type that could not be resolved.
    Unknown,
    Primitive(Primitive),
    Spaced(&'static str, WhiteSpace),
    Formed(&'static str, Form),
    /// The base, the minimum and the maximum. An empty string means no bound.
    Ranged(&'static str, &'static str, &'static str),
    /// The item type and the minimum length.
    ListOf(&'static str, u64),
}

use BuiltInDefinition::{Formed, ListOf, Ranged, Spaced};

/// A type's index is its id. A schema cannot refer to the types that have no name.
const TABLE: &[(&str, BuiltInDefinition)] = &[
    ("anyType", BuiltInDefinition::AnyType),
    ("anySimpleType", BuiltInDefinition::AnySimpleType),
    ("", BuiltInDefinition::Unknown),
    ("boolean", BuiltInDefinition::Primitive(Primitive::Boolean)),
    ("QName", BuiltInDefinition::Primitive(Primitive::QName)),
    ("anyURI", BuiltInDefinition::Primitive(Primitive::AnyUri)),
    ("", ListOf("anyURI", 0)),
    ("anyAtomicType", BuiltInDefinition::AnyAtomicType),
    ("error", BuiltInDefinition::Error),
    ("string", BuiltInDefinition::Primitive(Primitive::String)),
    ("decimal", BuiltInDefinition::Primitive(Primitive::Decimal)),
    ("float", BuiltInDefinition::Primitive(Primitive::Float)),
    ("double", BuiltInDefinition::Primitive(Primitive::Double)),
    ("duration", BuiltInDefinition::Primitive(Primitive::Duration)),
    ("dateTime", BuiltInDefinition::Primitive(Primitive::DateTime)),
    ("time", BuiltInDefinition::Primitive(Primitive::Time)),
    ("date", BuiltInDefinition::Primitive(Primitive::Date)),
    ("gYearMonth", BuiltInDefinition::Primitive(Primitive::GYearMonth)),
    ("gYear", BuiltInDefinition::Primitive(Primitive::GYear)),
    ("gMonthDay", BuiltInDefinition::Primitive(Primitive::GMonthDay)),
    ("gDay", BuiltInDefinition::Primitive(Primitive::GDay)),
    ("gMonth", BuiltInDefinition::Primitive(Primitive::GMonth)),
    ("hexBinary", BuiltInDefinition::Primitive(Primitive::HexBinary)),
    ("base64Binary", BuiltInDefinition::Primitive(Primitive::Base64Binary)),
    ("NOTATION", BuiltInDefinition::Primitive(Primitive::Notation)),
    ("normalizedString", Spaced("string", WhiteSpace::Replace)),
    ("token", Spaced("normalizedString", WhiteSpace::Collapse)),
    ("language", Formed("token", Form::Language)),
    ("NMTOKEN", Formed("token", Form::NmToken)),
    ("Name", Formed("token", Form::Name)),
    ("NCName", Formed("Name", Form::NcName)),
    ("ID", Formed("NCName", Form::Id)),
    ("IDREF", Formed("NCName", Form::IdRef)),
    ("ENTITY", Formed("NCName", Form::Entity)),
    ("NMTOKENS", ListOf("NMTOKEN", 1)),
    ("IDREFS", ListOf("IDREF", 1)),
    ("ENTITIES", ListOf("ENTITY", 1)),
    ("integer", Formed("decimal", Form::Integer)),
    ("nonPositiveInteger", Ranged("integer", "", "0")),
    ("negativeInteger", Ranged("nonPositiveInteger", "", "-1")),
    ("long", Ranged("integer", "-9223372036854775808", "9223372036854775807")),
    ("int", Ranged("long", "-2147483648", "2147483647")),
    ("short", Ranged("int", "-32768", "32767")),
    ("byte", Ranged("short", "-128", "127")),
    ("nonNegativeInteger", Ranged("integer", "0", "")),
    ("positiveInteger", Ranged("nonNegativeInteger", "1", "")),
    ("unsignedLong", Ranged("nonNegativeInteger", "0", "18446744073709551615")),
    ("unsignedInt", Ranged("unsignedLong", "0", "4294967295")),
    ("unsignedShort", Ranged("unsignedInt", "0", "65535")),
    ("unsignedByte", Ranged("unsignedShort", "0", "255")),
    ("dateTimeStamp", Formed("dateTime", Form::DateTimeStamp)),
    ("dayTimeDuration", Formed("duration", Form::DayTimeDuration)),
    ("yearMonthDuration", Formed("duration", Form::YearMonthDuration)),
];

pub(in crate::xsd) const COUNT: usize = TABLE.len();

impl TypeId {
    pub(in crate::xsd) const ANY: Self = Self(0);
    pub(in crate::xsd) const ANY_SIMPLE: Self = Self(1);
    pub(in crate::xsd) const UNKNOWN: Self = Self(2);
    pub(in crate::xsd) const BOOLEAN: Self = Self(3);
    pub(in crate::xsd) const QNAME: Self = Self(4);
    pub(in crate::xsd) const ANY_URI: Self = Self(5);
    pub(in crate::xsd) const ANY_URIS: Self = Self(6);
    pub(in crate::xsd) const ANY_ATOMIC: Self = Self(7);
    pub(in crate::xsd) const ERROR: Self = Self(8);
}

static TYPES: LazyLock<Vec<TypeDefinition<'static>>> = LazyLock::new(|| {
    TABLE.iter().fold(Vec::new(), |mut types, (local, recipe)| {
        let (base, kind) = recipe.make(&types);
        types.push(TypeDefinition {
            name: (!local.is_empty()).then(|| Name::new(Namespace::XSD, local)),
            source: None,
            base,
            derivation: Derivation::Restriction,
            finals: DerivationSet::NONE,
            is_broken: matches!(recipe, BuiltInDefinition::Unknown),
            kind,
        });
        types
    })
});

static BY_NAME: LazyLock<HashMap<Name, TypeId>> = LazyLock::new(|| {
    TYPES.iter().zip(0..).filter_map(|(it, id)| Some((it.name?, TypeId(id)))).collect()
});

#[inline]
pub(in crate::xsd) fn definition(id: TypeId) -> &'static TypeDefinition<'static> {
    &TYPES[id.index()]
}

pub(in crate::xsd) fn any_simple_type() -> &'static SimpleType<'static> {
    static ANY: LazyLock<SimpleType<'static>> =
        LazyLock::new(|| SimpleType::new(Variety::Any, WhiteSpace::Preserve, false));
    &ANY
}

pub(in crate::xsd) fn is_new_in_1_1(local: &str) -> bool {
    matches!(
        local,
        "anyAtomicType" | "dateTimeStamp" | "dayTimeDuration" | "yearMonthDuration" | "error"
    )
}

fn is_in(version: XsdVersion, name: Name) -> bool {
    version == XsdVersion::V1_1 || !is_new_in_1_1(name.local())
}

pub(in crate::xsd) fn named(name: Name, version: XsdVersion) -> Option<TypeId> {
    BY_NAME.get(&name).copied().filter(|_| is_in(version, name))
}

pub(in crate::xsd) fn names(version: XsdVersion) -> impl Iterator<Item = Name> + Clone {
    TYPES.iter().filter_map(|definition| definition.name).filter(move |&name| is_in(version, name))
}

pub(in crate::xsd) fn local_name(id: TypeId) -> &'static str {
    TABLE.get(id.index()).map_or("", |(local, _)| local)
}

/// Returns advice on how to write a value of a built-in type.
pub(super) fn advice(id: TypeId) -> Option<&'static str> {
    Some(match local_name(id) {
        "boolean" => "write `true`, `false`, `1` or `0`",
        "decimal" => {
            "write digits with an optional sign and point, such as `-1234.5`: no comma, exponent or unit"
        }
        "integer" => "write digits with an optional sign, such as `-1234`: no point, comma or unit",
        "float" | "double" => {
            "write a number such as `-1.5` or `2.5E-3`, or `INF`, `-INF` or `NaN`"
        }
        "duration" => {
            "write it like `P1Y2M3DT4H5M6S`, leaving out the parts that are zero: `PT30M` is half an hour"
        }
        "dateTime" => {
            "write `YYYY-MM-DDThh:mm:ss` and an optional zone, such as `2024-03-09T14:30:00Z`"
        }
        "time" => "write `hh:mm:ss` and an optional zone, such as `14:30:00` or `14:30:00+01:00`",
        "date" => "write `YYYY-MM-DD`, such as `2024-03-09`",
        "dateTimeStamp" => {
            "write `YYYY-MM-DDThh:mm:ss` and a time zone, such as `2024-03-09T14:30:00Z`"
        }
        "dayTimeDuration" => "write days, hours, minutes and seconds, such as `P3DT4H` or `PT30M`",
        "yearMonthDuration" => "write years and months, such as `P1Y6M`",
        "gYearMonth" => "write `YYYY-MM`, such as `2024-03`",
        "gYear" => "write a year of four digits or more, such as `2024`",
        "gMonthDay" => "write `--MM-DD`, such as `--03-09`",
        "gDay" => "write `---DD`, such as `---09`",
        "gMonth" => "write `--MM`, such as `--03`",
        "hexBinary" => "write two hexadecimal digits for each octet",
        "base64Binary" => {
            "write groups of four characters from `A-Z a-z 0-9 + /`, the last padded with `=`"
        }
        "anyURI" => {
            "write `%` as `%25`, a second `#` as `%23`, brackets in a path as `%5B` and `%5D`, and a `:` that follows no scheme as `%3A`"
        }
        "QName" | "NOTATION" => "write a name with an optional prefix, such as `p:name`",
        "language" => "write a language tag, such as `en` or `en-GB`",
        "NMTOKEN" => "use only letters, digits, `.`, `-`, `_` and `:`",
        "Name" => "start with a letter or `_`, and use no spaces",
        "NCName" => "start with a letter or `_`, and go on with letters, digits, `.`, `-` and `_`",
        _ => return None,
    })
}

impl BuiltInDefinition {
    fn make(&self, earlier: &[TypeDefinition<'static>]) -> (Option<TypeId>, TypeKind<'static>) {
        let find = |local: &str| {
            let index = TABLE.iter().position(|(name, _)| *name == local).unwrap_or(0);
            (TypeId(index as u32), earlier[index].simple().unwrap_or(any_simple_type()).clone())
        };
        let (base, simple) = match *self {
            Self::AnyType => return (None, TypeKind::Complex(Box::new(any_type()))),
            Self::AnySimpleType => (TypeId::ANY, any_simple_type().clone()),
            Self::Unknown | Self::AnyAtomicType => (TypeId::ANY_SIMPLE, any_simple_type().clone()),
            Self::Error => (
                TypeId::ANY_SIMPLE,
                SimpleType::new(Variety::Union(Vec::new()), WhiteSpace::Preserve, false),
            ),
            Self::Primitive(primitive) => {
                let is_string = primitive == Primitive::String;
                let spaces = if is_string { WhiteSpace::Preserve } else { WhiteSpace::Collapse };
                (
                    TypeId::ANY_ATOMIC,
                    SimpleType::new(Variety::Atomic(primitive, Form::Plain), spaces, false),
                )
            }
            Spaced(base, spaces) => {
                let (base, simple) = find(base);
                (base, SimpleType { white_space: Facet::built_in(spaces), ..simple })
            }
            Formed(base, form) => {
                let (base, mut simple) = find(base);
                simple.variety =
                    Variety::Atomic(simple.primitive().unwrap_or(Primitive::String), form);
                simple.has_identifiers = matches!(form, Form::Id | Form::IdRef);
                simple.facets.time_zone =
                    (form == Form::DateTimeStamp).then(|| Facet::built_in(TimeZoneRule::Required));
                (base, simple)
            }
            Ranged(base, least, greatest) => {
                let (base, mut simple) = find(base);
                let bound = |(side, written)| {
                    let limit = Value::Decimal(Decimal::parse(written)?);
                    Some(Facet::built_in(Bound { side, is_inclusive: true, limit, written }))
                };
                let bounds = [(BoundSide::Min, least), (BoundSide::Max, greatest)];
                simple.facets.bounds = bounds.into_iter().filter_map(bound).collect();
                (base, simple)
            }
            ListOf(item, least) => {
                let (id, item) = find(item);
                let mut list =
                    SimpleType::new(Variety::List(id), WhiteSpace::Collapse, item.has_identifiers);
                list.facets.measures.push((Measure::MinLength, Facet::built_in(least)));
                (TypeId::ANY_SIMPLE, list)
            }
        };
        (Some(base), TypeKind::Simple(Box::new(simple)))
    }
}

/// `anyType` allows any attributes and any content, and assesses them laxly (Part 1, 3.4.7).
fn any_type() -> ComplexType<'static> {
    let wildcard = Arc::new(Wildcard::new(NamespaceConstraint::ANY, ProcessContents::Lax));
    let anything =
        Particle { occurs: Occurs::ANY, term: Term::Wildcard(wildcard.clone()), source: None };
    let term = Term::Group(ModelGroup::new(Compositor::Sequence, vec![anything]));
    let particle = Particle { occurs: Occurs::ONCE, term, source: None };
    let mut attributes = AttributeSet::default();
    attributes.wildcard = Some(wildcard);
    ComplexType {
        is_abstract: false,
        block: DerivationSet::NONE,
        attributes,
        content: ContentType::Elements { particle, is_mixed: true },
        open_content: None,
        assertions: Vec::new(),
        model: OnceLock::new(),
    }
}
