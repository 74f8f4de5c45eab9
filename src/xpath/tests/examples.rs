use std::time::Duration;

use super::Files;
use crate::util::Deadline;
use crate::util::limits::XPATH_NESTING;
use crate::xml::{Name, Namespace, Node};
use crate::xpath::*;

const DOCUMENT: &str = "<!DOCTYPE r [<!ATTLIST a id ID #IMPLIED>]>\
    <r xmlns:p='urn:p' xml:lang='en-GB'><a id='one'>1</a><?go now?><p:b xml:id='two' to='a'>2</p:b>\
    <div>4</div></r>";

/// Follows `to` to the sibling of that name.
struct Follow;

impl<'d> Extension<'d> for Follow {
    fn call(&self, _: Name, node: Node<'d>) -> Option<Node<'d>> {
        let name = node.plain_attribute("to")?.value();
        node.parent()?.child_elements().find(|it| it.name().local() == name)
    }
}

fn compile(text: &str) -> Result<Expression, SyntaxError> {
    let p = Namespace::new("urn:p");
    let prefixes = |prefix: &str| (prefix == "p").then_some(p);
    let extensions = &[Name::new(p, "follow")];
    let context =
        StaticContext { library: Library::Xslt, extensions, ..StaticContext::core(&prefixes) };
    Expression::compile(text, &context)
}

#[test]
fn evaluates_as_specified() {
    let files = Files::new(&[("main", DOCUMENT), ("other", "<o><k xml:id='k'>5</k>6</o>")]);
    let environment = Environment::new(&files, Some(&Follow), Deadline::default());
    for (text, expected) in [
        ("div div div * * mod 3", "1"),
        ("a - 1", "0"),
        ("--a", "1"),
        ("1 div -0", "-Infinity"),
        ("-5 mod 2", "-1"),
        ("3 > 2 > 1", "false"),
        ("none = false()", "true"),
        ("none != ''", "false"),
        ("substring('12345', 1.5, 2.6)", "234"),
        ("substring('12345', -1 div 0, 1 div 0)", ""),
        ("substring('12345', -42, 1 div 0)", "12345"),
        ("substring('a😀b', 2, 1)", "😀"),
        ("substring-after('ab', '')", "ab"),
        ("translate('--aaa--', 'abc-a', 'ABC')", "AAA"),
        ("translate('élan', 'éaé', 'e')", "eln"),
        ("normalize-space(' a \t b ')", "a b"),
        ("lang('EN') and not(lang('e'))", "true"),
        ("sum(id('two one two none'))", "3"),
        ("concat(name(p:*), local-name(p:*), namespace-uri(p:*))", "p:bburn:p"),
        ("processing-instruction('go')", "now"),
        ("concat(count(namespace::*), namespace::p, name(namespace::p/..))", "2urn:pr"),
        ("name(a/@id/following::*)", "p:b"),
        ("name((@* | namespace::p)[1])", "p"),
        ("p:follow(*)/@id", "one"),
        ("concat(document('other'), document('other#k'), count(document('') | /))", "5651"),
        ("generate-id(a) = generate-id(*) and generate-id(a) != generate-id(div)", "true"),
        ("system-property('xsl:version') = '1.0'", "true"),
        ("function-available('p:follow') and function-available('key')", "true"),
        ("function-available('p:other') and p:other(1, 2)", "false"),
        ("format-number(1234.5, '#,##0.00')", "1,234.50"),
    ] {
        let value = environment.evaluate(&compile(text).unwrap(), files.0[0].root_element());
        assert_eq!(value.unwrap().string(), expected, "{text}");
    }
}

#[test]
fn errors_point_at_their_cause() {
    for (text, cause, words) in [
        ("@n = ", "=", "ends where an operand should follow"),
        ("a eq 1", "eq", "expected an operator"),
        ("1e3", "e3", "expected an operator"),
        ("a[q:b]", "q:b", "prefix `q` is not declared"),
        ("1 + $v", "$v", "not defined"),
        ("count('a')", "'a'", "needs a node-set"),
        ("not(a, b) or 1", "not(a, b)", "takes 1 argument, not 2"),
        ("matches(., 'a')", "matches", "no function"),
        ("a/name()", "name", "cannot be a step"),
        ("a | 1", "1", "joins node-sets"),
        ("ancester::a", "ancester", "no axis"),
        (".[a]", ".", "cannot have a predicate"),
        ("a = 'é", "'é", "no closing"),
        ("key('k', 1)", "'k'", "no `xsl:key`"),
        ("format-number(1, '0#')", "'0#'", "format pattern"),
    ] {
        let error = compile(text).err().unwrap();
        assert_eq!(&text[error.span], cause, "{text}");
        assert!(error.message.contains(words), "{text}: {}", error.message);
    }
}

#[test]
fn knows_a_location_path() {
    for (text, expected) in
        [("/a/b[1]", true), (".", true), ("a | b", false), ("(a)", false), ("id('a')/b", false)]
    {
        assert_eq!(compile(text).unwrap().is_location_path(), expected, "{text}");
    }
}

#[test]
fn limits_nesting_but_not_length() {
    let deep = move || compile(&"(".repeat(XPATH_NESTING + 1)).err().unwrap().kind;
    let thread =
        std::thread::Builder::new().stack_size(crate::util::limits::STACK_BYTES).spawn(deep);
    assert_eq!(thread.unwrap().join().unwrap(), SyntaxErrorKind::PastLimit);

    let files = Files::new(&[("main", DOCUMENT)]);
    let environment = Environment::new(&files, None, Deadline::default());
    for (piece, last, expected) in
        [("1 + ", "0", "20000"), ("b or ", "a", "true"), ("b | ", "a", "1"), ("a/../", "a", "1")]
    {
        let long = compile(&(piece.repeat(20_000) + last)).unwrap();
        assert_eq!(
            environment.evaluate(&long, files.0[0].root_element()).unwrap().string(),
            expected
        );
    }
}

#[test]
fn stops_at_the_deadline() {
    let files = Files::new(&[("main", DOCUMENT)]);
    let environment = Environment::new(&files, None, Deadline::after(Some(Duration::ZERO)));
    let endless = "//node()[count(".repeat(20) + "current()" + &") > 1]".repeat(20);
    let error = environment.evaluate(&compile(&endless).unwrap(), files.0[0].root()).err().unwrap();
    assert!(matches!(*error, EvalError::Timeout));
}

#[test]
fn a_missing_document_is_empty_and_noted_once() {
    let files = Files::new(&[("main", DOCUMENT)]);
    let environment = Environment::new(&files, None, Deadline::default());
    let expression = compile("document('gone') | document('gone')").unwrap();
    assert!(!environment.evaluate(&expression, files.0[0].root()).unwrap().boolean());
    assert_eq!(environment.take_diagnostics().len(), 1);
}

#[test]
fn finds_the_arguments_of_document() {
    let text =
        "document ( 'a' )/my-document('b')['document(c)' = document(@d) or document('e', /)]";
    let uris = Vec::from_iter(resource_references(text).into_iter().map(|it| it.uri));
    assert_eq!(uris, [Some("a".into()), None, None]);
}
