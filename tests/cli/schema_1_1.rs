//! XML Schema 1.1: each feature accepts one instance and refuses another, and shows its version.

use crate::schema_support::{Validation, validate};

/// A name, the top-level definitions, a valid instance, an invalid one, and a part of its error.
type Feature = (&'static str, &'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const FEATURES: &[Feature] = &[
    ("an assertion on typed values and defaults",
     "<xs:element name='r'><xs:complexType>
        <xs:attribute name='min' type='xs:int'/><xs:attribute name='max' type='xs:int' default='10'/>
        <xs:assert test='@min le @max'/>
      </xs:complexType></xs:element>",
     "<r min='9'/>", "<r min='11'/>", "`@min le @max`; here `@min` is `11` and `@max` is `10`"),
    ("an assertion that sees only its own subtree",
     "<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='a'><xs:complexType>
        <xs:sequence><xs:element name='b' minOccurs='0' maxOccurs='9'/></xs:sequence>
        <xs:assert test='empty(..) and count(b) = 1'/>
      </xs:complexType></xs:element></xs:sequence></xs:complexType></xs:element>",
     "<r><a><b/></a></r>", "<r><a><b/><b/></a></r>", "there are 2 `b` children"),
    ("an assertion on a list",
     "<xs:element name='r'><xs:simpleType><xs:restriction>
        <xs:simpleType><xs:list itemType='xs:decimal'/></xs:simpleType><xs:assertion test='sum($value) = 0.3'/>
      </xs:restriction></xs:simpleType></xs:element>",
     "<r>0.1 0.2</r>", "<r>0.1</r>", "fails the assertion"),
    ("a type alternative on an inherited attribute",
     "<xs:element name='r'><xs:complexType>
        <xs:sequence><xs:element name='v'><xs:alternative test='@kind = 1' type='xs:int'/></xs:element></xs:sequence>
        <xs:attribute name='kind' inheritable='true'/>
      </xs:complexType></xs:element>",
     "<r kind='2'><v>x</v></r>", "<r kind='1'><v>x</v></r>", "xs:int"),
    ("open content",
     "<xs:element name='r'><xs:complexType>
        <xs:openContent mode='suffix'><xs:any processContents='skip'/></xs:openContent>
        <xs:sequence><xs:element name='a'/></xs:sequence>
      </xs:complexType></xs:element>",
     "<r><a/><b/><a/></r>", "<r><b/><a/></r>", "expected `a`"),
    ("default open content",
     "<xs:defaultOpenContent appliesToEmpty='true'><xs:any namespace='urn:x' processContents='skip'/></xs:defaultOpenContent>
      <xs:element name='r'><xs:complexType/></xs:element>",
     "<r><a xmlns='urn:x'/></r>", "<r><a/></r>", "`a` is not allowed"),
    ("excluded names in a repeating all group",
     "<xs:element name='r'><xs:complexType><xs:all>
        <xs:element name='a' minOccurs='2' maxOccurs='3'/>
        <xs:any notQName='##definedSibling' processContents='skip' minOccurs='0'/>
      </xs:all></xs:complexType></xs:element>",
     "<r><a/><b/><a/></r>", "<r><a/><a/><a/><a/></r>", "at most 3"),
    ("excluded namespaces",
     "<xs:element name='r'><xs:complexType><xs:anyAttribute notNamespace='urn:x' processContents='skip'/></xs:complexType></xs:element>",
     "<r a='1'/>", "<r x:a='1' xmlns:x='urn:x'/>", "other than `urn:x`"),
    ("time zones",
     "<xs:element name='r'><xs:simpleType><xs:restriction base='xs:date'>
        <xs:explicitTimezone value='required'/>
      </xs:restriction></xs:simpleType></xs:element>",
     "<r>0000-01-01Z</r>", "<r>2024-01-01</r>", "no time zone"),
    ("new types", "<xs:element name='r' type='xs:dayTimeDuration'/>", "<r>P1D</r>", "<r>P1M</r>", "dayTimeDuration"),
    ("a key used twice",
     "<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='a' type='L' minOccurs='0'><xs:key name='k'><xs:selector xpath='i'/><xs:field xpath='.'/></xs:key></xs:element>
        <xs:element name='b' type='L'><xs:key ref='k'/></xs:element>
      </xs:sequence></xs:complexType></xs:element>
      <xs:complexType name='L'><xs:sequence><xs:element name='i' type='xs:int' maxOccurs='9'/></xs:sequence></xs:complexType>",
     "<r><a><i>1</i></a><b><i>1</i></b></r>", "<r><b><i>1</i><i>01</i></b></r>", "twice"),
    ("override",
     "<xs:override schemaLocation='other.xsd'>
        <xs:simpleType name='Size'><xs:restriction base='xs:boolean'/></xs:simpleType>
      </xs:override>",
     "<r>true</r>", "<r>7</r>", "xs:boolean"),
];

const OTHER: &str = "<xs:element name='r' type='Size'/>
    <xs:simpleType name='Size'><xs:restriction base='xs:int'/></xs:simpleType>";

fn run(attributes: &str, definitions: &str, instance: &str, arguments: &[&str]) -> Validation {
    validate(&[("s.xsd", attributes, definitions), ("other.xsd", "", OTHER)], instance, arguments)
}

#[test]
fn each_feature_works_without_a_flag() {
    for (name, definitions, good, bad, error) in FEATURES {
        run("", definitions, good, &[]).expect(name, "valid", &[]);
        run("", definitions, bad, &[]).expect_one(name, "invalid", error);
    }
}

#[test]
fn each_feature_is_named_when_the_version_is_1_0() {
    for (name, definitions, good, ..) in FEATURES {
        let validation = run("", definitions, good, &["--xsd-version", "1.0"]);
        assert_eq!(validation.verdict, "nonconforming", "{name}");
        assert!(validation.errors.contains("XML Schema 1.1"), "{name}: {validation:?}");
    }
}

#[test]
fn only_a_flag_or_the_root_makes_an_ordinary_schema_1_1() {
    let competing = "<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='a' minOccurs='0'/><xs:any processContents='skip'/>
        </xs:sequence><xs:assert vc:minVersion='1.2' test='false()'/></xs:complexType></xs:element>";
    run("", competing, "<r><b/></r>", &[]).expect("1.0", "nonconforming", &["xsd/cos-nonambig"]);
    run("", competing, "<r><b/></r>", &["--xsd-version", "1.1"]).expect("flag", "valid", &[]);
    run("vc:minVersion='1.1'", competing, "<r><b/></r>", &[]).expect("root", "valid", &[]);
}

#[test]
fn a_guarded_construct_leaves_the_schema_at_1_0() {
    let guarded = "<xs:element name='r' type='xs:int' vc:maxVersion='1.1'/>
        <xs:element name='r' type='xs:error' vc:minVersion='1.1'/>";
    run("", guarded, "<r>1</r>", &[]).expect("1.0", "valid", &[]);
    run("", guarded, "<r>1</r>", &["--xsd-version", "1.1"])
        .expect_one("1.1", "invalid", "xs:error");
}

#[test]
fn an_endless_assertion_obeys_the_time_limit() {
    let test = "test='every $a in 1 to 99999, $b in 1 to 99999 satisfies $a + $b gt 0'";
    for content in [
        format!("<xs:complexType><xs:assert {test}/></xs:complexType>"),
        format!(
            "<xs:simpleType><xs:restriction base='xs:string'><xs:assertion {test}/></xs:restriction></xs:simpleType>"
        ),
    ] {
        let definitions = format!("<xs:element name='r'>{content}</xs:element>");
        run("", &definitions, "<r/>", &["--timeout", "1"]).expect(
            &content,
            "undecided",
            &["limit/timeout"],
        );
    }
}

#[test]
fn default_attributes_apply_unless_a_type_declines() {
    let definitions = "<xs:attributeGroup name='common'><xs:attribute name='id' use='required'/></xs:attributeGroup>
        <xs:element name='r'><xs:complexType/></xs:element>
        <xs:element name='bare'><xs:complexType defaultAttributesApply='false'/></xs:element>";
    let run = |instance| run("defaultAttributes='common'", definitions, instance, &[]);
    run("<r/>").expect_one("applied", "invalid", "required attribute `id`");
    run("<bare/>").expect("declined", "valid", &[]);
}

#[test]
fn a_restriction_may_be_any_subset_of_its_base() {
    let restriction = |content: &str| {
        let definitions = format!(
            "<xs:element name='r'/>
             <xs:complexType name='B'><xs:choice maxOccurs='2'><xs:element name='a'/><xs:element name='b'/></xs:choice></xs:complexType>
             <xs:complexType name='R'><xs:complexContent><xs:restriction base='B'>{content}</xs:restriction></xs:complexContent></xs:complexType>"
        );
        run("vc:minVersion='1.1'", &definitions, "<r/>", &[])
    };
    restriction("<xs:all><xs:element name='b'/><xs:element name='a'/></xs:all>").expect(
        "subset",
        "valid",
        &[],
    );
    restriction("<xs:all><xs:element name='b' maxOccurs='2'/><xs:element name='a'/></xs:all>")
        .expect_one("superset", "nonconforming", "it allows `b` after `a` and `b`");
}
