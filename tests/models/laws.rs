//! Seeded properties of whole models.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{
    BASE, Sandbox, embedded, encoded, files_in, findings, package, rules, schema,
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
        let summary = |name| {
            let report = sandbox.validate(name);
            let mut codes = crate::support::codes(&report);
            codes.retain(|code| *code != "if/binding-unmatched");
            (report.verdict, findings(&report).1, codes)
        };
        for name in ["changed.xml", "folder", "again.xml"] {
            prop_assert_eq!(summary(name), summary("plain.xml"), "{}", name);
        }
    }
}
