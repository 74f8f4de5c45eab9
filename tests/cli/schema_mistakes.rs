//! The mistakes that people make most, each put into a valid order or its schema. Each gives one
//! error, which says how to fix it.

use assert_cmd::cargo::cargo_bin_cmd;

const INSTANCE: &str = include_str!("../../fixtures/order/order.xml");
const SCHEMA: &str = include_str!("../../fixtures/order/order.xsd");

/// A name, a text, and what replaces it.
type Mistake = (&'static str, &'static str, &'static str);

#[rustfmt::skip]
const IN_INSTANCE: &[Mistake] = &[
    ("no namespace", r#"xmlns="urn:example:shop" "#, ""),
    ("child in no namespace", "<customer>", r#"<customer xmlns="">"#),
    ("misspelt element", "<placed>2024-03-09</placed>", "<plaecd>2024-03-09</plaecd>"),
    ("unknown element", "</born>", "</born><email>ada@example.org</email>"),
    ("missing element", "<quantity>2</quantity>", ""),
    ("missing last element", "<price>12</price>", ""),
    ("missing choice", "<pickup>Harbour Street</pickup>", ""),
    ("wrong order", "<quantity>2</quantity>\n      <price>4.50</price>", "<price>4.50</price>\n      <quantity>2</quantity>"),
    ("repeated element", "</placed>", "</placed><placed>2024-03-10</placed>"),
    ("both branches of a choice", "</pickup>", "</pickup><delivery>Mill Lane</delivery>"),
    ("text among elements", "<lines>", "<lines>two items"),
    ("markup in text", "Ada Okafor", "Ada <b>Okafor</b>"),
    ("missing attribute", r#" number="2""#, ""),
    ("misspelt attribute", "status=", "Status="),
    ("misspelt enumeration value", r#""open""#, r#""canceled""#),
    ("local date", "2024-03-09", "09/03/2024"),
    ("impossible date", "2024-03-09", "2023-02-29"),
    ("empty optional element", "<born>1990-05-17</born>", "<born/>"),
    ("nil without nillable", "<born>1990-05-17</born>", r#"<born xsi:nil="true"/>"#),
    ("decimal comma", "4.50", "4,50"),
    ("number out of range", "<quantity>2", "<quantity>0"),
    ("text too long", "Ada Okafor", "Adaeze Chiamaka Okafor"),
    ("pattern not matched", "TE-204", "te204"),
    ("spaces around a code", "TE-204", " TE-204 "),
    ("abstract type", r#" xsi:type="Card""#, ""),
    ("misspelt xsi:type", r#""Card""#, r#""card""#),
    ("duplicate key", r#"number="2""#, r#"number="01""#),
    ("dangling keyref", r#"line="1""#, r#"line="3""#),
];

#[rustfmt::skip]
const IN_SCHEMA: &[Mistake] = &[
    ("built-in type without prefix", r#"type="xs:decimal""#, r#"type="decimal""#),
    ("misspelt type", r#"type="Customer""#, r#"type="Costumer""#),
    ("element reference to a type", r#"name="customer" type="Customer""#, r#"ref="Customer""#),
    ("attribute inside the sequence", r#"type="Name"/>"#, r#"type="Name"/><xs:attribute name="title"/>"#),
    ("maxOccurs on a global element", r#"type="Order""#, r#"type="Order" maxOccurs="2""#),
    ("minOccurs without maxOccurs", r#"maxOccurs="unbounded""#, r#"minOccurs="2""#),
    ("ambiguous wildcard", r#"type="xs:date" minOccurs="0"/>"#, r#"type="xs:date" minOccurs="0"/><xs:any/>"#),
    ("pattern of another dialect", r"[A-Z]{2}-", r"(?i)[A-Z]{2}-"),
    ("import that is not there", r#"<xs:element name="order" type="Order">"#,
        r#"<xs:import namespace="urn:post" schemaLocation="post.xsd"/>
  <xs:element name="from" type="p:Address" xmlns:p="urn:post"/>
  <xs:element name="zip" type="p:Code" xmlns:p="urn:post"/>
  <xs:element name="order" type="Order">"#),
];

fn report(instance: &str, schema: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("order.xml"), instance).unwrap();
    std::fs::write(folder.path().join("order.xsd"), schema).unwrap();
    let mut command = cargo_bin_cmd!("smlif");
    command.current_dir(&folder).args(["validate", "order.xml", "--schema", "order.xsd"]);
    String::from_utf8(command.output().unwrap().stdout).unwrap()
}

/// Returns the reports without their summary lines, under their names.
fn reports(mistakes: &[Mistake], original: &str, report: impl Fn(&str) -> String) -> String {
    let sections = mistakes.iter().map(|(name, right, wrong)| {
        assert_eq!(original.matches(right).count(), 1, "{name}");
        let report = report(&original.replace(right, wrong));
        let (diagnostic, _summary) = report.trim_end().rsplit_once('\n').unwrap();
        assert_eq!(diagnostic.matches("error[").count(), 1, "{name}: {report}");
        format!("# {name}\n{diagnostic}\n")
    });
    sections.collect()
}

#[test]
fn the_order_itself_is_valid() {
    assert!(report(INSTANCE, SCHEMA).starts_with("valid"));
}

#[test]
fn in_instances() {
    insta::assert_snapshot!(reports(IN_INSTANCE, INSTANCE, |instance| report(instance, SCHEMA)));
}

#[test]
fn in_schemas() {
    insta::assert_snapshot!(reports(IN_SCHEMA, SCHEMA, |schema| report(INSTANCE, schema)));
}
