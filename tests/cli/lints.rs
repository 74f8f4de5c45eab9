//! Each lint, on a small model with one planted mistake.

use std::fs;

use serde_json::Value;

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:sml="http://www.w3.org/ns/sml"
  xmlns:smlfn="http://www.w3.org/ns/sml-function" xmlns:sch="http://purl.oclc.org/dsdl/schematron"
  xmlns:n="urn:net" targetNamespace="urn:net" elementFormDefault="qualified">
<xs:complexType name="Link" sml:acyclic="true">
  <xs:sequence><xs:any processContents="lax" minOccurs="0"/></xs:sequence><xs:anyAttribute processContents="lax"/>
</xs:complexType>
<xs:element name="host"><xs:complexType>
  <xs:sequence><xs:element name="disk" type="xs:string" minOccurs="0" maxOccurs="9"/></xs:sequence>
  <xs:attribute name="address" type="xs:string"/><xs:attribute name="alias" type="xs:string"/></xs:complexType>
  <xs:unique name="disks"><xs:selector xpath="n:disk"/><xs:field xpath="."/></xs:unique>
</xs:element>
<xs:element name="site">
  <xs:annotation><xs:appinfo>
    <sml:unique name="addresses"><sml:selector xpath="smlfn:deref(n:member)"/><sml:field xpath="@address"/></sml:unique>
    <sch:schema><sch:ns prefix="n" uri="urn:net"/>
      <sch:pattern><sch:rule context="."><sch:assert test="n:member">Empty.</sch:assert></sch:rule></sch:pattern>
    </sch:schema>
  </xs:appinfo></xs:annotation>
  <xs:complexType><xs:sequence>
    <xs:element name="member" type="n:Link" maxOccurs="9" sml:targetRequired="true"/>
  </xs:sequence></xs:complexType>
</xs:element>
</xs:schema>"#;

const RULES: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><ns prefix="n" uri="urn:net"/>
<pattern><rule context="n:host[n:disk]"><assert test="@address">No address.</assert></rule><!--more--></pattern>
</schema>"#;

const SITE: &str = r#"<site xmlns="urn:net" xmlns:sml="http://www.w3.org/ns/sml">
<member sml:ref="true"><sml:uri>a.xml</sml:uri></member>
<member sml:ref='true'><sml:uri>b.xml</sml:uri></member>
</site>"#;

/// Runs a command on the model with each `(from, to)` replaced, and returns the status and output.
pub(crate) fn run(arguments: &[&str], edits: &[(&str, &str)]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("net.xsd", SCHEMA),
        ("rules.sch", RULES),
        ("site.xml", SITE),
        ("a.xml", "<host xmlns='urn:net' address='1'><disk>c</disk><disk>d</disk></host>"),
        ("b.xml", "<host xmlns='urn:net' address='2'/>"),
    ];
    for (from, _) in edits {
        assert!(files.iter().any(|(_, text)| text.contains(from)), "no file has {from}");
    }
    for (name, text) in files {
        let edited = edits.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        fs::write(folder.path().join(name), edited).unwrap();
    }
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let output = smlif.current_dir(folder.path()).args(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

/// Returns each diagnostic as its code, message and help.
fn diagnostics(edits: &[(&str, &str)]) -> Vec<String> {
    let report: Value =
        serde_json::from_str(&run(&["validate", ".", "--format=json"], edits).1).unwrap();
    let all = report["models"][0]["diagnostics"].as_array().unwrap().iter();
    all.map(|it| ["code", "message", "help"].map(|key| it[key].as_str().unwrap_or("")).join(" "))
        .collect()
}

#[track_caller]
fn assert_lints(code: &str, cases: &[(&str, &str, &str)]) {
    for &(from, to, words) in cases {
        let found = diagnostics(&[(from, to)]);
        assert!(
            matches!(&found[..], [only] if only.starts_with(code) && only.contains(words)),
            "{to}: {found:#?}"
        );
    }
}

#[test]
fn sound_variations_get_no_lint() {
    let another = |context: &str| format!("<rule context='{context}'><assert test='1'/></rule>");
    for edit in [
        ("<!--more-->", ""),
        ("<!--more-->", &another("n:host")),
        ("<!--more-->", &another("n:host[@alias]/n:disk")),
        ("<!--more-->", &another("n:router")),
        (r#"xpath="@address""#, r#"xpath="@alias""#),
        (r#"xpath="n:disk""#, r#"xpath=".//n:disk | n:tape""#),
        ("sml:ref='true'", "sml:ref='false'"),
        ("<site ", "<site xmlns:t='http://www.w3.org/2001/XMLSchema#' "),
    ] {
        assert_eq!(diagnostics(&[edit]), [""; 0], "{edit:?}");
    }
}

#[test]
fn an_element_that_is_no_reference() {
    assert_lints(
        "lint/not-a-reference",
        &[
            ("sml:ref='true'", "", "it has no `sml:ref`"),
            ("sml:ref='true'", "ref='true'", "`ref` is not SML's"),
            ("sml:ref='true'", "sml:Ref='true'", "`sml:Ref` is not SML's"),
            ("sml:ref='true'", "i:ref='true' xmlns:i='http://www.w3.org/ns/sml-if'", "`i:ref`"),
            ("sml:ref='true'><sml:uri>b.xml</sml:uri>", "sml:uri='b.xml'>", "as an attribute"),
            ("sml:ref='true'><sml:uri>b.xml</sml:uri>", "href='b.xml'>", "`sml:targetRequired`"),
        ],
    );
}

#[test]
fn a_near_miss_of_a_namespace() {
    assert_lints(
        "lint/namespace",
        &[
            (r#"ns/sml">"#, r#"ns/SML/">"#, "exactly `http://www.w3.org/ns/sml`"),
            ("sch=\"http://purl.oclc.org/dsdl", "sch=\"https://purl.oclc.org/dsdl", "Schematron's"),
        ],
    );
}

#[test]
fn a_context_that_misses_the_documents_names() {
    assert_lints(
        "lint/unmatched-context",
        &[
            ("n:host[n:disk]", "host[disk]", "write `n:host[n:disk]`"),
            ("n:host[n:disk]", "n:host[disk]", "write `n:host[n:disk]`"),
            ("n:host[n:disk]", "n:hots", "write `n:host`"),
            ("n:host[n:disk]", "n:host[address]", "write `n:host[@address]`"),
            ("n:host[n:disk]", "n:host[@n:address]", "write `n:host[@address]`"),
            (r#"<ns prefix="n" uri="urn:net""#, r#"<ns prefix="n" uri="urn:net/""#, "to `urn:net`"),
            (r#"context=".""#, r#"context="n:site""#, "write `.`"),
            (r#"context=".""#, r#"context="n:site/n:member""#, "write `n:member`"),
            (r#"context=".""#, r#"context="member""#, "write `n:member`"),
        ],
    );
}

#[test]
fn a_rule_that_never_gets_a_node() {
    let later = "<rule context='n:host[n:disk][@alias]'><assert test='1'/></rule>";
    assert_lints("lint/shadowed-rule", &[("<!--more-->", later, "pattern of its own")]);
    assert_lints("lint/unused-rules", &[("n:host[n:disk]", "n:router", "any node of 3 documents")]);
}

#[test]
fn a_large_rule_set_may_name_what_the_documents_lack() {
    let rule = |name: String| format!("<rule context='{name}'><assert test='1'/></rule>");
    let names =
        (0..30).map(|n| format!("n:part{n}")).chain(["n:hosts", "n:part1"].map(String::from));
    assert_eq!(diagnostics(&[("<!--more-->", &names.map(rule).collect::<String>())]), [""; 0]);
}

#[test]
fn a_key_that_selects_nothing() {
    let selector = "smlfn:deref(n:member)";
    assert_lints(
        "lint/empty-key",
        &[
            (selector, "smlfn:deref(member)", "write `smlfn:deref(n:member)`"),
            (selector, "n:member", "write the selector as `smlfn:deref(n:member)`"),
            (selector, "n:member/n:disk", "write `smlfn:deref(n:member)/n:disk`"),
            (selector, "smlfn:deref(n:member)/n:host", "write `smlfn:deref(n:member)`"),
            (r#"xpath="@address""#, r#"xpath="@adress""#, "write `@address`"),
            (r#"xpath="@address""#, r#"xpath="address""#, "write `@address`"),
            (r#"xpath="@address""#, r#"xpath="@ip""#, "no schema or instance has `ip`"),
            (r#"xpath="n:disk""#, r#"xpath="disk""#, "write `n:disk`"),
            (r#"xpath="n:disk""#, r#"xpath="n:host/n:disk""#, "allows no `host`"),
            (r#"xpath=".""#, r#"xpath="@size""#, "the field of `disks`"),
        ],
    );
}

#[test]
fn a_constraint_that_nothing_reads() {
    for (edits, words) in [
        (
            &[("<xs:appinfo>", "<xs:appinfo><all>"), ("</xs:appinfo>", "</all></xs:appinfo>")][..],
            "inside `all`",
        ),
        (
            &[
                ("sml:unique", "xs:unique"),
                ("sml:selector", "xs:selector"),
                ("sml:field", "xs:field"),
            ],
            "inside `xs:appinfo`",
        ),
        (&[("sml:unique", "unique")], "not in SML's namespace"),
        (&[("sml:acyclic", "n:acyclic")], "write `sml:acyclic`"),
        (&[("<sch:", "<"), ("</sch:", "</")], "not in Schematron's namespace"),
    ] {
        let found = diagnostics(edits);
        let is_expected =
            |it: &String| it.starts_with("lint/ignored-constraint") && it.contains(words);
        assert!(matches!(&found[..], [only] if is_expected(only)), "{edits:?}: {found:#?}");
    }
    let on_owner = r#"name="site" sml:targetElement="n:host""#;
    assert_lints("lint/unused-constraint", &[(r#"name="site""#, on_owner, "such as `member`")]);
}

#[test]
fn a_repeated_xml_id() {
    let edits = [
        ("<member ", "<member xml:id='m' "),
        ("anyAttribute processContents=\"lax\"", "anyAttribute processContents=\"skip\""),
    ];
    let found = diagnostics(&edits);
    assert!(matches!(&found[..], [only] if only.starts_with("lint/duplicate-id")), "{found:#?}");
}

#[test]
fn only_a_gate_that_names_lints_fails_on_them() {
    let status =
        |flags: &[&str]| run(&[&["validate", "."], flags].concat(), &[("sml:ref='true'", "")]).0;
    assert_eq!(status(&["--deny=warnings"]), 0);
    assert_eq!(status(&["--deny=lint/"]), 1);
    assert_eq!(status(&["--deny=lint/", "--allow=lint/not-a-reference"]), 0);
}
