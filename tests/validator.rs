//! The `Validator` of the public API. These tests have a process of their own, because one of them
//! measures its memory.

use std::io::Read;

use smlif::{Error, ModelReport, Options, Validator, ValidatorBuilder, Verdict};

const LIST: &str = r###"<schema xmlns="http://www.w3.org/2001/XMLSchema">
  <element name="list"><complexType><choice minOccurs="0" maxOccurs="unbounded">
    <element name="n" type="int"/><any namespace="##other" processContents="lax"/>
  </choice></complexType></element>
</schema>"###;

fn rules(content: &str) -> String {
    format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'>{content}</schema>"
    )
}

fn rule(test: &str) -> String {
    format!("<pattern><rule context='list'><assert test=\"{test}\">no</assert></rule></pattern>")
}

fn with_list() -> ValidatorBuilder {
    Validator::builder().file("list.xsd", LIST).schema("list.xsd")
}

fn codes(report: &ModelReport) -> Vec<&str> {
    report.diagnostics.iter().map(|it| it.code()).collect()
}

fn positions(report: &ModelReport) -> Vec<(String, String, usize, usize)> {
    let of = |it: &smlif::Diagnostic| {
        let at = it.location().unwrap();
        (it.code().to_owned(), it.message().to_owned(), at.line(), at.column())
    };
    report.diagnostics.iter().filter(|it| !it.code().starts_with("lint/")).map(of).collect()
}

fn run(test: fn()) {
    static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    test();
}

#[test]
fn it_is_send_and_sync() {
    fn shared<T: Send + Sync + 'static>(_: &T) {}
    let validator = with_list().build().unwrap();
    shared(&validator);
    let report = std::thread::spawn(move || validator.validate_bytes("a", b"<list/>")).join();
    assert_eq!(report.unwrap().checked_instances, 1);
}

#[test]
fn bytes_a_reader_and_a_path_get_what_the_command_reports() {
    run(|| {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        std::fs::write(path("list.xsd"), LIST).unwrap();
        std::fs::write(path("list.sch"), rules(&rule("count(n) != 2"))).unwrap();
        let large =
            format!("<list>{}\n<n>x</n></list>", "<n>1</n>                ".repeat(100_000));
        let texts =
            ["<list/>", "<list><n>1</n>\n<n>x</n></list>", "<list>", "<other/>", "", &large];
        for rules in [vec![], vec![path("list.sch")]] {
            let mut options = Options::default();
            (options.schemas, options.rules) = (vec![path("list.xsd")], rules);
            let validator = Validator::builder().options(options.clone()).build().unwrap();
            for text in &texts[..if options.rules.is_empty() { 6 } else { 5 }] {
                std::fs::write(path("a.xml"), text).unwrap();
                let expected = &smlif::validate(&[path("a.xml")], &options).unwrap().models[0];
                for report in [
                    validator.validate_bytes("a.xml", text.as_bytes()),
                    validator.validate_reader("a.xml", text.as_bytes()),
                    validator.validate_path(path("a.xml")),
                ] {
                    assert_eq!(positions(&report), positions(expected));
                    assert_eq!(report.verdict, expected.verdict);
                    assert_eq!(report.checked_instances, expected.checked_instances);
                }
            }
        }
    });
}

#[test]
fn includes_code_lists_and_catalogs_may_be_in_memory() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
        <uri name='https://example.org/list.xsd' uri='copies/list.xsd'/></catalog>";
    let main = "<schema xmlns='http://www.w3.org/2001/XMLSchema'>
        <include schemaLocation='https://example.org/list.xsd'/></schema>";
    let part = rule("every $n in n satisfies $n = document('../codes.xml')//code")
        .replace("<pattern", "<pattern xmlns='http://purl.oclc.org/dsdl/schematron'");
    let validator = Validator::builder()
        .file("catalog.xml", catalog)
        .file("copies/list.xsd", LIST)
        .file("main.xsd", main)
        .file("rules/main.sch", rules("<include href='part.sch'/>"))
        .file("rules/part.sch", part)
        .file("codes.xml", "<codes><code>7</code></codes>")
        .catalog("catalog.xml")
        .schema("main.xsd")
        .rules("rules/main.sch")
        .build()
        .unwrap();
    let check = |text: &str| validator.validate_bytes("a.xml", text.as_bytes());
    assert_eq!(codes(&check("<list><n>7</n></list>")), [""; 0]);
    assert_eq!(codes(&check("<list><n>8</n></list>")), ["sch/assert"]);
    assert_eq!(check("<list><m/></list>").verdict, Verdict::Invalid);
}

#[test]
fn rules_in_a_schema_and_a_dtd_are_applied() {
    let embedded = format!(
        "<annotation><appinfo>{}</appinfo></annotation><complexType>",
        rules("<pattern><rule context='.'><assert test='n'>no</assert></rule></pattern>")
            .replace(" queryBinding='xslt2'", "")
    );
    let schema = LIST.replacen("<complexType>", &embedded, 1);
    let validator = Validator::builder().file("s.xsd", schema).schema("s.xsd").build().unwrap();
    assert_eq!(codes(&validator.validate_bytes("a", b"<list/>")), ["sch/assert"]);

    let builder = Validator::builder().file("s.dtd", "<!ELEMENT list EMPTY>").schema("s.dtd");
    let validator = builder.build().unwrap();
    assert_eq!(validator.validate_bytes("a", b"<list/>").verdict, Verdict::Valid);
    assert_eq!(validator.validate_bytes("a", b"<list>x</list>").verdict, Verdict::Invalid);
}

#[test]
fn sml_in_a_document_is_checked_and_a_package_is_refused() {
    let validator = with_list().build().unwrap();
    let text = "<list xmlns:sml='http://www.w3.org/ns/sml' xmlns:e='urn:e'><n>1</n><n>2</n>
        <e:to sml:ref='true'><sml:uri>#smlxpath1(/list/n)</sml:uri></e:to></list>";
    let report = validator.validate_bytes("a.xml", text.as_bytes());
    assert_eq!((report.verdict, report.references), (Verdict::Invalid, 1));
    let package = b"<model xmlns='http://www.w3.org/ns/sml-if'/>";
    assert_eq!(validator.validate_bytes("p.xml", package).verdict, Verdict::Undecided);
}

#[test]
fn a_streamed_document_gets_what_its_bytes_get() {
    run(|| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.xml");
        let many = "<n>1</n>                \n".repeat(100_000);
        let include = "<include xmlns='http://www.w3.org/2001/XInclude' href='b.xml'/>";
        let validator = with_list().build().unwrap();
        for (text, code) in [
            (format!("<model xmlns='http://www.w3.org/ns/sml-if'>{many}</model>"), "if/structure"),
            (format!("<list>{many}{include}{many}{include}</list>"), "xml/not-included"),
        ] {
            std::fs::write(&path, &text).unwrap();
            let whole = validator.validate_bytes("a.xml", text.as_bytes());
            assert_eq!(codes(&whole), [code]);
            let from_reader = validator.validate_reader("a.xml", text.as_bytes());
            for streamed in [from_reader, validator.validate_path(&path)] {
                assert_eq!(positions(&streamed), positions(&whole));
                assert_eq!(streamed.verdict, whole.verdict);
            }
        }

        let asserting = LIST.replace("</choice>", "</choice><assert test='count(n) lt 9'/>");
        let validator = Validator::builder().file("s.xsd", asserting).schema("s.xsd").build();
        std::fs::write(&path, format!("<list>{}</list>", many.repeat(2))).unwrap();
        assert_eq!(validator.unwrap().validate_path(&path).verdict, Verdict::Invalid);
    });
}

#[test]
fn bytes_cannot_read_a_local_file() {
    let folder = tempfile::tempdir().unwrap();
    let number = folder.path().join("number.txt");
    std::fs::write(&number, "5").unwrap();
    let url = url::Url::from_file_path(&number).unwrap();
    let validator = with_list().build().unwrap();
    for attribute in ["", "xmlns:sml='http://www.w3.org/ns/sml'"] {
        let text = format!(
            "<!DOCTYPE list [<!ENTITY e SYSTEM '{url}'>]><list {attribute}><n>&e;</n></list>"
        );
        let name = folder.path().join("a.xml");
        let report = validator.validate_bytes(&name.to_string_lossy(), text.as_bytes());
        assert_eq!((report.verdict, codes(&report)), (Verdict::Undecided, vec!["io/refused"]));
        std::fs::write(&name, text).unwrap();
        assert_eq!(validator.validate_path(&name).verdict, Verdict::Valid);
    }
}

#[test]
fn what_cannot_be_built_or_read_never_passes() {
    assert!(matches!(Validator::builder().build(), Err(Error::Usage(_))));
    let missing = Validator::builder().schema("no-such.xsd").build();
    assert!(matches!(missing, Err(Error::Definitions(_))));
    let broken = with_list().file("r.sch", rules(&rule("1 +"))).rules("r.sch").build().unwrap_err();
    assert!(broken.to_string().starts_with("r.sch:1: "), "{broken}");
    let mut options = Options::default();
    options.phase = Some("none".into());
    assert!(matches!(with_list().options(options).build(), Err(Error::Usage(_))));

    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::ErrorKind::ConnectionReset.into())
        }
    }
    let validator = with_list().build().unwrap();
    let cut_off = validator.validate_reader("a", b"<list/>".chain(Failing));
    for report in [cut_off, validator.validate_path("no-such.xml")] {
        assert_eq!((report.verdict, report.checked_instances), (Verdict::Undecided, 0));
    }
}

/// `SMLIF_CALLS=1000000` runs it at full length.
#[test]
#[cfg(target_os = "linux")]
fn ever_new_names_leave_its_memory_flat() {
    fn resident_kilobytes() -> usize {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|it| it.starts_with("RssAnon")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }
    run(|| {
        let calls = std::env::var("SMLIF_CALLS").map_or(1_500, |it| it.parse().unwrap());
        let with_rules = rules(&rule("every $e in * satisfies name($e) = 'n'"));
        let validator = with_list().file("r.sch", with_rules).rules("r.sch").build().unwrap();
        // Long names make a leak show after few calls.
        let long = "x".repeat(2_000);
        let check = |index: usize| {
            let name = format!("{long}{index}");
            let text =
                format!("<list><e:a{name} xmlns:e='urn:{name}' b{name}=''/><c{name}/></list>");
            let report = validator.validate_bytes("a.xml", text.as_bytes());
            assert_eq!(report.diagnostics.len(), 2, "{:?}", codes(&report));
        };
        // The first names are kept for good, up to a fixed budget.
        (0..500).for_each(check);
        let before = resident_kilobytes();
        (500..500 + calls).for_each(check);
        let growth = resident_kilobytes().saturating_sub(before);
        assert!(growth < 4_000, "it grew by {growth} kB");
    });
}
