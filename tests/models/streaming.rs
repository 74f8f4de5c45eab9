//! Instances that are streamed or deferred get exactly the report that they get when loaded whole.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{Sandbox, bare_schema, reference, rules};

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

fn list_schema() -> String {
    let content = "<xs:choice minOccurs='0' maxOccurs='unbounded'><xs:element name='n' type='xs:int'/><xs:any namespace='##other' processContents='lax'/></xs:choice>";
    bare_schema(
        "",
        &format!(
            "<xs:element name='list'><xs:complexType mixed='true'>{content}</xs:complexType></xs:element><xs:element name='other'/>"
        ),
    )
}

/// `--xinclude` changes nothing for these files, except that all of them are loaded whole.
#[track_caller]
fn assert_same_as_whole(sandbox: &Sandbox, command: &str) -> String {
    let [streamed, whole] =
        ["", "--xinclude"].map(|flag| sandbox.shell(&format!("{command} --format json {flag}")));
    assert_eq!(
        (streamed.status, &streamed.stdout),
        (whole.status, &whole.stdout),
        "{}",
        streamed.stderr
    );
    streamed.stdout
}

/// Content that a stream can check, and content that makes smlif start again with the tree.
fn contents() -> Vec<String> {
    let plain = [
        "<n>x</n>",
        "<n>1</m>",
        "<e:a xmlns:e='urn:e' xml:id='a'/><e:a xmlns:e='urn:e' xml:id='a'/>",
    ];
    let hinted = format!("<e:n xmlns:e='urn:e' {XSI} xsi:schemaLocation='urn:e ../e.xsd'>x</e:n>");
    let linked = reference("e:to", "gone.xml").replacen(' ', " xmlns:e='urn:e' ", 1);
    plain.into_iter().map(str::to_owned).chain([hinted, linked]).collect()
}

fn sandbox() -> Sandbox {
    let extension = bare_schema("targetNamespace='urn:e'", "<xs:element name='n' type='xs:int'/>");
    Sandbox::with(&[("m/s.xsd", &list_schema()), ("e.xsd", &extension)])
}

fn large(content: &str) -> String {
    let padding = format!("<n>1</n>{}\n", "text ".repeat(400)).repeat(1200);
    format!("<list>{padding}{content}</list>")
}

#[test]
#[cfg(unix)]
fn a_large_file_gets_the_same_report_from_a_path_and_from_a_pipe() {
    let sandbox = sandbox();
    for content in contents() {
        sandbox.write("m/big.xml", large(&content));
        assert!(
            assert_same_as_whole(&sandbox, "smlif validate m").contains(r#""line": 1201"#),
            "{content}"
        );
    }
    assert_same_as_whole(&sandbox, "cat m/big.xml | smlif validate - --schema m/s.xsd");
    sandbox.write("m/big.xml", large("<n>x</n>"));
    assert_same_as_whole(&sandbox, "cat m/big.xml | smlif validate - --schema m/s.xsd");
    assert_same_as_whole(&sandbox, "smlif validate m/big.xml");
    sandbox.write("m/r.sch", rules("list", "count(n) &lt; 1200"));
    assert!(assert_same_as_whole(&sandbox, "smlif validate m").contains("sch/assert"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_is_too_large_for_a_tree_names_the_check_that_needs_one() {
    let sandbox = Sandbox::with(&[
        ("big.xml", &large("").replace("</list>", "")),
        ("r.sch", &rules("list", "n")),
    ]);
    let run = sandbox.shell("truncate -s 1100M big.xml && smlif validate big.xml --rules r.sch");
    run.assert(2, "Schematron rules need the whole document in memory");
}

fn odd_files() -> Vec<String> {
    let whole = [
        "<other/>".to_owned(),
        "<project/>".to_owned(),
        String::new(),
        "<!DOCTYPE list [<!ENTITY e SYSTEM '090.xml'>]><list>&e;</list>".to_owned(),
        bare_schema("targetNamespace='urn:late'", "<xs:element name='late'/>"),
        rules("list", "false()"),
        format!("<list {XSI} xsi:noNamespaceSchemaLocation='s.xsd'><n/></list>"),
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'/>".to_owned(),
    ];
    contents().into_iter().map(|it| format!("<list>{it}</list>")).chain(whole).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..Default::default() })]

    #[test]
    #[cfg(unix)]
    fn many_small_files_get_the_same_report(
        odd in prop::collection::btree_map(60..100usize, select(odd_files()), 0..4),
        arguments in select(&["m", "m/*.xml --schema m/s.xsd"][..]),
    ) {
        let sandbox = sandbox();
        for number in 0..100 {
            sandbox.write(&format!("m/{number:03}.xml"), odd.get(&number).map_or("<list><n>1</n></list>", |it| it));
        }
        assert_same_as_whole(&sandbox, &format!("smlif validate {arguments}"));
    }
}
