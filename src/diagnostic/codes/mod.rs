//! The table of diagnostic codes, with one file for each family. A released code is never renamed.

use super::Effect;

/// One kind of diagnostic.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct CodeInfo {
    pub(crate) name: &'static str,
    pub(crate) effect: Effect,
    /// A one-line description for lists of codes.
    pub(crate) title: &'static str,
}

pub(crate) type Code = &'static CodeInfo;

/// Declares a family's codes, and `ALL`, the list of them.
macro_rules! codes {
    ($($constant:ident = $name:literal, $effect:ident, $title:literal;)*) => {
        use super::{Code, CodeInfo, Effect};
        $(pub(crate) const $constant: Code =
            &CodeInfo { name: $name, effect: Effect::$effect, title: $title };)*
        pub(crate) const ALL: &[Code] = &[$($constant),*];
    };
}

pub(crate) mod catalog;
pub(crate) mod dtd;
pub(crate) mod interchange;
pub(crate) mod io;
pub(crate) mod limit;
pub(crate) mod lint;
pub(crate) mod sch;
pub(crate) mod sml;
pub(crate) mod xml;
pub(crate) mod xsd;

pub(crate) fn all() -> impl Iterator<Item = Code> {
    [
        xml::ALL,
        dtd::ALL,
        interchange::ALL,
        xsd::ALL,
        sml::ALL,
        sch::ALL,
        lint::ALL,
        catalog::ALL,
        io::ALL,
        limit::ALL,
    ]
    .into_iter()
    .flatten()
    .copied()
}
