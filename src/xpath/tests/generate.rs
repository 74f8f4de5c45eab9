//! Random documents and expressions. They use few names and values, so that these often match.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::xpath::functions::v1::library;

#[rustfmt::skip]
const ODD_OPERANDS: &[&str] = &[
    "''", "'é😀 a'", "'k'", "'#,##0.0;-'", "','", "'0,'", "-1", "1.5", "0 div 0", "1 div 0", "-1 div 0",
    "99999999999999999999999", ".", "//namespace::*", "//namespace::*/preceding::*", "//@*", "/",
];
const ODD_TOKENS: &[&str] = &[
    "", " ", "'", "é", ":", "::", "*", "$", "(", ")", "[", "]", "/", "//", ".", "|", "-", "@",
    " or ",
];

pub(super) struct Generator(TestRng);

impl Generator {
    pub(super) fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.0.next_u32() % bound
    }

    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.below(choices.len() as u32) as usize]
    }

    pub(super) fn document(&mut self) -> String {
        let values: &[&str] = match self.below(3) {
            0 => &["1", "2", "3"],
            1 => &["1", "2", "0.1", "0.7"],
            _ => &["1", "2", "1.0", "-0", "0", "p", ""],
        };
        format!("<r>{}</r>", (0..4).map(|_| self.element(2, values)).collect::<String>())
    }

    fn element(&mut self, depth: u32, values: &[&str]) -> String {
        let name = self.pick(&["a", "a", "b"]);
        let mut text = format!("<{name}");
        for attribute in ["x", "y"] {
            if self.below(5) > 0 {
                text += &format!(" {attribute}='{}'", self.pick(values));
            }
        }
        text.push('>');
        for _ in 0..self.below(2 + depth) {
            text += &match self.below(8) {
                0 => "<!--1-->".into(),
                1.. if depth > 0 && self.below(6) > 0 => self.element(depth - 1, values),
                _ => self.pick(values).into(),
            };
        }
        text + "</" + name + ">"
    }

    /// Returns text that may be malformed: calls of any function on any operands, with a few edits.
    pub(super) fn noise(&mut self, depth: u32) -> String {
        let functions: Vec<_> = library::CORE.iter().chain(library::XSLT).collect();
        let &(name, fewest, most, _) = functions[self.below(functions.len() as u32) as usize];
        let count = (fewest + self.below(2) as usize).min(most);
        let arguments = (0..count).map(|_| match self.below(4) {
            0 if depth > 0 => self.noise(depth - 1),
            1 => self.make("P", 0),
            _ => self.pick(ODD_OPERANDS).into(),
        });
        let mut text = format!("{name}({})", arguments.collect::<Vec<_>>().join(","));
        while self.below(5) == 0 {
            let [a, b] = [0, 1].map(|_| text.floor_char_boundary(self.below(40) as usize));
            let end = if self.below(2) == 0 { a } else { a.max(b) };
            text.replace_range(a..end, self.pick(ODD_TOKENS));
        }
        text
    }

    /// Fills each `{letter}` of a template with something of that kind.
    fn fill(&mut self, templates: &[&str], depth: u32) -> String {
        let mut pieces = self.pick(templates).split(['{', '}']);
        let mut text = String::new();
        while let Some(literal) = pieces.next() {
            text += literal;
            text += &pieces.next().map(|kind| self.make(kind, depth)).unwrap_or_default();
        }
        text
    }

    /// `E` is any expression, `N` a node-set and `M` a match pattern.
    #[rustfmt::skip]
    pub(super) fn make(&mut self, kind: &str, depth: u32) -> String {
        let templates: &[&str] = match kind {
            "E" => &["{N}", "{N}", "{N}", "{B}", "{B}", "count({N})", "sum({N}/@x)", "string({N})"],
            "N" => &["{P}", "{P}", "{P}", "{P}", "{P} | {P}", "({P}){Q}", "({P} | {P}){Q}/{D}"],
            "P" => &["{R}", "{R}", "{R}", "/r/{R}", "//{R}", "//{D}/{R}", "../{R}", "current()/{R}",
                "$g{Q}", "$l{Q}", "$g/{R}", "$l/{R}", "document('other')//{R}", "key('k', {V}){Q}",
                "($g | document('other')//a){Q}"],
            "R" => &["{S}", "{S}/{D}", "{S}/{D}", "{S}/{S}", "{S}//{D}", "{S}/{D}/{D}", "{D}/{S}"],
            "S" => &["{D}", "{A}::{T}{Q}", "{A}::{T}{Q}"],
            "D" => &["{T}{Q}", "{T}{Q}", "{T}{Q}", "@x", "@*{Q}"],
            "A" => &["ancestor", "ancestor-or-self", "descendant", "descendant-or-self", "parent",
                "following", "following-sibling", "preceding", "preceding-sibling", "self"],
            "T" => &["a", "a", "a", "b", "*", "*", "node()", "text()"],
            "Q" if depth == 0 => &["", "", "[1]", "[@y]", "[{K} = {W}]"],
            "Q" => &["", "", "", "[{C}]", "[{C}]", "[{C}][{C}]"],
            "C" => &["{J}", "{J}", "{J}", "{J} and {C}", "{J} or {J}", "{K} = {W} or {K} = {W}",
                "{b}", "{b}", "{I}", "{I}", "position() = {I}", "position() < 3", "@y", "a",
                "position() != last() and {J}", "count(a) and {J}", "{K} {O} {W}",
                "{K} = {W} and {K} {O} {W} or {W} = {K}",
                "{W} {O} {K}", "{T}[{J}]", "*[*[{J}] and {J}][1]/@y", ".//*[{I}][{J}]"],
            "I" => &["1", "2", "last()", "last() - 1", "1.5", "0", "number(current()/@x)", "count(a)"],
            "J" => &["{K} = {W}", "{W} = {K}", "{K} = {v}"],
            "K" => &["@x", "@x", "@y", ".", "@*", "a/@x", "../@x", "number(@x)", "name()", "count(*)",
                "concat(@x, @y)", "concat(@x, $g)"],
            "W" => &["current()/@x", "current()/@y", "current()/@*", "'1'", "2", "0", "'a'", "$g", "$l",
                "string($l)", "current()/@x + 1", "/r/a/@x", "name(current())", "true()"],
            "V" => &["{W}", "{K}", "{N}", "{N}/@x"],
            "B" => &["{V} {O} {N}", "{N} {O} {V}", "@x {O} {N}/@y", "{N}/@x {O} {W}", "not({N})",
                "contains({V}, '1')", "{V} {O} {V}", "count({P} | {P}) = 2", "not({N})",
                "count({N}) {O} 0", "count({N}) {O} 1", "not({A}::{T}[{K} {O} {W}])"],
            "O" => &["=", "=", "=", "!=", "!=", "<", "<=", ">", ">="],
            "M" => &["{F}", "{F}", "/r/{F}", "//{F}", "{F} | {F}", "/r//{F}", "key('k', '1')/{F}",
                "key('k', '2')//{F}", "key('k', '1') | /"],
            "F" => &["{D}", "{D}/{D}", "{D}//{D}", "{D}/{D}//{D}", "{D}//{D}//{D}"],
            "b" => return self.make("B", depth - 1),
            "v" => return self.make("V", depth - 1),
            _ => unreachable!("{kind}"),
        };
        self.fill(templates, depth)
    }
}
