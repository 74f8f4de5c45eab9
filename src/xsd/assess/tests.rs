//! Compares streamed assessment with that of the whole document.

use std::io::Cursor;

use proptest::prelude::*;

use crate::diagnostic::Diagnostic;
use crate::util::Deadline;
use crate::xml::BatchOptions;
use crate::xsd::Schema;
use crate::xsd::testing::{assess, seeded, with_schema};

/// It has order, choice, wildcards, IDs, and keys whose scopes nest and whose fields lie deep.
const SCHEMA: &str = "
    <xs:element name='r' type='Section'>
      <xs:key name='key'><xs:selector xpath='.//item'/><xs:field xpath='name'/></xs:key>
      <xs:keyref name='use' refer='key'><xs:selector xpath='.//item'/><xs:field xpath='link'/></xs:keyref>
      <xs:keyref name='up' refer='local'><xs:selector xpath='item'/><xs:field xpath='@n'/></xs:keyref>
    </xs:element>
    <xs:element name='section' type='Section' nillable='true'>
      <xs:unique name='local'><xs:selector xpath='item'/><xs:field xpath='@n'/></xs:unique>
      <xs:unique name='pair'><xs:selector xpath='item | section'/><xs:field xpath='.//link'/><xs:field xpath='@n'/></xs:unique>
    </xs:element>
    <xs:complexType name='Section'>
      <xs:sequence>
        <xs:element name='title' type='xs:string' minOccurs='0'/>
        <xs:choice minOccurs='0' maxOccurs='4'><xs:element ref='section'/><xs:element name='item' type='Item'/></xs:choice>
        <xs:element name='extra' minOccurs='0'>
          <xs:complexType><xs:sequence><xs:any processContents='skip' minOccurs='0' maxOccurs='unbounded'/></xs:sequence></xs:complexType>
        </xs:element>
      </xs:sequence>
      <xs:attribute name='n' type='xs:int' default='1'/><xs:attribute name='id' type='xs:ID'/><xs:attribute name='to' type='xs:IDREF'/>
    </xs:complexType>
    <xs:complexType name='Item'>
      <xs:sequence><xs:element name='name' type='xs:int'/><xs:element name='link' type='xs:int' minOccurs='0'/></xs:sequence>
      <xs:attribute name='n' type='xs:int'/><xs:attribute name='id' type='xs:ID'/><xs:attribute name='to' type='xs:IDREF'/>
      <!--assertion-->
    </xs:complexType>
    <xs:complexType name='Titled'>
      <xs:complexContent><xs:extension base='Section'><xs:sequence><xs:element name='name' type='xs:int'/></xs:sequence></xs:extension></xs:complexContent>
    </xs:complexType>";

fn attributes() -> impl Strategy<Value = &'static str> {
    let rare =
        [" n='x'", " xsi:nil='true'", " xsi:type='Titled'", " xmlns='urn:other'", " stray=''"];
    let common = ["", "", " n='1'", " n='02'", " n='2' id='a'", " id='b'", " to='a'", " to='c'"];
    prop_oneof![12 => prop::sample::select(common.to_vec()), 1 => prop::sample::select(rare.to_vec())]
}

/// Content that is mostly valid, so that keys and recovery both have work to do.
fn content() -> impl Strategy<Value = String> {
    let item = (attributes(), 0..6, prop::option::of(0..6)).prop_map(|(attributes, name, link)| {
        let link = link.map(|it| format!("<link>{it}</link>")).unwrap_or_default();
        format!("<item{attributes}><name>{name}</name>{link}</item>\n")
    });
    let odd =
        ["<title/>", "<name>1</name>", "<link>x</link>", "<itme/>", "<extra/>", "text", "<!--c-->"];
    let leaf =
        prop_oneof![5 => item, 2 => prop::sample::select(odd.to_vec()).prop_map(str::to_owned)];
    let nested = leaf.prop_recursive(3, 24, 5, |inner| {
        let names =
            vec!["section", "section", "section", "section", "item", "extra", "wrap", "title"];
        (prop::sample::select(names), attributes(), prop::collection::vec(inner, 0..5)).prop_map(
            |(name, attributes, children)| {
                format!("<{name}{attributes}>{}</{name}>", children.concat())
            },
        )
    });
    prop::collection::vec(nested, 0..5).prop_map(|children| children.concat())
}

fn rendered(diagnostics: Vec<Diagnostic>) -> Vec<String> {
    let mut all: Vec<_> = diagnostics.iter().map(|diagnostic| format!("{diagnostic:?}")).collect();
    all.sort();
    all
}

fn streamed(schema: &Schema<'_>, instance: &str, batch_bytes: usize) -> Vec<Diagnostic> {
    let options = BatchOptions { batch_bytes, ..BatchOptions::default() };
    let input = &mut Cursor::new(instance);
    schema.assess_stream(&"instance.xml".into(), input, options, Deadline::default()).diagnostics
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_stream_gets_the_diagnostics_of_the_whole_document(content in content(), batch_bytes in 1..120_usize, is_1_1: bool) {
        let instance = format!("<r xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'>{content}</r>");
        let assertion = if is_1_1 { "<xs:assert test='not(name = link) and not(@n gt 1)'/>" } else { "" };
        with_schema(&SCHEMA.replace("<!--assertion-->", assertion), |schema, errors| {
            assert!(errors.is_empty(), "{errors:?}");
            let whole = rendered(assess(schema, &instance));
            for batch_bytes in [1, batch_bytes] {
                assert_eq!(rendered(streamed(schema, &instance, batch_bytes)), whole, "{batch_bytes}: {instance}");
            }
        });
    }
}

#[test]
fn a_malformed_stream_gets_only_the_parsers_error() {
    let diagnostics =
        with_schema(SCHEMA, |schema, _| streamed(schema, "<r><wrong/><title/></s>", 1));
    assert_eq!(Vec::from_iter(diagnostics.iter().map(Diagnostic::code)), ["xml/malformed"]);
}
