//! Seeded properties of whole models.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{
    BASE, Sandbox, bare_schema, embedded, encoded, files_in, findings, package, reference, rules,
    schema,
};

/// Some need escapes, and some are the start of others.
const NAMES: [&str; 7] = [
    "doc1.xml",
    "doc1.xml.xml",
    "a b.xml",
    "é/ü.xml",
    "sub/doc1.xml",
    "sub/deep/100%.xml",
    "sub2/#1.xml",
];

const SCHEMA: &str = r#"
    <xs:element name="n"><xs:annotation><xs:appinfo>
      <sml:unique name="ids"><sml:selector xpath="f:deref(to)"/><sml:field xpath="@id"/></sml:unique>
    </xs:appinfo></xs:annotation>
    <xs:complexType mixed="true">
      <xs:sequence><xs:element name="to" type="Link" minOccurs="0" maxOccurs="unbounded" sml:targetRequired="true"/></xs:sequence>
      <xs:attribute name="id" type="xs:positiveInteger"/>
    </xs:complexType></xs:element>
    <xs:complexType name="Link" sml:acyclic="true"><xs:complexContent><xs:extension base="Ref"/></xs:complexContent></xs:complexType>"#;

const RULE: &str = "not(f:deref(to)[@id = current()/@id]) and not(contains(., 'é'))";

#[derive(Clone, Debug)]
struct Document {
    id: u8,
    /// Places in `NAMES`, each with whether it is spelt with as few escapes as can be.
    targets: Vec<(usize, bool)>,
    content: &'static str,
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Utf8,
    Utf8WithBom,
    Utf16,
    Latin1,
}

#[derive(Clone, Debug)]
struct Style {
    encoding: Encoding,
    is_declared: bool,
    line_end: &'static str,
    prolog: &'static str,
}

fn documents() -> impl Strategy<Value = Vec<Document>> {
    let targets = prop::collection::vec((0..NAMES.len(), any::<bool>()), 0..3);
    let content =
        select(&["", "\n", "é\n", "<![CDATA[</data>]]>", "<!-- c -->&#13;", "<?p ?>&amp;"][..]);
    prop::collection::vec(
        (0..4u8, targets, content).prop_map(|(id, targets, content)| Document {
            id,
            targets,
            content,
        }),
        1..=NAMES.len(),
    )
}

fn style() -> impl Strategy<Value = Style> {
    let encoding =
        select(&[Encoding::Utf8, Encoding::Utf8WithBom, Encoding::Utf16, Encoding::Latin1][..]);
    let prolog = select(
        &[
            "",
            "\n<!-- first -->\n",
            "<?style a?>",
            "<!DOCTYPE n [\n<!ENTITY e 'x'>]>",
            "<!DOCTYPE n SYSTEM 'UPshared.dtd'>",
        ][..],
    );
    (encoding, any::<bool>(), select(&["\n", "\r\n", "\r"][..]), prolog).prop_map(
        |(encoding, is_declared, line_end, prolog)| Style {
            encoding,
            is_declared,
            line_end,
            prolog,
        },
    )
}

fn escaped(name: &str, is_lax: bool) -> String {
    let name = name.replace('%', "%25").replace('#', "%23");
    if is_lax {
        name
    } else {
        name.replace(' ', "%20").replace('é', "%C3%A9").replace('ü', "%C3%BC")
    }
}

impl Document {
    fn text(&self, up: &str, prefix: &str) -> String {
        let to = |&(target, is_lax): &(usize, bool)| {
            format!(
                "\n<to {prefix}:ref='true'><{prefix}:uri>{up}{}</{prefix}:uri></to>",
                escaped(NAMES[target], is_lax)
            )
        };
        let references: String = self.targets.iter().map(to).collect();
        format!(
            "<n xmlns:{prefix}='http://www.w3.org/ns/sml' id='{}'>{}{references}</n>\n",
            self.id, self.content
        )
    }
}

impl Style {
    fn bytes(&self, text: &str, up: &str) -> Vec<u8> {
        let declaration = match self.encoding {
            Encoding::Latin1 => "<?xml version='1.0'\nencoding=\"ISO-8859-1\" ?>",
            _ if self.is_declared => "<?xml version=\"1.0\" standalone='no'?>",
            _ => "",
        };
        let text = [declaration, &self.prolog.replace("UP", up), text]
            .concat()
            .replace('\n', self.line_end);
        match self.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf8WithBom => format!("\u{FEFF}{text}").into_bytes(),
            Encoding::Utf16 => {
                format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Encoding::Latin1 => text.chars().map(|character| character as u8).collect(),
        }
    }
}

fn folder(documents: &[Document], styles: &[Style]) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::from([
        ("s.xsd".to_owned(), schema(SCHEMA).into_bytes()),
        ("doc1.xml.sch".to_owned(), rules("n", RULE).into_bytes()),
    ]);
    for ((name, document), style) in NAMES.iter().zip(documents).zip(styles) {
        let up = "../".repeat(name.matches('/').count());
        files.insert((*name).to_owned(), style.bytes(&document.text(&up, "sml"), &up));
        files.extend(
            style
                .prolog
                .contains("shared.dtd")
                .then(|| ("shared.dtd".to_owned(), b"<!ATTLIST n id CDATA '1'>\r\n".to_vec())),
        );
    }
    files
}

fn summary(sandbox: &Sandbox, name: &str) -> (smlif::Verdict, [usize; 3], Vec<&'static str>) {
    let report = sandbox.validate(name);
    let mut codes = crate::support::codes(&report);
    codes.retain(|code| *code != "if/binding-unmatched");
    (report.verdict, findings(&report).1, codes)
}

#[test]
fn pack_refuses_what_would_not_be_sml_if() {
    for manifest in [
        "[identity]\nname = '50% off'",
        "base-uri = 'https://example.invalid/%zz/'",
        "[params]\na = \"\\u0001\"",
    ] {
        let sandbox = Sandbox::with(&[("m/a.xml", "<a/>"), ("m/smlif.toml", manifest)]);
        sandbox.run("pack m --no-validate").assert(2, "would not be SML-IF");
    }
}

/// Files that repositories really have, each with something that is easy to lose.
fn oddities() -> Vec<Vec<(&'static str, String)>> {
    let text = str::to_owned;
    let locid = rules("n", "true()").replace(
        "<assert",
        "<assert xmlns:s='http://www.w3.org/ns/sml' xmlns:l='urn:l' s:locid='l:m'",
    );
    vec![
        vec![("empty.xml", text(""))],
        vec![("empty.sch", text(""))],
        vec![("broken.xml", text("<n"))],
        vec![("broken.xsd", text("<xs:schema"))],
        vec![("page.xsd", text("<html/>"))],
        vec![("plain.xsd", text("<schema/>"))],
        vec![("page.sch", text("<html/>"))],
        vec![
            (
                "host.xml",
                text("<!DOCTYPE w [<!ENTITY p SYSTEM 'part.xml'>]><n id='1'><!-- -->&p;</n>"),
            ),
            ("part.xml", text("<n id='0'/>")),
        ],
        vec![
            ("q.xsd", bare_schema("", "<xs:element name='q' type='xs:QName'/>")),
            ("q.xml", text("<q>smlif:x</q>")),
        ],
        vec![("prefixes.sch", rules("n", "not(namespace::*[contains(., 'sml-if')])"))],
        vec![("optional.sch", rules("n", "not(document('absent.xml'))"))],
        vec![("locid.sch", locid)],
        vec![
            ("100%.xsd", bare_schema("", "")),
            ("percent.xsd", bare_schema("", "<xs:include schemaLocation='100%25.xsd'/>")),
        ],
        vec![
            ("b[1].xml", text("<n id='2'/>")),
            ("brackets.xml", format!("<n id='1'>{}</n>", reference("to", "b[1].xml"))),
        ],
        vec![("pom.xml", text("<project/>"))],
        vec![("old/s.xsd", bare_schema("", "<xs:element name='n'/>"))],
    ]
}

const MANIFESTS: [&str; 4] = [
    "base-uri = 'https://example.invalid/m/'",
    "base-uri = 'https://example.invalid/'\nhonor-roles = true\nphase = '#DEFAULT'\nxsd-version = '1.0'",
    "no-schema = ['doc1.xml']\n[identity]\nname = 'my model'",
    "[[document]]\npath = 'doc1.xml'\naliases = ['urn:first']",
];

/// Names that a package or another system cannot hold as they are.
#[cfg(target_os = "linux")]
const ODD_NAMES: [&[u8]; 8] = [
    b"\x01.xml",
    b"\xFE.xml",
    b"\xFF.xml",
    b"e\xCC\x81.xml",
    b"\xC3\xA9.xml",
    b"N.xml",
    b"n.xml",
    b"a\nb.xml",
];

/// What people do to a package in an editor.
const EDITS: [(&str, &str); 5] = [
    ("<alias>doc1.xml</alias>", "<alias>renamed.xml</alias>"),
    ("<alias>s.xsd</alias>", "<alias>renamed.xsd</alias>"),
    ("path=\"doc1.xml\"", "path=\"a b.xml\""),
    ("</n>", "é</n>"),
    ("US-ASCII", "UTF-16"),
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(2009), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_package_has_the_folders_findings_and_gives_back_its_bytes(documents in documents(), styles in prop::collection::vec(style(), NAMES.len())) {
        let (sandbox, files) = (Sandbox::new(), folder(&documents, &styles));
        files.iter().for_each(|(name, bytes)| sandbox.write(&format!("m/{name}"), bytes));
        prop_assert_ne!(sandbox.assert_packs_faithfully("m").verdict, smlif::Verdict::Nonconforming);
        sandbox.unpack("faithful/package.xml", "again");
        let mut again = files_in(&sandbox.path("again"));
        again.remove("smlif.toml");
        prop_assert_eq!(again, files);
    }

    #[test]
    fn odd_files_and_manifests_obey_both_laws(
        documents in documents(),
        odd in prop::sample::subsequence(oddities(), 1..4),
        manifest in prop::option::of(select(&MANIFESTS[..])),
    ) {
        let plain = Style { encoding: Encoding::Utf8, is_declared: false, line_end: "\n", prolog: "" };
        let (sandbox, mut files) = (Sandbox::new(), folder(&documents, &vec![plain; NAMES.len()]));
        files.extend(odd.concat().into_iter().map(|(name, text)| (name.to_owned(), text.into_bytes())));
        files.iter().for_each(|(name, bytes)| sandbox.write(&format!("m/{name}"), bytes));
        manifest.into_iter().for_each(|text| sandbox.write("m/smlif.toml", text));
        sandbox.assert_packs_faithfully("m");
        sandbox.unpack("faithful/package.xml", "again");
        let mut again = files_in(&sandbox.path("again"));
        again.remove("smlif.toml");
        prop_assert_eq!(again, files);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn odd_names_lose_no_file(names in prop::sample::subsequence(&ODD_NAMES[..], 1..5), has_manifest in any::<bool>()) {
        use std::os::unix::ffi::OsStrExt;
        use unicode_normalization::UnicodeNormalization;
        let sandbox = Sandbox::with(&[("m/s.xsd", &schema(SCHEMA))]);
        for (index, name) in names.iter().enumerate() {
            std::fs::write(sandbox.path("m").join(std::ffi::OsStr::from_bytes(name)), format!("<n id='{index}'/>")).unwrap();
        }
        has_manifest.then(|| sandbox.write("m/smlif.toml", MANIFESTS[0]));
        prop_assert_eq!(sandbox.assert_packs_faithfully("m").checked_instances, names.len());
        sandbox.unpack("faithful/package.xml", "again");
        let folded = files_in(&sandbox.path("again")).into_keys().map(|name| name.nfc().collect::<String>().to_lowercase());
        prop_assert_eq!(std::collections::BTreeSet::from_iter(folded).len(), names.len() + 2);
    }

    #[test]
    fn an_edited_package_unpacks_with_its_new_verdict(documents in documents(), edits in prop::sample::subsequence(&EDITS[..], 1..3)) {
        let sandbox = Sandbox::with(&[("m/s.xsd", &schema(SCHEMA)), ("m/r.sch", &rules("n", RULE))]);
        for (name, document) in NAMES.iter().zip(&documents) {
            let text = document.text(&"../".repeat(name.matches('/').count()), "sml").replace('é', "");
            sandbox.write(&format!("m/{name}"), format!("<?xml version='1.0' encoding='US-ASCII'?>{text}"));
        }
        let packed = sandbox.pack("m", "p.xml");
        sandbox.write("p.xml", edits.iter().fold(packed, |text, (old, new)| text.replacen(old, new, 1)));
        sandbox.unpack("p.xml", "folder");
        prop_assert_eq!(summary(&sandbox, "folder"), summary(&sandbox, "p.xml"));
    }

    #[test]
    fn order_prefixes_and_base64_change_no_verdict_and_nor_does_unpacking(
        documents in documents(),
        order in Just(Vec::from_iter(0..NAMES.len())).prop_shuffle(),
        looks in prop::collection::vec((any::<bool>(), select(&["sml", "s", "i", "xs"][..])), NAMES.len()),
        bound in select(&["doc1.xml", "sub", "sub/", ""][..]),
    ) {
        let bindings = format!("<i:ruleBindings><i:ruleBinding><i:documentAlias>{bound}</i:documentAlias><i:ruleAlias>r</i:ruleAlias></i:ruleBinding></i:ruleBindings>");
        let definitions = [embedded("s", &schema(SCHEMA)), embedded("r", &rules("n", RULE))];
        let entry = |at: usize, (is_encoded, prefix): (bool, &str)| {
            Some(if is_encoded { encoded } else { embedded }(&escaped(NAMES[at], true), &documents.get(at)?.text("", prefix)))
        };
        let plain = Vec::from_iter((0..NAMES.len()).filter_map(|at| entry(at, (false, "sml"))));
        let changed = Vec::from_iter(order.iter().filter_map(|&at| entry(at, looks[at])));
        let sandbox = Sandbox::with(&[("plain.xml", &package(BASE, &bindings, &definitions, &plain)), ("changed.xml", &package(BASE, &bindings, &definitions, &changed))]);
        sandbox.unpack("changed.xml", "folder");
        sandbox.pack("folder", "again.xml");
        for name in ["changed.xml", "folder", "again.xml"] {
            prop_assert_eq!(summary(&sandbox, name), summary(&sandbox, "plain.xml"), "{}", name);
        }
    }
}
