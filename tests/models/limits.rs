//! Hostile and huge inputs end with an answer, under a cap of 2 GB of memory.
#![cfg(unix)]

use crate::support::{
    BASE, Run, Sandbox, bare_schema, embedded, located, package, reference, rules, schema,
};

fn capped(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.shell(&format!(
        "ulimit -v 2000000; exec smlif validate --format concise --jobs 2 {arguments}"
    ))
}

fn check(files: &[(&str, &str)]) -> Run {
    capped(&Sandbox::with(files), ".")
}

fn numbered(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

#[test]
fn two_million_nested_elements() {
    check(&[("a.xml", &("<a>".repeat(2_000_000) + &"</a>".repeat(2_000_000)))])
        .assert(2, "limit/xml");
}

#[test]
fn sixty_thousand_attributes() {
    check(&[("a.xml", &format!("<a{}/>", numbered(60_000, |n| format!(" a{n}=''"))))])
        .assert(2, "limit/xml");
}

#[test]
fn nested_entities() {
    let entities =
        numbered(12, |n| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(10)));
    check(&[("a.xml", &format!("<!DOCTYPE a [<!ENTITY e0 'ha'>{entities}]><a>&e12;</a>"))])
        .assert(2, "limit/entity");
}

#[test]
fn many_files_that_each_expand_a_little_less_than_they_may() {
    let (entity, uses) = ("x".repeat(5_000), "&e;".repeat(1_500));
    let text = format!("<!DOCTYPE a [<!ENTITY e '{entity}'>]><a>{uses}</a>");
    let sandbox = Sandbox::new();
    (0..400).for_each(|n| sandbox.write(&format!("{n}.xml"), &text));
    capped(&sandbox, ".").assert(2, "to the files of this model");
    capped(&sandbox, "?.xml").assert(0, "valid: 1 model, 10 documents");
}

#[test]
fn one_large_entity_used_many_times() {
    let text = format!(
        "<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>",
        "x".repeat(50_000),
        "&e;".repeat(50_000)
    );
    check(&[("a.xml", &text)]).assert(2, "limit/entity");
}

#[test]
fn ten_thousand_inherited_namespaces() {
    let text = numbered(10_000, |n| format!("<a xmlns:p{n}='urn:{n}'>")) + &"</a>".repeat(10_000);
    check(&[("a.xml", &text)]).assert(2, "limit/xml");
}

#[test]
fn seventy_thousand_distinct_namespaces_are_legitimate() {
    let documents = Vec::from_iter(
        (0..70_000).map(|n| embedded(&n.to_string(), &format!("<a><b xmlns='urn:{n}'/></a>"))),
    );
    check(&[(
        "p.xml",
        &package(BASE, "", &[embedded("s", &schema("<xs:element name='a'/>"))], &documents),
    )])
    .assert(0, "valid");
}

#[test]
fn a_cycle_through_a_hundred_thousand_documents() {
    let link = "<xs:element name='to' type='Link'/><xs:complexType name='Link' sml:acyclic='true'>
        <xs:complexContent><xs:extension base='Ref'/></xs:complexContent></xs:complexType>";
    let documents = Vec::from_iter(
        (0..100_000)
            .map(|n| embedded(&n.to_string(), &reference("to", &((n + 1) % 100_000).to_string()))),
    );
    let run = check(&[("p.xml", &package(BASE, "", &[embedded("s", &schema(link))], &documents))]);
    run.assert(1, "100000 references in all");
    assert!(run.stdout.len() < 2000);
}

#[test]
fn derivations_and_groups_ten_thousand_deep() {
    let derived = numbered(10_000, |n| {
        format!("<xs:simpleType name='T{n}'><xs:restriction base='T{}'/></xs:simpleType>", n + 1)
    });
    let last = "<xs:simpleType name='T10000'><xs:restriction base='xs:int'/></xs:simpleType>";
    let nested = format!(
        "<xs:complexType name='T'>{}{}</xs:complexType>",
        "<xs:sequence>".repeat(10_000),
        "</xs:sequence>".repeat(10_000)
    );
    let groups = numbered(10_000, |n| {
        format!(
            "<xs:group name='g{n}'><xs:sequence><xs:group ref='g{}'/></xs:sequence></xs:group>",
            n + 1
        )
    });
    for body in
        [derived + last, nested, groups + "<xs:group name='g10000'><xs:sequence/></xs:group>"]
    {
        check(&[("s.xsd", &bare_schema("", &body))]).assert(2, "limit/schema");
    }
}

#[test]
fn circular_schemas() {
    let naming =
        |how: &str, other: &str| bare_schema("", &format!("<xs:{how} schemaLocation='{other}'/>"));
    check(&[("a.xsd", &naming("include", "b.xsd")), ("b.xsd", &naming("include", "a.xsd"))])
        .assert(0, "valid");
    let redefined =
        check(&[("a.xsd", &naming("redefine", "b.xsd")), ("b.xsd", &naming("redefine", "a.xsd"))]);
    redefined.assert(0, "valid: 1 model, 2 documents");
}

#[test]
fn circular_rules() {
    let around = |body: &str| {
        format!("<schema xmlns='http://purl.oclc.org/dsdl/schematron'>{body}</schema>")
    };
    let extending = "<pattern><rule abstract='true' id='a'><extends rule='a'/></rule><rule context='*'><extends rule='a'/></rule></pattern>";
    for body in [
        "<include href='r.sch'/>",
        extending,
        "<let name='a' value='$b'/><let name='b' value='$a'/><pattern/>",
    ] {
        check(&[("r.sch", &around(body)), ("a.xml", "<a/>")]).assert(1, "sch/schema");
    }
}

#[test]
fn circular_catalogs() {
    let next = |other| {
        format!(
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><nextCatalog catalog='{other}'/></catalog>"
        )
    };
    check(&[
        ("a.xml", &next("b.xml")),
        ("b.xml", &next("a.xml")),
        ("s.xsd", &bare_schema("", "<xs:include schemaLocation='urn:x'/>")),
    ])
    .assert(0, "io/not-found");
}

#[test]
fn symbolic_link_loops() {
    let sandbox = Sandbox::with(&[("m/d/a.xml", "<a/>"), ("other/b.xml", "<b/>")]);
    for (link, target) in [
        ("m/d/up", ".."),
        ("m/top", ".."),
        ("m/out", "../other"),
        ("other/back", "../m"),
        ("m/twin.xml", "d/a.xml"),
    ] {
        std::os::unix::fs::symlink(target, sandbox.path(link)).unwrap();
    }
    capped(&sandbox, "m").assert(0, "2 documents");
    std::os::unix::fs::symlink("self.xml", sandbox.path("m/self.xml")).unwrap();
    capped(&sandbox, "m").assert(2, "io/unreadable");
}

#[test]
fn pipes_and_devices_are_not_opened() {
    let sandbox = Sandbox::with(&[("m/a.xml", "<a/>")]);
    sandbox.shell("mkfifo pipe m/pipe.xml m/pipe.txt").assert(0, "");
    capped(&sandbox, "m").assert(2, "a pipe or a device");
    for location in ["pipe", "/dev/zero"] {
        sandbox.write("p.xml", package("", "", &[], &[located("urn:a", location)]));
        capped(&sandbox, "p.xml --allow-read /dev").assert(2, "a pipe or a device");
    }
}

#[test]
fn rules_that_ask_for_endless_work_meet_the_timeout() {
    let test = "count(//*[count(//*[count(//*[count(following::*) > position()]) > count(current()/.. | preceding::*)]) > count(following::*)]) >= 0";
    let endless = "count(following::*[count(following::*[count(following::*[count(following::*) mod 2]) mod 2]) mod 2]) >= 0";
    let sandbox = Sandbox::with(&[
        ("a.xml", &format!("<a>{}</a>", "<b/>".repeat(5000))),
        ("r.sch", &rules("b", &format!("{endless} and {test}"))),
    ]);
    capped(&sandbox, ". --timeout 0.3").assert(2, "limit/timeout");
}

#[test]
#[cfg(target_os = "linux")]
fn input_that_is_within_every_limit_but_too_much_for_the_memory() {
    let text = format!("<a>{}</a>", "<b/>c".repeat(20_000));
    let sandbox = Sandbox::with(&[("a.xml", &text)]);
    let message = "Too long. ".repeat(1000);
    let rule =
        format!("<pattern><rule context='b'><assert test='0'>{message}</assert></rule></pattern>");
    for number in 0..5 {
        let rules = format!("<schema xmlns='http://purl.oclc.org/dsdl/schematron'>{rule}</schema>");
        sandbox.write(&format!("{number}.sch"), rules);
    }
    let run = sandbox.shell("ulimit -v 1000000; exec smlif validate --jobs 2 --format json .");
    run.assert(2, r#""code": "limit/memory""#);
}

#[test]
fn base_uris_that_grow_without_end() {
    let long = format!("xml:base='http://example.org/{}/'", "x".repeat(1_000_000));
    let documents = Vec::from_iter((0..10_000).map(|n| embedded(&n.to_string(), "<a/>")));
    check(&[(
        "p.xml",
        &package(&long, "", &[embedded("urn:s", &schema("<xs:element name='a'/>"))], &documents),
    )])
    .assert(2, "limit/xml");
    let nested = format!("<a xml:base='x/../'>{}", reference("to", "a.xml")).repeat(5_000)
        + &"</a>".repeat(5_000);
    check(&[(
        "a.xml",
        &nested.replace(crate::support::SML, "").replacen(
            "<a",
            &format!("<a {}", crate::support::SML),
            1,
        ),
    )])
    .assert(2, "limit/xml");
}

#[test]
fn keys_whose_scopes_all_select_everything() {
    let key = "<xs:element name='all'/><xs:element name='to'><xs:annotation><xs:appinfo>
        <sml:key name='k'><sml:selector xpath='f:deref(.)/none'/><sml:field xpath='@id'/></sml:key>
        </xs:appinfo></xs:annotation></xs:element>";
    check(&[
        ("s.xsd", &schema(key)),
        ("a.xml", &format!("<all>{}</all>", reference("to", "").repeat(20_000))),
    ])
    .assert(2, "limit/schema");
}
