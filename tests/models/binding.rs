//! Which schema and which rules each instance of an untidy folder gets.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use smlif::Verdict::{self, Invalid, Nonconforming, Undecided, Valid};

use crate::support::{Sandbox, assert_finds, bare_schema, rules};

const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;
const BAD_VALUE: &str = "xsd/cvc-datatype-valid";

/// A schema for `urn:t` whose one element has a built-in type.
pub(crate) fn version(type_name: &str) -> String {
    bare_schema("targetNamespace='urn:t'", &format!("<xs:element name='a' type='xs:{type_name}'/>"))
}

pub(crate) fn instance(value: &str) -> String {
    format!("<a xmlns='urn:t'>{value}</a>")
}

fn hinted(location: &str, value: &str) -> String {
    format!("<a xmlns='urn:t' {XSI} xsi:schemaLocation='urn:t {location}'>{value}</a>")
}

/// Checks the folder `m`, and that its package finds the same.
#[track_caller]
fn assert_folder(files: &[(&str, &str)], verdict: Verdict, codes: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with(files);
    let report = if verdict == Undecided {
        sandbox.validate("m")
    } else {
        sandbox.assert_packs_faithfully("m")
    };
    assert_finds(&report, verdict, codes);
    sandbox
}

#[test]
fn the_nearest_version_wins_with_one_warning_for_its_group() {
    let files = [
        ("m/v1/s.xsd", &*version("int")),
        ("m/v2/s.xsd", &version("date")),
        ("m/v1/data/a.xml", &instance("1")),
        ("m/v1/data/b.xml", &instance("x")),
    ];
    let sandbox = assert_folder(&files, Invalid, &["if/nearest-binding", BAD_VALUE]);
    sandbox.run("validate m").assert(1, r#"documents = ["v1/data/**"]"#);
    sandbox.run("inspect m").assert(0, "this one is the nearest");
}

#[test]
fn a_folder_named_after_a_version_finds_that_version() {
    let files = [
        ("m/xsd/1.0/s.xsd", &*version("int")),
        ("m/xsd/2.0/s.xsd", &version("date")),
        ("m/tests/v2.0/a.xml", &instance("2020-01-01")),
    ];
    assert_folder(&files, Valid, &["if/nearest-binding"]);
}

#[test]
fn a_tie_is_undecided_and_its_advice_settles_it() {
    let files = [
        ("m/p/s.xsd", &*version("int")),
        ("m/q/s.xsd", &version("date")),
        ("m/a.xml", &instance("1")),
        ("m/b.xml", &instance("2")),
    ];
    let sandbox = assert_folder(&files, Undecided, &["if/ambiguous-binding"]);
    let report = sandbox.validate("m");
    assert_eq!((report.checked_instances, report.unchecked.len()), (0, 2));
    sandbox
        .write("m/smlif.toml", report.diagnostics[0].help().unwrap().split_once('\n').unwrap().1);
    assert_finds(&sandbox.validate("m"), Valid, &[]);
}

#[test]
fn copies_are_no_choice() {
    assert_folder(
        &[
            ("m/p/s.xsd", &version("int")),
            ("m/q/s.xsd", &version("int")),
            ("m/a.xml", &instance("x")),
        ],
        Invalid,
        &[BAD_VALUE],
    );
}

#[test]
fn a_remote_hint_is_served_by_the_copy_whose_path_ends_like_it() {
    let files = [
        ("m/example.invalid/1/s.xsd", &*version("int")),
        ("m/example.invalid/2/s.xsd", &version("date")),
        ("m/a.xml", &hinted("https://example.invalid/1/s.xsd", "1")),
        ("m/b.xml", &hinted("https://example.invalid/2/s.xsd", "1")),
    ];
    assert_folder(&files, Invalid, &[BAD_VALUE]);
}

#[test]
fn remote_includes_and_imports_are_served_by_each_versions_own_files() {
    let main = bare_schema(
        "targetNamespace='urn:t' xmlns:u='urn:u'",
        "<xs:include schemaLocation='http://example.invalid/empty.xsd'/><xs:import namespace='urn:u' schemaLocation='http://example.invalid/u.xsd'/><xs:element name='a' type='u:T'/>",
    );
    let types = |base| {
        bare_schema(
            "targetNamespace='urn:u'",
            &format!("<xs:simpleType name='T'><xs:restriction base='xs:{base}'/></xs:simpleType>"),
        )
    };
    let files = [
        ("m/empty.xsd", &*bare_schema("", "")),
        ("m/1/s.xsd", &main),
        ("m/1/u.xsd", &types("int")),
        ("m/1/a.xml", &hinted("s.xsd", "1")),
        ("m/2/s.xsd", &main),
        ("m/2/u.xsd", &types("date")),
        ("m/2/a.xml", &hinted("s.xsd", "1")),
        ("m/unused/s.xsd", &main),
        ("m/unused/u.xsd", &types("time")),
    ];
    assert_folder(&files, Invalid, &[BAD_VALUE]);
}

#[test]
fn rivals_that_one_schema_includes_are_its_error() {
    let both = bare_schema(
        "targetNamespace='urn:t'",
        "<xs:include schemaLocation='1.xsd'/><xs:include schemaLocation='2.xsd'/>",
    );
    let files = [
        ("m/s.xsd", &*both),
        ("m/1.xsd", &version("int")),
        ("m/2.xsd", &version("date")),
        ("m/a.xml", &instance("1")),
    ];
    assert_folder(&files, Nonconforming, &["xsd/sch-props-correct"]);
}

#[test]
fn a_schema_among_rivals_gets_the_folders_schemas_for_other_namespaces() {
    let open = |name| {
        bare_schema(
            "targetNamespace='urn:t'",
            &format!("<xs:element name='a'/><xs:element name='{name}'/>"),
        )
    };
    let files = [
        ("m/s.xsd", &*open("new")),
        ("m/old/s.xsd", &open("old")),
        (
            "m/ext/e.xsd",
            &bare_schema("targetNamespace='urn:e'", "<xs:element name='n' type='xs:int'/>"),
        ),
        ("m/a.xml", &hinted("s.xsd", "<n xmlns='urn:e'>x</n>")),
    ];
    assert_folder(&files, Invalid, &[BAD_VALUE]);
}

#[test]
fn a_broken_schema_blocks_only_the_instances_that_need_it() {
    let broken = bare_schema("targetNamespace='urn:u'", "<xs:element name='u' type='xs:nope'/>");
    for (text, code) in [
        (&*broken, "xsd/src-resolve"),
        ("<xs:schema", "xml/malformed"),
        ("<html/>", "xsd/s4s-elt-invalid"),
    ] {
        let files = [
            ("m/s.xsd", &*version("int")),
            ("m/u.xsd", text),
            ("m/a.xml", &instance("x")),
            ("m/u.xml", "<u xmlns='urn:u'/>"),
        ];
        let report = Sandbox::with(&files).assert_packs_faithfully("m");
        let codes = crate::support::codes(&report);
        assert!(codes.len() == 2 && codes.contains(&BAD_VALUE), "{code}: {codes:?}");
        assert_eq!((report.verdict, report.checked_instances), (Nonconforming, 1));
        assert!(report.unchecked[0].file().ends_with("u.xml"));
    }
}

#[test]
fn schemas_that_rely_on_being_composed_survive_a_broken_neighbour() {
    let files = [
        ("m/a.xsd", &*bare_schema("", "<xs:element name='a' type='T'/>")),
        (
            "m/t.xsd",
            &bare_schema(
                "",
                "<xs:simpleType name='T'><xs:restriction base='xs:int'/></xs:simpleType>",
            ),
        ),
        ("m/z.xsd", &bare_schema("", "<xs:element name='z' type='T' nillable='maybe'/>")),
        ("m/a.xml", "<a>x</a>"),
    ];
    let report = Sandbox::with(&files).assert_packs_faithfully("m");
    assert_eq!(
        (report.diagnostics.len(), report.checked_instances),
        (2, 1),
        "{:#?}",
        report.diagnostics
    );
}

#[test]
fn rule_files_of_one_name_are_rivals_where_the_schemas_are() {
    let files = [
        ("m/1/s.xsd", &*version("int")),
        ("m/1/r.sch", &rules("*", ". = 1")),
        ("m/1/a.xml", &hinted("s.xsd", "1")),
        ("m/2/s.xsd", &version("string")),
        ("m/2/r.sch", &rules("*", ". = 2")),
        ("m/2/a.xml", &hinted("s.xsd", "1")),
    ];
    assert_folder(&files, Invalid, &["if/nearest-binding", "if/nearest-binding", "sch/assert"]);
}

#[test]
fn each_foreign_vocabulary_is_one_error() {
    let pom = format!(
        "<project xmlns='urn:maven' {XSI} xsi:schemaLocation='urn:maven https://example.invalid/m.xsd'/>"
    );
    let files = [
        ("m/s.xsd", &*version("int")),
        ("m/pom.xml", &pom),
        ("m/lib/pom.xml", &pom),
        ("m/phpunit.xml", "<phpunit/>"),
    ];
    assert_folder(&files, Invalid, &["xsd/cvc-elt"; 2])
        .run("validate m")
        .assert(1, "`exclude` or `no-schema`");
}

#[test]
fn a_dead_hint_matters_only_if_its_namespace_is_used() {
    let with = |content| {
        format!("<a xmlns='urn:t' {XSI} xsi:schemaLocation='urn:e gone.xsd'>{content}</a>")
    };
    assert_folder(&[("m/s.xsd", &version("anyType")), ("m/a.xml", &with(""))], Valid, &[]);
    assert_folder(
        &[("m/s.xsd", &version("anyType")), ("m/a.xml", &with("<n xmlns='urn:e'/>"))],
        Undecided,
        &["io/hint"],
    );
}

#[test]
fn named_rules_make_a_dead_hint_one_warning() {
    let sandbox = Sandbox::with(&[
        ("a.xml", &hinted("gone.xsd", "1")),
        ("b.xml", &hinted("gone.xsd", "2")),
        ("r.sch", &rules("*", "true()")),
    ]);
    sandbox.run("validate a.xml b.xml --rules r.sch").assert(0, "1 warning, 2 instances checked");
    sandbox.run("validate a.xml b.xml --rules r.sch --no-hints").assert(0, "0 warnings");
}

#[test]
fn schemas_and_rules_can_be_named_by_their_folder() {
    let sandbox = Sandbox::with(&[
        ("xsd/1/s.xsd", &version("int")),
        ("xsd/2/s.xsd", &version("date")),
        ("rules/r.sch", &rules("*", ". = 1")),
        ("data/a.xml", &hinted("../xsd/2/s.xsd", "2")),
        ("empty/notes.txt", ""),
    ]);
    sandbox.run("validate data --schema xsd --rules rules").assert(1, "2 errors, 0 warnings");
    sandbox.run("validate data --schema empty").assert(2, "there is no schema document in `empty`");
}

#[test]
fn files_with_other_endings_count_by_root_by_ending_or_by_hint() {
    let files = [
        ("m/s.definition", &*version("int")),
        ("m/good.gml", &instance("1")),
        ("m/empty.gml", ""),
        ("m/typo.gml", "<b/>"),
        ("m/picture.svg", "<svg/>"),
    ];
    let sandbox = assert_folder(&files, Nonconforming, &["xml/malformed", "xsd/cvc-elt"]);
    assert_eq!(sandbox.validate("m").skipped_files, 1);
    assert_folder(
        &[("s.xsd", &version("int")), ("m/a.kml", &hinted("../s.xsd", "x"))],
        Invalid,
        &[BAD_VALUE],
    );
}

#[test]
fn a_rule_file_that_no_binding_names_is_reported() {
    let files = [
        ("m/a.xml", "<a/>"),
        ("m/used.sch", &*rules("a", "true()")),
        ("m/unused.sch", &rules("a", "false()")),
        ("m/smlif.toml", "[[rule-binding]]\nrules = ['used.sch']"),
    ];
    assert_folder(&files, Valid, &["if/binding-unmatched"]);
}

#[test]
fn many_instances_share_one_compiled_schema() {
    let sandbox = Sandbox::with(&[("1/s.xsd", &version("int")), ("2/s.xsd", &version("date"))]);
    (0..300).for_each(|n| sandbox.write(&format!("1/{}/{n}.xml", n % 7), hinted("../s.xsd", "1")));
    let inventory: serde_json::Value =
        serde_json::from_str(&sandbox.run("inspect . --format json").stdout).unwrap();
    assert_eq!(inventory["models"][0]["schemas"].as_array().unwrap().len(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..Default::default() })]

    /// Every schema here rejects every instance, so no instance may go by without a word.
    #[test]
    fn every_instance_is_checked_or_reported(
        schemas in prop::collection::btree_map(select(&["s.xsd", "1/s.xsd", "2/s.xsd", "2/deep/t.schema"][..]), select(&["int", "date", "nope", "'/><"][..]), 1..4),
        instances in prop::collection::btree_map(
            select(&["a.xml", "1/a.xml", "2/b.gml", "data/c.xml", "data/d.kml"][..]),
            select(&["", "s.xsd", "../1/s.xsd", "gone.xsd", "http://example.invalid/2/s.xsd"][..]),
            1..5,
        ),
    ) {
        let sandbox = Sandbox::new();
        schemas.iter().for_each(|(path, type_name)| sandbox.write(path, version(type_name)));
        for (path, hint) in &instances {
            sandbox.write(path, if hint.is_empty() { instance("x") } else { hinted(hint, "x") });
        }
        let report = sandbox.validate(".");
        prop_assert_ne!(report.verdict, Valid);
        prop_assert_eq!(report.documents + report.skipped_files, schemas.len() + instances.len());
        let has_error = |path: &str| report.diagnostics.iter().any(|it| it.code() == BAD_VALUE && it.location().unwrap().file().ends_with(&format!("./{path}")));
        let with_error = instances.keys().filter(|path| has_error(path)).count();
        prop_assert_eq!(with_error, report.checked_instances);
        prop_assert_eq!(with_error + report.unchecked.len() + report.skipped_files, instances.len(), "{:#?}", report);
    }
}
