//! What the name table knows about one written name, and how input is compared with it.

use crate::xml::{Name, Namespace, Symbol};

/// A counter that advances with each file and each start tag, so that old entries need not be
/// cleared.
pub(super) type Tick = u64;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct KnownNameId(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PrefixId(pub(super) u32);

impl PrefixId {
    pub(super) const NONE: Self = Self(0);
    pub(super) const XML: Self = Self(1);

    /// Returns what a declaration binds the prefix to. In XML 1.1, an empty name undeclares it.
    pub(super) fn bound_to(self, namespace: Namespace) -> Option<Namespace> {
        Some(namespace).filter(|&it| it != Namespace::NONE || self == Self::NONE)
    }
}

/// A name as it is written, with its prefix.
pub(super) struct KnownName {
    pub(super) text: Box<str>,
    pub(super) prefix: PrefixId,
    /// The prefix that an attribute of this name declares.
    pub(super) declares: Option<PrefixId>,
    pub(super) local: Symbol,
    /// The namespace and the name that this last expanded to.
    pub(super) expanded: Option<(Namespace, Name)>,
    /// What it expands to as an element's name, and the table's `bindings_version` for that.
    pub(super) as_element: (Name, Tick),
    /// The last two names that came next. Documents repeat themselves, so these are tried first.
    pub(super) successors: [KnownNameId; 2],
    /// Its first sixteen bytes, and a mask for as many as it has.
    pub(super) head: (u128, u128),
    pub(super) last_file: Tick,
    pub(super) last_as_attribute: Tick,
}

impl KnownName {
    /// Returns the name's length if some bytes start with it. Most names take one comparison.
    #[inline(always)]
    pub(super) fn starts(&self, bytes: &[u8]) -> Option<usize> {
        let is_start = match bytes.first_chunk() {
            Some(&head) => {
                u128::from_le_bytes(head) & self.head.1 == self.head.0
                    && (self.text.len() <= 16 || bytes.starts_with(self.text.as_bytes()))
            }
            None => bytes.starts_with(self.text.as_bytes()),
        };
        is_start.then_some(self.text.len())
    }

    /// Returns the name's length if some bytes start with it and then `delimiter`.
    #[inline(always)]
    pub(super) fn before(&self, bytes: &[u8], delimiter: u8) -> Option<usize> {
        self.starts(bytes).filter(|&length| bytes.get(length) == Some(&delimiter))
    }
}

pub(super) fn head_of(text: &str) -> (u128, u128) {
    let (mut head, mut mask) = ([0; 16], [0; 16]);
    for (index, byte) in text.bytes().take(16).enumerate() {
        (head[index], mask[index]) = (byte, 0xFF);
    }
    (u128::from_le_bytes(head), u128::from_le_bytes(mask))
}
