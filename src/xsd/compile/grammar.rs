//! The schema for schemas (Part 1, appendix A) as a table. Every element may also have an `id`.
//!
//! The table lists the elements and attributes of both versions. `syntax` knows which are new in
//! version 1.1.

use super::syntax::FACETS;
use super::value_syntax::ValueSyntax;
use crate::datatypes::XsdVersion;
use crate::xsd::component::DerivationSet;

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
    /// A `key`, `keyref` or `unique` that has a `ref`.
    KeyReference,
    Path,
    Override,
    OpenContent,
    DefaultOpenContent,
    /// The `any` of open content, which has no bounds.
    OpenAny,
    Assert,
    Alternative,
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
const NOT_NAMESPACE: AttributeRule = ("notNamespace", ValueSyntax::ExcludedNamespaces);
const NOT_ELEMENTS: AttributeRule =
    ("notQName", ValueSyntax::ExcludedNames(&["##defined", "##definedSibling"]));
const NOT_ATTRIBUTES: AttributeRule = ("notQName", ValueSyntax::ExcludedNames(&["##defined"]));
const TARGET_NAMESPACE: AttributeRule = ("targetNamespace", ValueSyntax::Uri);
const INHERITABLE: AttributeRule = ("inheritable", ValueSyntax::Boolean);
const DEFAULTS_APPLY: AttributeRule = ("defaultAttributesApply", ValueSyntax::Boolean);
const TEST: AttributeRule = ("test", ValueSyntax::Text);
const XPATH_NAMESPACE: AttributeRule = ("xpathDefaultNamespace", ValueSyntax::Uri);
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

const OPEN_CONTENT: ContentSlot = (Optional, &[(&["openContent"], P::OpenContent)]);
const ASSERTS: ContentSlot = (Any, &[(&["assert"], P::Assert)]);
const INLINE_TYPE: ContentSlot =
    (Optional, &[(&["complexType"], P::LocalComplexType), LOCAL_SIMPLE_TYPE]);
const DEFINITIONS: ContentSlot = (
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
);

const IN_SCHEMA: &[ContentSlot] = &[
    (
        Any,
        &[
            (&["include"], P::Include),
            (&["import"], P::Import),
            (&["redefine"], P::Redefine),
            (&["override"], P::Override),
            ANNOTATION,
        ],
    ),
    (Optional, &[(&["defaultOpenContent"], P::DefaultOpenContent)]),
    DEFINITIONS,
];
const IN_ELEMENT: &[ContentSlot] = &[
    ANNOTATED,
    INLINE_TYPE,
    (Any, &[(&["alternative"], P::Alternative)]),
    (Any, &[(&["key", "unique"], P::Key), (&["keyref"], P::KeyRef)]),
];
const IN_COMPLEX_TYPE: &[ContentSlot] = &[
    ANNOTATED,
    (Alone, &[(&["simpleContent"], P::SimpleContent), (&["complexContent"], P::ComplexContent)]),
    OPEN_CONTENT,
    MODEL,
    ATTRIBUTES,
    ANY_ATTRIBUTE,
    ASSERTS,
];
const IN_SIMPLE_TYPE: &[ContentSlot] = &[
    ANNOTATED,
    (Once, &[(&["restriction"], P::Restriction), (&["list"], P::List), (&["union"], P::Union)]),
];
const IN_ALL: &[ContentSlot] = &[ANNOTATED, (Any, &[LOCAL_ELEMENT])];
const IN_ALL_1_1: &[ContentSlot] =
    &[ANNOTATED, (Any, &[LOCAL_ELEMENT, GROUP_REFERENCE, (&["any"], P::Any)])];
const IN_SEQUENCE_OR_CHOICE: &[ContentSlot] =
    &[ANNOTATED, (Any, &[LOCAL_ELEMENT, NESTED, GROUP_REFERENCE, (&["any"], P::Any)])];
const IN_KEY: &[ContentSlot] =
    &[ANNOTATED, (Once, &[(&["selector"], P::Path)]), (AtLeastOnce, &[(&["field"], P::Path)])];

impl Production {
    #[rustfmt::skip]
    pub(super) fn rule(self, tag: &str, version: XsdVersion) -> ElementRule {
        let is_1_1 = version == XsdVersion::V1_1;
        let in_all = if is_1_1 { IN_ALL_1_1 } else { IN_ALL };
        let rule = |required, optional, content| ElementRule { required, optional, content };
        match self {
            P::Schema => rule(&[], &[
                TARGET_NAMESPACE, ("version", ValueSyntax::Text),
                ("defaultAttributes", ValueSyntax::QName), XPATH_NAMESPACE,
                ("elementFormDefault", FORMS), ("attributeFormDefault", FORMS),
                ("blockDefault", ValueSyntax::DerivationSet(DerivationSet::OF_ELEMENT)),
                ("finalDefault", ValueSyntax::DerivationSet(DerivationSet::OF_ANY_TYPE)),
            ], IN_SCHEMA),
            P::Include => rule(&[LOCATION], &[], &[ANNOTATED]),
            P::Import => rule(&[], &[("namespace", ValueSyntax::Uri), LOCATION], &[ANNOTATED]),
            P::Redefine => rule(&[LOCATION], &[], &[
                (Any, &[GLOBAL_COMPLEX_TYPE, GLOBAL_SIMPLE_TYPE, GROUP, ATTRIBUTE_GROUP, ANNOTATION]),
            ]),
            P::Override => rule(&[LOCATION], &[], &[DEFINITIONS]),
            P::Annotation => rule(&[], &[], &[(Any, &[(&["documentation", "appinfo"], P::Documentation)])]),
            P::Documentation => rule(&[], &[("source", ValueSyntax::Uri)], &[]),
            P::Notation => rule(&[NAME], &[("public", ValueSyntax::Text), ("system", ValueSyntax::Uri)], &[ANNOTATED]),

            P::GlobalElement if is_1_1 => rule(&[NAME], &[
                TYPE, ("substitutionGroup", ValueSyntax::QNames), DEFAULT, FIXED, NILLABLE, ABSTRACT, BLOCK, FINAL,
            ], IN_ELEMENT),
            P::GlobalElement => rule(&[NAME], &[
                TYPE, ("substitutionGroup", ValueSyntax::QName), DEFAULT, FIXED, NILLABLE, ABSTRACT, BLOCK, FINAL,
            ], IN_ELEMENT),
            P::LocalElement => rule(&[], &[
                NAME, REF, TYPE, MIN, MAX, DEFAULT, FIXED, NILLABLE, BLOCK, FORM, TARGET_NAMESPACE,
            ], IN_ELEMENT),
            P::Key => rule(&[NAME], &[], IN_KEY),
            P::KeyRef => rule(&[NAME, ("refer", ValueSyntax::QName)], &[], IN_KEY),
            P::KeyReference => rule(&[REF], &[], &[ANNOTATED]),
            P::Alternative => rule(&[], &[TEST, TYPE, XPATH_NAMESPACE], &[ANNOTATED, INLINE_TYPE]),
            P::Assert => rule(&[TEST], &[XPATH_NAMESPACE], &[ANNOTATED]),
            P::Path => rule(&[("xpath", ValueSyntax::Text)], &[XPATH_NAMESPACE], &[ANNOTATED]),

            P::GlobalAttribute => rule(&[NAME], &[TYPE, DEFAULT, FIXED, INHERITABLE], &[ANNOTATED, SIMPLE_TYPE]),
            P::LocalAttribute => rule(&[], &[
                NAME, REF, TYPE, ("use", ValueSyntax::OneOf(&["optional", "required", "prohibited"])), DEFAULT, FIXED, FORM,
                INHERITABLE, TARGET_NAMESPACE,
            ], &[ANNOTATED, SIMPLE_TYPE]),
            P::AnyAttribute => rule(&[], &[NAMESPACES, PROCESS, NOT_NAMESPACE, NOT_ATTRIBUTES], &[ANNOTATED]),
            P::AttributeGroup => rule(&[NAME], &[], &[ANNOTATED, ATTRIBUTES, ANY_ATTRIBUTE]),
            P::AttributeGroupReference => rule(&[REF], &[], &[ANNOTATED]),

            P::Group => rule(&[NAME], &[], &[
                ANNOTATED, (Once, &[(&["sequence", "choice"], P::NamedSequenceOrChoice), (&["all"], P::NamedAll)]),
            ]),
            P::GroupReference => rule(&[REF], &[MIN, MAX], &[ANNOTATED]),
            P::NamedAll => rule(&[], &[], in_all),
            P::NamedSequenceOrChoice => rule(&[], &[], IN_SEQUENCE_OR_CHOICE),
            P::All => rule(&[], &[MIN, MAX], in_all),
            P::SequenceOrChoice => rule(&[], &[MIN, MAX], IN_SEQUENCE_OR_CHOICE),
            P::Any => rule(&[], &[NAMESPACES, PROCESS, MIN, MAX, NOT_NAMESPACE, NOT_ELEMENTS], &[ANNOTATED]),
            P::OpenAny => rule(&[], &[NAMESPACES, PROCESS, NOT_NAMESPACE, NOT_ELEMENTS], &[ANNOTATED]),
            P::OpenContent => rule(&[], &[("mode", ValueSyntax::OneOf(&["none", "interleave", "suffix"]))], &[
                ANNOTATED, (Optional, &[(&["any"], P::OpenAny)]),
            ]),
            P::DefaultOpenContent => rule(&[], &[
                ("mode", ValueSyntax::OneOf(&["interleave", "suffix"])), ("appliesToEmpty", ValueSyntax::Boolean),
            ], &[ANNOTATED, (Once, &[(&["any"], P::OpenAny)])]),

            P::GlobalComplexType => rule(&[NAME], &[
                MIXED, ABSTRACT, FINAL, DEFAULTS_APPLY, ("block", ValueSyntax::DerivationSet(DerivationSet::OF_COMPLEX_TYPE)),
            ], IN_COMPLEX_TYPE),
            P::LocalComplexType => rule(&[], &[MIXED, DEFAULTS_APPLY], IN_COMPLEX_TYPE),
            P::SimpleContent => rule(&[], &[], &[ANNOTATED, (Once, &[
                (&["extension"], P::SimpleContentExtension), (&["restriction"], P::SimpleContentRestriction),
            ])]),
            P::SimpleContentRestriction => rule(&[BASE], &[], &[ANNOTATED, SIMPLE_TYPE, ANY_FACETS, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]),
            P::SimpleContentExtension => rule(&[BASE], &[], &[ANNOTATED, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]),
            P::ComplexContent => rule(&[], &[MIXED], &[
                ANNOTATED, (Once, &[(&["extension", "restriction"], P::ComplexContentDerivation)]),
            ]),
            P::ComplexContentDerivation => rule(&[BASE], &[], &[ANNOTATED, OPEN_CONTENT, MODEL, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]),

            P::GlobalSimpleType if is_1_1 => rule(&[NAME], &[("final", ValueSyntax::DerivationSet(DerivationSet::OF_ANY_TYPE))], IN_SIMPLE_TYPE),
            P::GlobalSimpleType => rule(&[NAME], &[("final", ValueSyntax::DerivationSet(DerivationSet::OF_SIMPLE_TYPE))], IN_SIMPLE_TYPE),
            P::LocalSimpleType => rule(&[], &[], IN_SIMPLE_TYPE),
            P::Restriction => rule(&[], &[BASE], &[ANNOTATED, SIMPLE_TYPE, ANY_FACETS]),
            P::List => rule(&[], &[("itemType", ValueSyntax::QName)], &[ANNOTATED, SIMPLE_TYPE]),
            P::Union => rule(&[], &[("memberTypes", ValueSyntax::QNames)], &[ANNOTATED, (Any, &[LOCAL_SIMPLE_TYPE])]),
            P::Facet => match tag {
                "enumeration" | "pattern" => rule(&[("value", ValueSyntax::Text)], &[], &[ANNOTATED]),
                "length" | "minLength" | "maxLength" | "fractionDigits" => rule(&[("value", ValueSyntax::Count)], &[FIXED_FACET], &[ANNOTATED]),
                "assertion" => rule(&[TEST], &[XPATH_NAMESPACE], &[ANNOTATED]),
                "explicitTimezone" => rule(&[("value", ValueSyntax::OneOf(&["optional", "required", "prohibited"]))], &[FIXED_FACET], &[ANNOTATED]),
                "totalDigits" => rule(&[("value", ValueSyntax::PositiveCount)], &[FIXED_FACET], &[ANNOTATED]),
                "whiteSpace" => rule(&[("value", ValueSyntax::OneOf(&["preserve", "replace", "collapse"]))], &[FIXED_FACET], &[ANNOTATED]),
                _ => rule(&[("value", ValueSyntax::Text)], &[FIXED_FACET], &[ANNOTATED]),
            },
        }
    }
}
