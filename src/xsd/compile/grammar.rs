//! The schema for schemas (Part 1, appendix A) as a table. Every element may also have an `id`.

use super::syntax::FACETS;
use crate::xsd::component::DerivationSet;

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
    DerivationSet(DerivationSet),
    OneOf(&'static [&'static str]),
}

pub(super) type AttributeRule = (&'static str, ValueSyntax);

/// A schema element in one context. For example, `element` has one production at the top level and
/// another in a group.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Production {
    Schema,
    Include,
    Import,
    Redefine,
    Annotation,
    /// `appinfo` or `documentation`, which may hold anything.
    Documentation,
    Notation,
    GlobalElement,
    LocalElement,
    GlobalAttribute,
    LocalAttribute,
    AnyAttribute,
    AttributeGroup,
    AttributeGroupReference,
    Group,
    GroupReference,
    NamedAll,
    NamedSequenceOrChoice,
    All,
    SequenceOrChoice,
    Any,
    GlobalComplexType,
    LocalComplexType,
    SimpleContent,
    SimpleContentRestriction,
    SimpleContentExtension,
    ComplexContent,
    ComplexContentDerivation,
    GlobalSimpleType,
    LocalSimpleType,
    Restriction,
    List,
    Union,
    Facet,
    Key,
    KeyRef,
    Path,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cardinality {
    Optional,
    /// The child is optional, and nothing may follow it.
    Alone,
    Once,
    Any,
    AtLeastOnce,
}

/// One position in an element's content, with the children that can fill it.
pub(super) type ContentSlot = (Cardinality, &'static [(&'static [&'static str], Production)]);

pub(super) struct ElementRule {
    pub(super) required: &'static [AttributeRule],
    pub(super) optional: &'static [AttributeRule],
    pub(super) content: &'static [ContentSlot],
}

use Cardinality::{Alone, Any, AtLeastOnce, Once, Optional};
use Production as P;

const NAME: AttributeRule = ("name", ValueSyntax::NcName);
const REF: AttributeRule = ("ref", ValueSyntax::QName);
const TYPE: AttributeRule = ("type", ValueSyntax::QName);
const BASE: AttributeRule = ("base", ValueSyntax::QName);
const LOCATION: AttributeRule = ("schemaLocation", ValueSyntax::Location);
const DEFAULT: AttributeRule = ("default", ValueSyntax::Text);
const FIXED: AttributeRule = ("fixed", ValueSyntax::Text);
const MIN: AttributeRule = ("minOccurs", ValueSyntax::Count);
const MAX: AttributeRule = ("maxOccurs", ValueSyntax::MaxOccurs);
const MIXED: AttributeRule = ("mixed", ValueSyntax::Boolean);
const ABSTRACT: AttributeRule = ("abstract", ValueSyntax::Boolean);
const NILLABLE: AttributeRule = ("nillable", ValueSyntax::Boolean);
const BLOCK: AttributeRule = ("block", ValueSyntax::DerivationSet(DerivationSet::OF_ELEMENT));
const FINAL: AttributeRule = ("final", ValueSyntax::DerivationSet(DerivationSet::OF_COMPLEX_TYPE));
const FORMS: ValueSyntax = ValueSyntax::OneOf(&["qualified", "unqualified"]);
const FORM: AttributeRule = ("form", FORMS);
const NAMESPACES: AttributeRule = ("namespace", ValueSyntax::Namespaces);
const PROCESS: AttributeRule = ("processContents", ValueSyntax::OneOf(&["strict", "lax", "skip"]));
const FIXED_FACET: AttributeRule = ("fixed", ValueSyntax::Boolean);

const ANNOTATION: (&[&str], Production) = (&["annotation"], P::Annotation);
const ANNOTATED: ContentSlot = (Optional, &[ANNOTATION]);
const LOCAL_SIMPLE_TYPE: (&[&str], Production) = (&["simpleType"], P::LocalSimpleType);
const SIMPLE_TYPE: ContentSlot = (Optional, &[LOCAL_SIMPLE_TYPE]);
const ANY_FACETS: ContentSlot = (Any, &[(FACETS, P::Facet)]);
const ATTRIBUTES: ContentSlot = (
    Any,
    &[(&["attribute"], P::LocalAttribute), (&["attributeGroup"], P::AttributeGroupReference)],
);
const ANY_ATTRIBUTE: ContentSlot = (Optional, &[(&["anyAttribute"], P::AnyAttribute)]);
const NESTED: (&[&str], Production) = (&["sequence", "choice"], P::SequenceOrChoice);
const GROUP_REFERENCE: (&[&str], Production) = (&["group"], P::GroupReference);
const LOCAL_ELEMENT: (&[&str], Production) = (&["element"], P::LocalElement);
const MODEL: ContentSlot = (Optional, &[NESTED, (&["all"], P::All), GROUP_REFERENCE]);
const GLOBAL_SIMPLE_TYPE: (&[&str], Production) = (&["simpleType"], P::GlobalSimpleType);
const GLOBAL_COMPLEX_TYPE: (&[&str], Production) = (&["complexType"], P::GlobalComplexType);
const GROUP: (&[&str], Production) = (&["group"], P::Group);
const ATTRIBUTE_GROUP: (&[&str], Production) = (&["attributeGroup"], P::AttributeGroup);

const IN_SCHEMA: &[ContentSlot] = &[
    (
        Any,
        &[
            (&["include"], P::Include),
            (&["import"], P::Import),
            (&["redefine"], P::Redefine),
            ANNOTATION,
        ],
    ),
    (
        Any,
        &[
            (&["element"], P::GlobalElement),
            GLOBAL_COMPLEX_TYPE,
            GLOBAL_SIMPLE_TYPE,
            (&["attribute"], P::GlobalAttribute),
            GROUP,
            ATTRIBUTE_GROUP,
            (&["notation"], P::Notation),
            ANNOTATION,
        ],
    ),
];
const IN_ELEMENT: &[ContentSlot] = &[
    ANNOTATED,
    (Optional, &[(&["complexType"], P::LocalComplexType), LOCAL_SIMPLE_TYPE]),
    (Any, &[(&["key", "unique"], P::Key), (&["keyref"], P::KeyRef)]),
];
const IN_COMPLEX_TYPE: &[ContentSlot] = &[
    ANNOTATED,
    (Alone, &[(&["simpleContent"], P::SimpleContent), (&["complexContent"], P::ComplexContent)]),
    MODEL,
    ATTRIBUTES,
    ANY_ATTRIBUTE,
];
const IN_SIMPLE_TYPE: &[ContentSlot] = &[
    ANNOTATED,
    (Once, &[(&["restriction"], P::Restriction), (&["list"], P::List), (&["union"], P::Union)]),
];
const IN_ALL: &[ContentSlot] = &[ANNOTATED, (Any, &[LOCAL_ELEMENT])];
const IN_SEQUENCE_OR_CHOICE: &[ContentSlot] =
    &[ANNOTATED, (Any, &[LOCAL_ELEMENT, NESTED, GROUP_REFERENCE, (&["any"], P::Any)])];
const IN_KEY: &[ContentSlot] =
    &[ANNOTATED, (Once, &[(&["selector"], P::Path)]), (AtLeastOnce, &[(&["field"], P::Path)])];

impl Production {
    #[rustfmt::skip]
    pub(super) fn rule(self, tag: &str) -> ElementRule {
        let rule = |required, optional, content| ElementRule { required, optional, content };
        match self {
            P::Schema => rule(&[], &[
                ("targetNamespace", ValueSyntax::Uri), ("version", ValueSyntax::Text),
                ("elementFormDefault", FORMS), ("attributeFormDefault", FORMS),
                ("blockDefault", ValueSyntax::DerivationSet(DerivationSet::OF_ELEMENT)),
                ("finalDefault", ValueSyntax::DerivationSet(DerivationSet::OF_ANY_TYPE)),
            ], IN_SCHEMA),
            P::Include => rule(&[LOCATION], &[], &[ANNOTATED]),
            P::Import => rule(&[], &[("namespace", ValueSyntax::Uri), LOCATION], &[ANNOTATED]),
            P::Redefine => rule(&[LOCATION], &[], &[
                (Any, &[GLOBAL_COMPLEX_TYPE, GLOBAL_SIMPLE_TYPE, GROUP, ATTRIBUTE_GROUP, ANNOTATION]),
            ]),
            P::Annotation => rule(&[], &[], &[(Any, &[(&["documentation", "appinfo"], P::Documentation)])]),
            P::Documentation => rule(&[], &[("source", ValueSyntax::Uri)], &[]),
            P::Notation => rule(&[NAME], &[("public", ValueSyntax::Text), ("system", ValueSyntax::Uri)], &[ANNOTATED]),

            P::GlobalElement => rule(&[NAME], &[
                TYPE, ("substitutionGroup", ValueSyntax::QName), DEFAULT, FIXED, NILLABLE, ABSTRACT, BLOCK, FINAL,
            ], IN_ELEMENT),
            P::LocalElement => rule(&[], &[
                NAME, REF, TYPE, MIN, MAX, DEFAULT, FIXED, NILLABLE, BLOCK, FORM,
            ], IN_ELEMENT),
            P::Key => rule(&[NAME], &[], IN_KEY),
            P::KeyRef => rule(&[NAME, ("refer", ValueSyntax::QName)], &[], IN_KEY),
            P::Path => rule(&[("xpath", ValueSyntax::Text)], &[], &[ANNOTATED]),

            P::GlobalAttribute => rule(&[NAME], &[TYPE, DEFAULT, FIXED], &[ANNOTATED, SIMPLE_TYPE]),
            P::LocalAttribute => rule(&[], &[
                NAME, REF, TYPE, ("use", ValueSyntax::OneOf(&["optional", "required", "prohibited"])), DEFAULT, FIXED, FORM,
            ], &[ANNOTATED, SIMPLE_TYPE]),
            P::AnyAttribute => rule(&[], &[NAMESPACES, PROCESS], &[ANNOTATED]),
            P::AttributeGroup => rule(&[NAME], &[], &[ANNOTATED, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::AttributeGroupReference => rule(&[REF], &[], &[ANNOTATED]),

            P::Group => rule(&[NAME], &[], &[
                ANNOTATED, (Once, &[(&["sequence", "choice"], P::NamedSequenceOrChoice), (&["all"], P::NamedAll)]),
            ]),
            P::GroupReference => rule(&[REF], &[MIN, MAX], &[ANNOTATED]),
            P::NamedAll => rule(&[], &[], IN_ALL),
            P::NamedSequenceOrChoice => rule(&[], &[], IN_SEQUENCE_OR_CHOICE),
            P::All => rule(&[], &[MIN, MAX], IN_ALL),
            P::SequenceOrChoice => rule(&[], &[MIN, MAX], IN_SEQUENCE_OR_CHOICE),
            P::Any => rule(&[], &[NAMESPACES, PROCESS, MIN, MAX], &[ANNOTATED]),

            P::GlobalComplexType => rule(&[NAME], &[
                MIXED, ABSTRACT, FINAL, ("block", ValueSyntax::DerivationSet(DerivationSet::OF_COMPLEX_TYPE)),
            ], IN_COMPLEX_TYPE),
            P::LocalComplexType => rule(&[], &[MIXED], IN_COMPLEX_TYPE),
            P::SimpleContent => rule(&[], &[], &[ANNOTATED, (Once, &[
                (&["extension"], P::SimpleContentExtension), (&["restriction"], P::SimpleContentRestriction),
            ])]),
            P::SimpleContentRestriction => rule(&[BASE], &[], &[ANNOTATED, SIMPLE_TYPE, ANY_FACETS, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::SimpleContentExtension => rule(&[BASE], &[], &[ANNOTATED, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::ComplexContent => rule(&[], &[MIXED], &[
                ANNOTATED, (Once, &[(&["extension", "restriction"], P::ComplexContentDerivation)]),
            ]),
            P::ComplexContentDerivation => rule(&[BASE], &[], &[ANNOTATED, MODEL, ATTRIBUTES, ANY_ATTRIBUTE]),

            P::GlobalSimpleType => rule(&[NAME], &[("final", ValueSyntax::DerivationSet(DerivationSet::OF_SIMPLE_TYPE))], IN_SIMPLE_TYPE),
            P::LocalSimpleType => rule(&[], &[], IN_SIMPLE_TYPE),
            P::Restriction => rule(&[], &[BASE], &[ANNOTATED, SIMPLE_TYPE, ANY_FACETS]),
            P::List => rule(&[], &[("itemType", ValueSyntax::QName)], &[ANNOTATED, SIMPLE_TYPE]),
            P::Union => rule(&[], &[("memberTypes", ValueSyntax::QNames)], &[ANNOTATED, (Any, &[LOCAL_SIMPLE_TYPE])]),
            P::Facet => match tag {
                "enumeration" | "pattern" => rule(&[("value", ValueSyntax::Text)], &[], &[ANNOTATED]),
                "length" | "minLength" | "maxLength" | "fractionDigits" => rule(&[("value", ValueSyntax::Count)], &[FIXED_FACET], &[ANNOTATED]),
                "totalDigits" => rule(&[("value", ValueSyntax::PositiveCount)], &[FIXED_FACET], &[ANNOTATED]),
                "whiteSpace" => rule(&[("value", ValueSyntax::OneOf(&["preserve", "replace", "collapse"]))], &[FIXED_FACET], &[ANNOTATED]),
                _ => rule(&[("value", ValueSyntax::Text)], &[FIXED_FACET], &[ANNOTATED]),
            },
        }
    }
}

/// Whether the element is new in XML Schema 1.1.
pub(super) fn is_element_of_1_1(tag: &str) -> bool {
    matches!(
        tag,
        "assert"
            | "assertion"
            | "alternative"
            | "override"
            | "openContent"
            | "defaultOpenContent"
            | "explicitTimezone"
    )
}

/// Whether XML Schema 1.1 gives the element an attribute that 1.0 does not.
pub(super) fn is_attribute_of_1_1(tag: &str, attribute: &str) -> bool {
    matches!(
        (tag, attribute),
        ("schema", "defaultAttributes")
            | ("schema" | "selector" | "field", "xpathDefaultNamespace")
            | ("complexType", "defaultAttributesApply")
            | ("any" | "anyAttribute", "notNamespace" | "notQName")
            | ("attribute", "inheritable")
            | ("element" | "attribute", "targetNamespace")
            | ("key" | "keyref" | "unique", "ref")
    )
}

pub(super) fn is_type_of_1_1(local: &str) -> bool {
    matches!(
        local,
        "anyAtomicType" | "dateTimeStamp" | "dayTimeDuration" | "yearMonthDuration" | "error"
    )
}
