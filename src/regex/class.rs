//! Character classes. They stay symbolic until a pattern is used, because Unicode's tables are
//! large.

use std::sync::{LazyLock, OnceLock};

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};

use super::blocks::BLOCKS;
use super::later_blocks::LATER_BLOCKS;
use crate::xml;

const CATEGORIES: &[&str] = &[
    "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc",
    "Pd", "Ps", "Pe", "Pi", "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C",
    "Cc", "Cf", "Co", "Cn",
];

static NAME_START: LazyLock<ClassUnicode> = LazyLock::new(|| name_characters(xml::is_name_start));
static NAME_CHAR: LazyLock<ClassUnicode> = LazyLock::new(|| name_characters(xml::is_name_char));

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CharClass {
    Range(char, char),
    /// A range together with the case variants of its characters.
    CaselessRange(char, char),
    Category(&'static str),
    Block(&'static str),
    NameStart,
    NameChar,
    Union(Vec<CharClass>),
    Not(Box<CharClass>),
    Minus(Box<CharClass>, Box<CharClass>),
}

impl CharClass {
    pub(super) fn one_of(characters: &str) -> Self {
        Self::Union(characters.chars().map(|c| Self::Range(c, c)).collect())
    }

    pub(super) fn complement(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub(super) fn any() -> Self {
        Self::Range('\0', char::MAX)
    }

    /// Returns the class for `\p{name}` if that names a block that is newer than Unicode 3.1.
    pub(super) fn later_block(name: &str) -> Option<Self> {
        let name = name.strip_prefix("Is")?;
        LATER_BLOCKS.iter().find(|block| block.0 == name).map(|block| Self::Block(block.0))
    }

    /// Returns the class that `\p{name}` stands for.
    pub(super) fn property(name: &str) -> Option<Self> {
        match name.strip_prefix("Is") {
            Some(block) => BLOCKS.iter().find(|it| it.0 == block).map(|it| Self::Block(it.0)),
            None => CATEGORIES.iter().find(|&&it| it == name).map(|it| Self::Category(it)),
        }
    }

    /// Returns the class that `\s`, `\i`, `\c`, `\d`, `\w` or one of their capitals stands for.
    pub(super) fn shorthand(letter: char) -> Option<Self> {
        let class = match letter.to_ascii_lowercase() {
            's' => Self::one_of(" \t\n\r"),
            'i' => Self::NameStart,
            'c' => Self::NameChar,
            'd' => Self::Category("Nd"),
            'w' => Self::Union(["P", "Z", "C"].map(Self::Category).into()).complement(),
            _ => return None,
        };
        Some(if letter.is_ascii_uppercase() { class.complement() } else { class })
    }

    pub(super) fn characters(&self) -> ClassUnicode {
        match self {
            Self::Range(first, last) => ClassUnicode::new([ClassUnicodeRange::new(*first, *last)]),
            Self::CaselessRange(first, last) => {
                let mut characters = Self::Range(*first, *last).characters();
                characters.case_fold_simple();
                characters
            }
            Self::Category(name) => category(name),
            Self::Block(name) => {
                let ranges = BLOCKS.iter().chain(LATER_BLOCKS).filter(|block| block.0 == *name);
                ClassUnicode::new(ranges.filter_map(|&(_, first, last)| {
                    Some(ClassUnicodeRange::new(char::from_u32(first)?, char::from_u32(last)?))
                }))
            }
            Self::NameStart => NAME_START.clone(),
            Self::NameChar => NAME_CHAR.clone(),
            Self::Union(parts) => {
                ClassUnicode::new(parts.iter().flat_map(|part| part.characters().ranges().to_vec()))
            }
            Self::Not(class) => {
                let mut characters = class.characters();
                characters.negate();
                characters
            }
            Self::Minus(class, removed) => {
                let mut characters = class.characters();
                characters.difference(&removed.characters());
                characters
            }
        }
    }
}

/// Returns the characters of a general category. Each table is read once, on first use.
fn category(name: &str) -> ClassUnicode {
    static TABLES: [OnceLock<ClassUnicode>; CATEGORIES.len()] =
        [const { OnceLock::new() }; CATEGORIES.len()];
    let mut tables = CATEGORIES.iter().zip(&TABLES);
    let table = tables.find(|(known, _)| **known == name).map(|(_, table)| table);
    table.map_or_else(ClassUnicode::empty, |it| it.get_or_init(|| read_category(name)).clone())
}

fn read_category(name: &str) -> ClassUnicode {
    match regex_syntax::parse(&format!(r"\p{{gc={name}}}")).map(hir::Hir::into_kind) {
        Ok(HirKind::Class(hir::Class::Unicode(class))) => class,
        // The parser turns a category that has a single character into a literal.
        Ok(HirKind::Literal(literal)) => {
            let text = String::from_utf8_lossy(&literal.0);
            ClassUnicode::new(text.chars().map(|c| ClassUnicodeRange::new(c, c)))
        }
        _ => ClassUnicode::empty(),
    }
}

fn name_characters(is_member: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![ClassUnicodeRange::new('\u{10000}', '\u{EFFFF}')];
    let mut run: Option<(char, char)> = None;
    for c in '\0'..='\u{FFFF}' {
        if is_member(c) {
            run = Some((run.map_or(c, |(first, _)| first), c));
        } else if let Some((first, last)) = run.take() {
            ranges.push(ClassUnicodeRange::new(first, last));
        }
    }
    ClassUnicode::new(ranges)
}
