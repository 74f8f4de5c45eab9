//! The table of diagnostic codes, one file per family. A released code keeps its name for good.

use super::Effect;

/// One kind of finding.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct CodeInfo {
    pub(crate) name: &'static str,
    pub(crate) effect: Effect,
    /// One line for lists.
    pub(crate) title: &'static str,
}

pub(crate) type Code = &'static CodeInfo;

/// Declares a family's codes, and `ALL`, the list of them.
macro_rules! codes {
    ($($constant:ident = $name:literal, $effect:ident, $title:literal;)*) => {
        use super::{Code, CodeInfo, Effect};
        $(pub(crate) const $constant: Code =
            &CodeInfo { name: $name, effect: Effect::$effect, title: $title };)*
        pub(super) const ALL: &[Code] = &[$($constant),*];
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
