//! The schema for schemas (Part 1, appendix A) as a table. Every element may also have an `id`.

use super::syntax::FACETS;
use crate::xsd::component::Methods;

/// The syntax of an attribute's value.
#[derive(Clone, Copy)]
pub(super) enum Syntax {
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
    Methods(Methods),
    OneOf(&'static [&'static str]),
}

pub(super) type AttributeRule = (&'static str, Syntax);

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
    Note,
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
pub(super) enum Times {
    Optional,
    /// The child is optional, and nothing may follow it.
    Alone,
    Once,
    Any,
    AtLeastOnce,
}

/// One position in an element's content, with the children that can fill it.
pub(super) type Slot = (Times, &'static [(&'static [&'static str], Production)]);

pub(super) struct Rule {
    pub(super) required: &'static [AttributeRule],
    pub(super) optional: &'static [AttributeRule],
    pub(super) content: &'static [Slot],
}

use Production as P;
use Times::{Alone, Any, AtLeastOnce, Once, Optional};

const NAME: AttributeRule = ("name", Syntax::NcName);
const REF: AttributeRule = ("ref", Syntax::QName);
const TYPE: AttributeRule = ("type", Syntax::QName);
const BASE: AttributeRule = ("base", Syntax::QName);
const LOCATION: AttributeRule = ("schemaLocation", Syntax::Location);
const DEFAULT: AttributeRule = ("default", Syntax::Text);
const FIXED: AttributeRule = ("fixed", Syntax::Text);
const MIN: AttributeRule = ("minOccurs", Syntax::Count);
const MAX: AttributeRule = ("maxOccurs", Syntax::MaxOccurs);
const MIXED: AttributeRule = ("mixed", Syntax::Boolean);
const ABSTRACT: AttributeRule = ("abstract", Syntax::Boolean);
const NILLABLE: AttributeRule = ("nillable", Syntax::Boolean);
const BLOCK: AttributeRule = ("block", Syntax::Methods(Methods::OF_ELEMENT));
const FINAL: AttributeRule = ("final", Syntax::Methods(Methods::OF_COMPLEX_TYPE));
const FORMS: Syntax = Syntax::OneOf(&["qualified", "unqualified"]);
const FORM: AttributeRule = ("form", FORMS);
const NAMESPACES: AttributeRule = ("namespace", Syntax::Namespaces);
const PROCESS: AttributeRule = ("processContents", Syntax::OneOf(&["strict", "lax", "skip"]));
const FIXED_FACET: AttributeRule = ("fixed", Syntax::Boolean);

const ANNOTATION: (&[&str], Production) = (&["annotation"], P::Annotation);
const NOTES: Slot = (Optional, &[ANNOTATION]);
const LOCAL_SIMPLE_TYPE: (&[&str], Production) = (&["simpleType"], P::LocalSimpleType);
const SIMPLE_TYPE: Slot = (Optional, &[LOCAL_SIMPLE_TYPE]);
const ANY_FACETS: Slot = (Any, &[(FACETS, P::Facet)]);
const ATTRIBUTES: Slot = (
    Any,
    &[(&["attribute"], P::LocalAttribute), (&["attributeGroup"], P::AttributeGroupReference)],
);
const ANY_ATTRIBUTE: Slot = (Optional, &[(&["anyAttribute"], P::AnyAttribute)]);
const NESTED: (&[&str], Production) = (&["sequence", "choice"], P::SequenceOrChoice);
const GROUP_REFERENCE: (&[&str], Production) = (&["group"], P::GroupReference);
const LOCAL_ELEMENT: (&[&str], Production) = (&["element"], P::LocalElement);
const MODEL: Slot = (Optional, &[NESTED, (&["all"], P::All), GROUP_REFERENCE]);
const GLOBAL_SIMPLE_TYPE: (&[&str], Production) = (&["simpleType"], P::GlobalSimpleType);
const GLOBAL_COMPLEX_TYPE: (&[&str], Production) = (&["complexType"], P::GlobalComplexType);
const GROUP: (&[&str], Production) = (&["group"], P::Group);
const ATTRIBUTE_GROUP: (&[&str], Production) = (&["attributeGroup"], P::AttributeGroup);

const IN_SCHEMA: &[Slot] = &[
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
const IN_ELEMENT: &[Slot] = &[
    NOTES,
    (Optional, &[(&["complexType"], P::LocalComplexType), LOCAL_SIMPLE_TYPE]),
    (Any, &[(&["key", "unique"], P::Key), (&["keyref"], P::KeyRef)]),
];
const IN_COMPLEX_TYPE: &[Slot] = &[
    NOTES,
    (Alone, &[(&["simpleContent"], P::SimpleContent), (&["complexContent"], P::ComplexContent)]),
    MODEL,
    ATTRIBUTES,
    ANY_ATTRIBUTE,
];
const IN_SIMPLE_TYPE: &[Slot] = &[
    NOTES,
    (Once, &[(&["restriction"], P::Restriction), (&["list"], P::List), (&["union"], P::Union)]),
];
const IN_ALL: &[Slot] = &[NOTES, (Any, &[LOCAL_ELEMENT])];
const IN_SEQUENCE_OR_CHOICE: &[Slot] =
    &[NOTES, (Any, &[LOCAL_ELEMENT, NESTED, GROUP_REFERENCE, (&["any"], P::Any)])];
const IN_KEY: &[Slot] =
    &[NOTES, (Once, &[(&["selector"], P::Path)]), (AtLeastOnce, &[(&["field"], P::Path)])];

impl Production {
    #[rustfmt::skip]
    pub(super) fn rule(self, tag: &str) -> Rule {
        let rule = |required, optional, content| Rule { required, optional, content };
        match self {
            P::Schema => rule(&[], &[
                ("targetNamespace", Syntax::Uri), ("version", Syntax::Text),
                ("elementFormDefault", FORMS), ("attributeFormDefault", FORMS),
                ("blockDefault", Syntax::Methods(Methods::OF_ELEMENT)),
                ("finalDefault", Syntax::Methods(Methods::OF_ANY_TYPE)),
            ], IN_SCHEMA),
            P::Include => rule(&[LOCATION], &[], &[NOTES]),
            P::Import => rule(&[], &[("namespace", Syntax::Uri), LOCATION], &[NOTES]),
            P::Redefine => rule(&[LOCATION], &[], &[
                (Any, &[GLOBAL_COMPLEX_TYPE, GLOBAL_SIMPLE_TYPE, GROUP, ATTRIBUTE_GROUP, ANNOTATION]),
            ]),
            P::Annotation => rule(&[], &[], &[(Any, &[(&["documentation", "appinfo"], P::Note)])]),
            P::Note => rule(&[], &[("source", Syntax::Uri)], &[]),
            P::Notation => rule(&[NAME], &[("public", Syntax::Text), ("system", Syntax::Uri)], &[NOTES]),

            P::GlobalElement => rule(&[NAME], &[
                TYPE, ("substitutionGroup", Syntax::QName), DEFAULT, FIXED, NILLABLE, ABSTRACT, BLOCK, FINAL,
            ], IN_ELEMENT),
            P::LocalElement => rule(&[], &[
                NAME, REF, TYPE, MIN, MAX, DEFAULT, FIXED, NILLABLE, BLOCK, FORM,
            ], IN_ELEMENT),
            P::Key => rule(&[NAME], &[], IN_KEY),
            P::KeyRef => rule(&[NAME, ("refer", Syntax::QName)], &[], IN_KEY),
            P::Path => rule(&[("xpath", Syntax::Text)], &[], &[NOTES]),

            P::GlobalAttribute => rule(&[NAME], &[TYPE, DEFAULT, FIXED], &[NOTES, SIMPLE_TYPE]),
            P::LocalAttribute => rule(&[], &[
                NAME, REF, TYPE, ("use", Syntax::OneOf(&["optional", "required", "prohibited"])), DEFAULT, FIXED, FORM,
            ], &[NOTES, SIMPLE_TYPE]),
            P::AnyAttribute => rule(&[], &[NAMESPACES, PROCESS], &[NOTES]),
            P::AttributeGroup => rule(&[NAME], &[], &[NOTES, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::AttributeGroupReference => rule(&[REF], &[], &[NOTES]),

            P::Group => rule(&[NAME], &[], &[
                NOTES, (Once, &[(&["sequence", "choice"], P::NamedSequenceOrChoice), (&["all"], P::NamedAll)]),
            ]),
            P::GroupReference => rule(&[REF], &[MIN, MAX], &[NOTES]),
            P::NamedAll => rule(&[], &[], IN_ALL),
            P::NamedSequenceOrChoice => rule(&[], &[], IN_SEQUENCE_OR_CHOICE),
            P::All => rule(&[], &[MIN, MAX], IN_ALL),
            P::SequenceOrChoice => rule(&[], &[MIN, MAX], IN_SEQUENCE_OR_CHOICE),
            P::Any => rule(&[], &[NAMESPACES, PROCESS, MIN, MAX], &[NOTES]),

            P::GlobalComplexType => rule(&[NAME], &[
                MIXED, ABSTRACT, FINAL, ("block", Syntax::Methods(Methods::OF_COMPLEX_TYPE)),
            ], IN_COMPLEX_TYPE),
            P::LocalComplexType => rule(&[], &[MIXED], IN_COMPLEX_TYPE),
            P::SimpleContent => rule(&[], &[], &[NOTES, (Once, &[
                (&["extension"], P::SimpleContentExtension), (&["restriction"], P::SimpleContentRestriction),
            ])]),
            P::SimpleContentRestriction => rule(&[BASE], &[], &[NOTES, SIMPLE_TYPE, ANY_FACETS, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::SimpleContentExtension => rule(&[BASE], &[], &[NOTES, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::ComplexContent => rule(&[], &[MIXED], &[
                NOTES, (Once, &[(&["extension", "restriction"], P::ComplexContentDerivation)]),
            ]),
            P::ComplexContentDerivation => rule(&[BASE], &[], &[NOTES, MODEL, ATTRIBUTES, ANY_ATTRIBUTE]),

            P::GlobalSimpleType => rule(&[NAME], &[("final", Syntax::Methods(Methods::OF_SIMPLE_TYPE))], IN_SIMPLE_TYPE),
            P::LocalSimpleType => rule(&[], &[], IN_SIMPLE_TYPE),
            P::Restriction => rule(&[], &[BASE], &[NOTES, SIMPLE_TYPE, ANY_FACETS]),
            P::List => rule(&[], &[("itemType", Syntax::QName)], &[NOTES, SIMPLE_TYPE]),
            P::Union => rule(&[], &[("memberTypes", Syntax::QNames)], &[NOTES, (Any, &[LOCAL_SIMPLE_TYPE])]),
            P::Facet => match tag {
                "enumeration" | "pattern" => rule(&[("value", Syntax::Text)], &[], &[NOTES]),
                "length" | "minLength" | "maxLength" | "fractionDigits" => rule(&[("value", Syntax::Count)], &[FIXED_FACET], &[NOTES]),
                "totalDigits" => rule(&[("value", Syntax::PositiveCount)], &[FIXED_FACET], &[NOTES]),
                "whiteSpace" => rule(&[("value", Syntax::OneOf(&["preserve", "replace", "collapse"]))], &[FIXED_FACET], &[NOTES]),
                _ => rule(&[("value", Syntax::Text)], &[FIXED_FACET], &[NOTES]),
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
