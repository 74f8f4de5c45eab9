//! Schematron from the command line: SVRL, translations, and `smlif query`.

use std::fs;

const RULES: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" xml:lang="en"
        xmlns:sml="http://www.w3.org/ns/sml" xmlns:t="words.xml">
  <title>Hosts</title>
  <ns prefix="n" uri="urn:network"/>
  <pattern id="backups">
    <rule context="n:host[@backup]" id="backed-up">
      <assert id="exists" role="warning" test="//n:host[@id = current()/@backup]" subject="@backup"
              diagnostics="known" sml:locid="t:gone">There is no host <value-of select="@backup"/>.</assert>
    </rule>
  </pattern>
  <diagnostics>
    <diagnostic id="known">There are <value-of select="count(//n:host)"/> hosts.</diagnostic>
  </diagnostics>
</schema>"#;

const HOSTS: &str = r#"<hosts xmlns="urn:network" xmlns:sml="http://www.w3.org/ns/sml">
  <host id="a" backup="b"/>
  <host id="b" backup="]]&gt;&lt;c/&gt;&#x9B;"/>
  <peer sml:ref="true"><sml:uri>far.xml</sml:uri></peer>
</hosts>"#;

const WORDS: &str = r#"<words xmlns:sch="http://purl.oclc.org/dsdl/schematron">
  <word id="gone" xml:lang="fr">Il manque un hôte à <sch:value-of select="@id"/>.</word>
</words>"#;

const LIMIT: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <include xmlns="http://www.w3.org/1999/XSL/Transform" href="library.xsl"/>
  <ns prefix="n" uri="urn:network"/>
  <let name="most" value="9"/>
  <pattern><rule context="n:hosts"><assert test="count(n:host) &lt;= $most">
    Over <value-of select="$most"/> in <value-of select="n:city()"/>,
    says <value-of select="unparsed-text('note.txt')"/>.
  </assert></rule></pattern>
</schema>"#;

const CODES: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <pattern><rule context="*"><assert test="name() = document('gone.xml')//code"/></rule></pattern>
</schema>"#;

const LIBRARY: &str = r#"<stylesheet xmlns="http://www.w3.org/1999/XSL/Transform" version="2.0"
    xmlns:n="urn:network">
  <function name="n:city"><sequence select="doc('far.xml')//@*:city"/></function>
</stylesheet>"#;

/// The exit status, standard output and standard error.
fn smlif(arguments: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("rules.sch", RULES),
        ("hosts.xml", HOSTS),
        ("words.xml", WORDS),
        ("far.xml", "<far xmlns:f='urn:far' f:city='Oslo'/>"),
        ("broken.xml", "<a>"),
        ("limit.sch", LIMIT),
        ("codes.sch", CODES),
        ("library.xsl", LIBRARY),
        ("note.txt", "the note"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let output = smlif.current_dir(folder.path()).args(arguments).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

#[test]
fn svrl_has_the_findings_and_every_other_error() {
    let (status, out, _) =
        smlif(&["validate", "hosts.xml", "broken.xml", "--rules=rules.sch", "--format=svrl"]);
    assert_eq!(status, 1);
    roxmltree::Document::parse(&out).unwrap();
    insta::assert_snapshot!(out.replace(env!("CARGO_PKG_VERSION"), "VERSION"));
}

#[test]
fn an_svrl_location_selects_its_node() {
    let (_, out, _) = smlif(&["validate", "hosts.xml", "--rules=rules.sch", "--format=svrl"]);
    let svrl = roxmltree::Document::parse(&out).unwrap();
    let location = svrl.descendants().find_map(|it| it.attribute("location")).unwrap();
    let (_, out, _) = smlif(&["query", location, "hosts.xml"]);
    assert_eq!(out, "hosts.xml:3:16: attribute backup `]]><c/>\\u{9b}`\n");
}

#[test]
fn roles_and_translations_apply_in_a_package_too() {
    let (_, package, _) =
        smlif(&["pack", "hosts.xml", "--rules=rules.sch", "--no-validate", "-o-"]);
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let folder = tempfile::tempdir().unwrap();
    smlif.current_dir(folder.path()).args(["validate", "-", "--lang=fr", "--honor-roles"]);
    let output = smlif.write_stdin(package).output().unwrap();
    let out = String::from_utf8(output.stdout).unwrap();
    assert!(out.contains("warning[sch/assert]: [exists] Il manque un hôte à b."), "{out}");
    assert!(output.status.success());
}

#[test]
fn query_follows_references_with_the_documents_prefixes() {
    let (status, out, _) =
        smlif(&["query", "smlfn:deref(//*[@sml:ref])/@f:city", "hosts.xml", "far.xml"]);
    assert_eq!((status, out.as_str()), (0, "far.xml:1:24: attribute f:city `Oslo`\n"));
}

#[test]
fn query_evaluates_as_a_rule_does() {
    let (_, out, _) = smlif(&[
        "query",
        "$all[@id = current()/@backup]",
        "hosts.xml",
        "--context=//n:host",
        "--let=all=../*",
        "--ns=n=urn:network",
    ]);
    assert_eq!(
        out,
        "hosts.xml:2:3: 1 node\n  hosts.xml:3:3: element host\nhosts.xml:3:3: 0 nodes\n"
    );
}

#[test]
fn query_says_why_it_has_no_answer() {
    for (expression, file, status, words) in [
        ("//host", "hosts.xml", 0, "--ns d=urn:network"),
        ("//n:host", "hosts.xml", 2, "--ns n=URI"),
        ("count(", "hosts.xml", 2, "XPATH:1:6"),
        ("1", "broken.xml", 2, "xml/malformed"),
    ] {
        let found = smlif(&["query", expression, file]);
        assert_eq!((found.0, found.1.as_str()), (status, ""), "{expression}");
        assert!(found.2.contains(words), "{}", found.2);
    }
}

#[test]
fn iso_svrl_has_no_extensions() {
    let (status, out, _) =
        smlif(&["validate", "hosts.xml", "broken.xml", "--rules=rules.sch", "--format=svrl-iso"]);
    assert_eq!(status, 1);
    assert!(!out.contains("smlif:") && !out.contains("metadata"), "{out}");
    insta::assert_snapshot!(out);
}

#[test]
fn a_json_finding_has_its_labels() {
    let (_, out, _) = smlif(&["validate", "hosts.xml", "--rules=rules.sch", "--format=json"]);
    let report: serde_json::Value = serde_json::from_str(&out).unwrap();
    let finding = &report["models"][0]["diagnostics"][0];
    let labels = ["id", "role", "flag"].map(|key| finding.get(key).unwrap().as_str());
    assert_eq!(labels, [Some("exists"), Some("warning"), None]);
}

#[test]
fn a_reference_to_a_file_that_was_not_named_says_so() {
    let (_, out, _) = smlif(&["validate", "hosts.xml", "--rules=rules.sch"]);
    assert!(out.contains("that file exists, but was not named"), "{out}");
}

#[test]
fn a_finding_that_is_marked_as_a_warning_names_the_flag_for_that() {
    let mentions = |flags: &[&str]| {
        let (status, out, _) =
            smlif(&[&["validate", "hosts.xml", "--rules=rules.sch"], flags].concat());
        (status, out.contains("--honor-roles"))
    };
    assert_eq!(mentions(&[]), (1, true));
    assert_eq!(mentions(&["--honor-roles"]), (0, false));
}

#[test]
fn an_unknown_parameter_is_a_usage_error() {
    let (status, _, err) = smlif(&["validate", "hosts.xml", "--rules=limit.sch", "--param=mots=1"]);
    assert!(status == 2 && err.contains("did you mean `most`?"), "{err}");
}

#[test]
fn a_package_holds_the_parameter_and_what_the_rules_include_and_read() {
    let (_, package, _) = smlif(&[
        "pack",
        "hosts.xml",
        "--rules=limit.sch",
        "--param=most=1",
        "--no-validate",
        "-o-",
    ]);
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let folder = tempfile::tempdir().unwrap();
    smlif.current_dir(folder.path()).args(["validate", "-", "--format=concise"]);
    let out = String::from_utf8(smlif.write_stdin(package).output().unwrap().stdout).unwrap();
    assert!(out.contains("error[sch/assert] Over 1 in Oslo, says the note."), "{out}");
}

#[test]
fn a_missing_code_list_is_one_error_in_the_rules_and_leaves_each_instance_unchecked() {
    let (status, out, _) =
        smlif(&["validate", "far.xml", "words.xml", "--rules=codes.sch", "--format=json"]);
    let model = &serde_json::from_str::<serde_json::Value>(&out).unwrap()["models"][0];
    let all = model["diagnostics"].as_array().unwrap().iter();
    let errors: Vec<_> = all
        .filter(|it| it["severity"] == "error")
        .map(|it| format!("{} {}", it["code"], it["file"]))
        .collect();
    assert_eq!((status, errors), (2, vec![r#""sch/evaluation" "codes.sch""#.to_owned()]), "{out}");
    assert_eq!(model["unchecked"].as_array().unwrap().len(), 2);
}
