//! XML Schema, under the specification's names for its constraints.

codes! {
    // Instances: values.
    CVC_DATATYPE_VALID = "xsd/cvc-datatype-valid", Invalid, "a value is not written as its type requires";
    CVC_SIMPLE_TYPE = "xsd/cvc-simple-type", Invalid, "an `ENTITY` value names no unparsed entity";
    CVC_ENUMERATION_VALID = "xsd/cvc-enumeration-valid", Invalid, "a value is not one of those listed";
    CVC_PATTERN_VALID = "xsd/cvc-pattern-valid", Invalid, "a value does not match its pattern";
    CVC_LENGTH_VALID = "xsd/cvc-length-valid", Invalid, "a value does not have the required length";
    CVC_MIN_LENGTH_VALID = "xsd/cvc-minLength-valid", Invalid, "a value is too short";
    CVC_MAX_LENGTH_VALID = "xsd/cvc-maxLength-valid", Invalid, "a value is too long";
    CVC_MIN_INCLUSIVE_VALID = "xsd/cvc-minInclusive-valid", Invalid, "a value is below its minimum";
    CVC_MIN_EXCLUSIVE_VALID = "xsd/cvc-minExclusive-valid", Invalid, "a value is not above its lower bound";
    CVC_MAX_INCLUSIVE_VALID = "xsd/cvc-maxInclusive-valid", Invalid, "a value is above its maximum";
    CVC_MAX_EXCLUSIVE_VALID = "xsd/cvc-maxExclusive-valid", Invalid, "a value is not below its upper bound";
    CVC_TOTAL_DIGITS_VALID = "xsd/cvc-totalDigits-valid", Invalid, "a number has too many digits";
    CVC_FRACTION_DIGITS_VALID = "xsd/cvc-fractionDigits-valid", Invalid, "a number has too many digits after the point";

    CVC_EXPLICIT_TIMEZONE_VALID = "xsd/cvc-explicitTimezone-valid", Invalid, "a time zone is required and missing, or prohibited and present";

    // Instances: structure.
    CVC_ELT = "xsd/cvc-elt", Invalid, "an element has no declaration, or goes against it";
    CVC_TYPE = "xsd/cvc-type", Invalid, "an element's type is abstract, or is simple and gets more than text";
    CVC_COMPLEX_TYPE = "xsd/cvc-complex-type", Invalid, "a child, an attribute or text is missing or not allowed";
    CVC_AU = "xsd/cvc-au", Invalid, "an attribute does not have its fixed value";
    CVC_ID = "xsd/cvc-id", Invalid, "an ID is used twice, or a reference names no ID";
    CVC_IDENTITY_CONSTRAINT = "xsd/cvc-identity-constraint", Invalid, "a key, unique or keyref constraint does not hold";
    CVC_ASSERTION = "xsd/cvc-assertion", Invalid, "an element or a value fails an assertion";
    SCHEMA_REFERENCE = "xsd/schema_reference", Invalid, "a schema hint comes after its namespace is first used";

    UNREAD_SCHEMA = "xsd/unread-schema", Undecided, "content needs a schema document that could not be read";

    // Schema documents.
    SCHEMA_FOR_SCHEMAS = "xsd/schema-for-schemas", Nonconforming, "a schema document is not written as XML Schema requires";
    DRAFT_NAMESPACE = "xsd/draft-namespace", Nonconforming, "a schema is in the namespace of a draft of XML Schema";
    VERSION_1_1 = "xsd/version-1.1", Nonconforming, "a schema that is read as XML Schema 1.0 uses 1.1";
    SRC_RESOLVE = "xsd/src-resolve", Nonconforming, "a name in a schema refers to nothing";
    SRC_INCLUDE = "xsd/src-include", Nonconforming, "an included schema has another target namespace";
    SRC_IMPORT = "xsd/src-import", Nonconforming, "an import names the wrong namespace";
    SRC_REDEFINE = "xsd/src-redefine", Nonconforming, "a redefinition does not build on what it redefines";
    SRC_ELEMENT = "xsd/src-element", Nonconforming, "an element declaration has parts that exclude each other";
    SRC_ATTRIBUTE = "xsd/src-attribute", Nonconforming, "an attribute declaration has parts that exclude each other";
    SRC_ATTRIBUTE_GROUP = "xsd/src-attribute_group", Nonconforming, "an attribute group refers to itself";
    SRC_CT = "xsd/src-ct", Nonconforming, "a complex type's kind of content does not fit its base";
    SRC_SIMPLE_TYPE = "xsd/src-simple-type", Nonconforming, "a simple type has no base, item or member type, or has two";
    SRC_SINGLE_FACET_VALUE = "xsd/src-single-facet-value", Nonconforming, "a restriction gives one facet twice";
    PATTERN_SYNTAX = "xsd/pattern-syntax", Nonconforming, "a pattern is not a regular expression of XML Schema";
    C_SELECTOR_XPATH = "xsd/c-selector-xpath", Nonconforming, "a selector is outside XML Schema's subset of XPath";
    C_FIELDS_XPATHS = "xsd/c-fields-xpaths", Nonconforming, "a field is outside XML Schema's subset of XPath";

    XPATH_VALID = "xsd/xpath-valid", Nonconforming, "the test of an assertion or a type alternative is not correct XPath";

    // Schema components.
    SCH_PROPS_CORRECT = "xsd/sch-props-correct", Nonconforming, "two components of one kind have the same name";
    E_PROPS_CORRECT = "xsd/e-props-correct", Nonconforming, "an element's default or substitution group does not fit its type";
    A_PROPS_CORRECT = "xsd/a-props-correct", Nonconforming, "an attribute's default does not fit its type";
    AU_PROPS_CORRECT = "xsd/au-props-correct", Nonconforming, "a use of an attribute changes its fixed value";
    NO_XMLNS = "xsd/no-xmlns", Nonconforming, "an attribute is declared with the name `xmlns`";
    NO_XSI = "xsd/no-xsi", Nonconforming, "an attribute is declared in the `xsi` namespace";
    AG_PROPS_CORRECT = "xsd/ag-props-correct", Nonconforming, "an attribute group has one attribute twice, or two IDs";
    CT_PROPS_CORRECT = "xsd/ct-props-correct", Nonconforming, "a complex type is circular, or has one attribute twice, or two IDs";
    ST_PROPS_CORRECT = "xsd/st-props-correct", Nonconforming, "a simple type is defined in terms of itself";
    MG_PROPS_CORRECT = "xsd/mg-props-correct", Nonconforming, "a model group holds itself";
    P_PROPS_CORRECT = "xsd/p-props-correct", Nonconforming, "`minOccurs` is greater than `maxOccurs`";
    C_PROPS_CORRECT = "xsd/c-props-correct", Nonconforming, "a keyref does not fit the key that it refers to";
    W_PROPS_CORRECT = "xsd/w-props-correct", Nonconforming, "the attributes of a wildcard contradict each other";
    COS_ALL_LIMITED = "xsd/cos-all-limited", Nonconforming, "an `all` group is repeated or is not the whole content model";
    COS_NONAMBIG = "xsd/cos-nonambig", Nonconforming, "a content model is ambiguous";
    COS_ELEMENT_CONSISTENT = "xsd/cos-element-consistent", Nonconforming, "one name has two types in a content model";
    COS_AW_UNION = "xsd/cos-aw-union", Nonconforming, "the union of two attribute wildcards cannot be expressed";
    COS_AW_INTERSECT = "xsd/cos-aw-intersect", Nonconforming, "the intersection of two attribute wildcards cannot be expressed";
    COS_CT_EXTENDS = "xsd/cos-ct-extends", Nonconforming, "a type may not extend its base in this way";
    DERIVATION_OK_RESTRICTION = "xsd/derivation-ok-restriction", Nonconforming, "a restriction allows attributes or text that its base does not";
    COS_PARTICLE_RESTRICT = "xsd/cos-particle-restrict", Nonconforming, "a content model is not a restriction of its base's";
    COS_ST_RESTRICTS = "xsd/cos-st-restricts", Nonconforming, "a simple type may not be built from its base, item or member type";
    COS_APPLICABLE_FACETS = "xsd/cos-applicable-facets", Nonconforming, "a facet does not apply to its type";
    FACET_VALID_RESTRICTION = "xsd/facet-valid-restriction", Nonconforming, "a facet allows what its base type does not";
    FACETS_CONSISTENT = "xsd/facets-consistent", Nonconforming, "two facets of one type contradict each other";
    ENUMERATION_REQUIRED_NOTATION = "xsd/enumeration-required-notation", Nonconforming, "`NOTATION` is used without an enumeration";
}
