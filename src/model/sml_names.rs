//! SML's names. The namespaces of all its versions are recognised in every input, so that an old
//! `sml:ref` is never ignored.

use std::sync::LazyLock;

use crate::xml::{self, Document, Name, Namespace};

/// The namespaces of SML 1.1 and its drafts, then that of SML 1.0 and the one that SQL Server uses.
const NAMESPACES: [&str; SML_VERSIONS] = [
    "http://www.w3.org/ns/sml",
    "http://www.w3.org/2008/09/sml",
    "http://www.w3.org/2007/09/sml",
    "http://schemas.serviceml.org/sml/2007/02",
    "sml.xsd",
];
pub(crate) const SML_VERSIONS: usize = 5;
const FIRST_OF_1_0: usize = 3;

pub(crate) const FUNCTION_NAMESPACES: [&str; 4] = [
    "http://www.w3.org/ns/sml-function",
    "http://www.w3.org/2008/09/sml-function",
    "http://www.w3.org/2007/09/sml-function",
    "http://schemas.serviceml.org/sml/function/2006/07",
];

pub(crate) static SML: LazyLock<SmlNames> = LazyLock::new(|| {
    let namespaces = NAMESPACES.map(Namespace::new);
    let everywhere = |local| namespaces.map(|namespace| Name::new(namespace, local));
    let uri = std::array::from_fn(|index| match index.checked_sub(SML_VERSIONS) {
        None => Name::new(namespaces[index], "uri"),
        Some(old) => Name::new(namespaces[FIRST_OF_1_0 + old], "Uri"),
    });
    SmlNames {
        namespaces,
        reference: everywhere("ref"),
        nilref: everywhere("nilref"),
        locid: everywhere("locid"),
        uri,
    }
});

pub(crate) struct SmlNames {
    pub(crate) namespaces: [Namespace; SML_VERSIONS],
    pub(crate) reference: [Name; SML_VERSIONS],
    pub(crate) nilref: [Name; SML_VERSIONS],
    pub(crate) locid: [Name; SML_VERSIONS],
    /// This includes SQL Server's `Uri`.
    pub(crate) uri: [Name; 2 * SML_VERSIONS - FIRST_OF_1_0],
}

impl SmlNames {
    /// Returns the local name, if the name is one of SML's.
    pub(crate) fn local(&self, name: Name) -> Option<&'static str> {
        self.namespaces.contains(&name.namespace()).then(|| name.local())
    }

    /// Whether it is worth looking for SML's names in a document.
    pub(crate) fn may_be_in(&self, document: &Document) -> bool {
        document.is_embedded()
            || document.namespaces_of_file().any(|it| self.namespaces.contains(&it))
    }

    pub(crate) fn is_from_1_0(&self, name: Name) -> bool {
        self.namespaces[FIRST_OF_1_0..].contains(&name.namespace())
    }
}

/// Parses an `xs:boolean`.
pub(crate) fn boolean(text: &str) -> Option<bool> {
    crate::datatypes::parse_boolean(xml::trim(text))
}
