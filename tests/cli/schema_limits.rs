//! Schemas that are deep, wide or built to explode: each ends in a verdict or in `limit/schema`.

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;

fn schema(body: &str) -> String {
    format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{body}</xs:schema>")
}

/// The report on `doc.xml` against `0.xsd`, which may refer to `1.xsd` and so on.
fn report(schemas: &[String], instance: &str, jobs: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    for (number, body) in schemas.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{number}.xsd")), schema(body)).unwrap();
    }
    std::fs::write(folder.path().join("doc.xml"), instance).unwrap();
    let arguments =
        ["validate", "doc.xml", "--schema", "0.xsd", "--format", "json", "--jobs", jobs];
    let output = cargo_bin_cmd!("smlif").current_dir(&folder).args(arguments).output().unwrap();
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["models"][0].take()
}

/// The verdict, then the codes.
fn outcome(schemas: &[String], instance: &str) -> String {
    let report = report(schemas, instance, "2");
    let codes = report["diagnostics"].as_array().unwrap().iter().map(|it| &it["code"]);
    let words = [&report["verdict"]].into_iter().chain(codes).map(|it| it.as_str().unwrap());
    words.collect::<Vec<_>>().join(" ")
}

const PAST_LIMIT: &str = "undecided limit/schema";

/// In a definition, `THIS` is its name and `NEXT` that of the one that it builds on. The last has
/// the name `END`.
#[rustfmt::skip]
const CHAINS: &[(&str, &str)] = &[
    ("<xs:simpleType name='THIS'><xs:restriction base='NEXT'/></xs:simpleType>", "<xs:simpleType name='END'><xs:restriction base='xs:int'/></xs:simpleType>"),
    ("<xs:simpleType name='THIS'><xs:union memberTypes='NEXT'/></xs:simpleType>", "<xs:simpleType name='END'><xs:restriction base='xs:int'/></xs:simpleType>"),
    ("<xs:complexType name='THIS'><xs:complexContent><xs:extension base='NEXT'><xs:sequence><xs:element name='THIS'/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>", "<xs:complexType name='END'/>"),
    ("<xs:group name='THIS'><xs:sequence><xs:group ref='NEXT'/></xs:sequence></xs:group>", "<xs:group name='END'><xs:sequence/></xs:group>"),
    ("<xs:attributeGroup name='THIS'><xs:attributeGroup ref='NEXT'/></xs:attributeGroup>", "<xs:attributeGroup name='END'/>"),
    ("<xs:element name='THIS' substitutionGroup='NEXT'/>", "<xs:element name='END'/>"),
];

fn chain(link: &str, end: &str, length: usize) -> Vec<String> {
    let links = (0..length)
        .map(|at| link.replace("THIS", &format!("n{at}")).replace("NEXT", &format!("n{}", at + 1)));
    links
        .chain([end.replace("END", &format!("n{length}")), "<xs:element name='r'/>".into()])
        .collect()
}

#[test]
fn long_chains_of_definitions_work_and_longer_ones_stop() {
    for (link, end) in CHAINS {
        assert_eq!(outcome(&[chain(link, end, 300).concat()], "<r/>"), "valid", "{link}");
        assert_eq!(outcome(&[chain(link, end, 10_000).concat()], "<r/>"), PAST_LIMIT, "{link}");
    }
}

#[test]
fn a_chain_is_too_long_whichever_end_comes_first() {
    for (link, end) in &CHAINS[..4] {
        let reversed: String = chain(link, end, 2000).into_iter().rev().collect();
        assert_eq!(outcome(&[reversed], "<r/>"), PAST_LIMIT, "{link}");
    }
}

#[test]
fn a_circle_of_definitions_is_one_error() {
    for (link, _) in CHAINS {
        let found = outcome(
            &[chain(link, &link.replace("THIS", "END").replace("NEXT", "n0"), 5).concat()],
            "<r/>",
        );
        assert!(
            found.starts_with("nonconforming xsd/") && found.matches('/').count() == 1,
            "{found}"
        );
    }
}

#[test]
fn definitions_that_double_at_every_step_stop() {
    for (link, end) in [
        (CHAINS[1].0.replace("NEXT", "NEXT NEXT"), CHAINS[1].1),
        (
            CHAINS[3].0.replace("<xs:group ref='NEXT'/>", &"<xs:group ref='NEXT'/>".repeat(2)),
            CHAINS[3].1,
        ),
    ] {
        assert_eq!(outcome(&[chain(&link, end, 100).concat()], "<r/>"), PAST_LIMIT, "{link}");
    }
}

#[test]
fn deep_groups_and_patterns_stop() {
    let groups = format!(
        "<xs:group name='g'>{}{}</xs:group>",
        "<xs:choice>".repeat(10_000),
        "</xs:choice>".repeat(10_000)
    );
    assert_eq!(outcome(&[groups], "<r/>"), PAST_LIMIT);
    for pattern in ["(".repeat(10_000) + &")".repeat(10_000), "((a{999}){999}){999}".into()] {
        let restriction = format!(
            "<xs:restriction base='xs:string'><xs:pattern value='{pattern}'/></xs:restriction>"
        );
        let element = format!(
            "<xs:element name='r'><xs:simpleType>{restriction}</xs:simpleType></xs:element>"
        );
        assert_eq!(outcome(&[element], "<r>a</r>"), PAST_LIMIT);
    }
}

#[test]
fn deeply_nested_local_elements_need_no_limit() {
    let open = "<xs:element name='r'><xs:complexType><xs:sequence minOccurs='0'>".repeat(5000);
    let close = "</xs:sequence></xs:complexType></xs:element>".repeat(5000);
    assert_eq!(outcome(&[open + &close], &("<r>".repeat(5000) + &"</r>".repeat(5000))), "valid");
}

#[test]
fn includes_may_form_a_circle_but_not_an_endless_chain() {
    let ring = |length: usize| {
        let include = |at| {
            format!(
                "<xs:include schemaLocation='{}.xsd'/><xs:element name='e{at}'/>",
                (at + 1) % length
            )
        };
        (0..length).map(include).collect::<Vec<_>>()
    };
    assert_eq!(outcome(&ring(50), "<e49/>"), "valid");
    assert!(outcome(&ring(1100), "<e0/>").starts_with("undecided limit/"));
}

#[test]
fn redefinitions_of_each_other_are_an_error() {
    let redefine = |other| {
        let simple = "<xs:simpleType name='t'><xs:restriction base='t'/></xs:simpleType>";
        format!("<xs:redefine schemaLocation='{other}.xsd'>{simple}</xs:redefine>")
    };
    assert!(outcome(&[redefine(1), redefine(0)], "<r/>").starts_with("nonconforming xsd/"));
    assert!(outcome(&[redefine(0)], "<r/>").starts_with("nonconforming xsd/"));
}

#[test]
fn huge_nested_bounds_are_counted_exactly() {
    let model = |inner: u64, outer: u64| {
        format!(
            "<xs:element name='r'><xs:complexType><xs:sequence minOccurs='3' maxOccurs='{outer}'>\
             <xs:element name='a' minOccurs='2' maxOccurs='{inner}'/></xs:sequence></xs:complexType></xs:element>"
        )
    };
    let children = |count| format!("<r>{}</r>", "<a/>".repeat(count));
    assert_eq!(outcome(&[model(u64::MAX, 4_000_000_000)], &children(20_000)), "valid");
    assert_eq!(outcome(&[model(100, 200)], &children(20_000)), "valid");
    assert_eq!(outcome(&[model(100, 200)], &children(20_001)), "invalid xsd/cvc-complex-type");
    assert_eq!(outcome(&[model(5, 20_000).replace("'3'", "'10000'")], &children(50_000)), "valid");
    assert_eq!(outcome(&[model(100, 200)], &children(5)), "invalid xsd/cvc-complex-type");
}

const TREE: &str = "<xs:element name='n'><xs:complexType>
      <xs:sequence><xs:element ref='n' minOccurs='0' maxOccurs='unbounded'/></xs:sequence>
      <xs:attribute name='key' type='xs:int'/><xs:attribute name='id' type='xs:ID'/>
    </xs:complexType>
    <xs:unique name='u'><xs:selector xpath='SELECTOR'/><xs:field xpath='@key'/></xs:unique>
  </xs:element>";

#[test]
fn keys_in_ten_thousand_nested_scopes() {
    let nested = |last: usize| {
        let open: String =
            (0..10_000).chain([last]).map(|key| format!("<n key='{key}'>")).collect();
        open + &"</n>".repeat(10_001)
    };
    let deep = [TREE.replace("SELECTOR", ".//n")];
    assert_eq!(outcome(&deep, &nested(10_000)), "valid");
    assert_eq!(outcome(&deep, &nested(1)), "invalid xsd/cvc-identity-constraint");
    assert_eq!(outcome(&[TREE.replace("SELECTOR", ". | .//n")], &nested(10_000)), PAST_LIMIT);
}

#[test]
fn a_large_document_gets_the_same_report_on_any_number_of_threads() {
    let record = |at: usize| match at % 5000 {
        1 => format!("<n key='x' id='i{at}'/>"),
        2 => format!("<n key='{at}' id='same'/>"),
        3 => "<n key='7'><m/></n>".to_owned(),
        _ => format!("<n key='{at}' id='i{at}'/>"),
    };
    let half =
        |from: usize| format!("<n>{}</n>", (from..from + 15_000).map(record).collect::<String>());
    let instance = format!("<n>{}{}</n>", half(0), half(15_000));
    let schemas = [TREE.replace("SELECTOR", ".//n")];
    let [alone, shared] = ["1", "4"].map(|jobs| report(&schemas, &instance, jobs));
    assert_eq!(alone["diagnostics"].as_array().unwrap().len(), 6 + 5 + 6 + 6);
    assert_eq!(alone, shared);
}
