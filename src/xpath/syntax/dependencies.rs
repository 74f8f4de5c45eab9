//! What the value of an expression depends on, which decides where it may be moved or cached.

use std::ops::BitOr;

use super::operation::BindingId;

/// The parts of the context on which a value depends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Dependencies {
    flags: u16,
    /// The outermost of the expression's own variables that is read, if `BINDING` is set.
    binding: BindingId,
}

impl Dependencies {
    pub(crate) const NOTHING: Self = Self::of(0);
    /// The context item.
    pub(crate) const NODE: Self = Self::of(1);
    /// The context node's document.
    pub(crate) const ROOT: Self = Self::of(1 << 1);
    pub(crate) const POSITION: Self = Self::of(1 << 2);
    pub(crate) const SIZE: Self = Self::of(1 << 3);
    /// `current()` or a local variable of the host's.
    pub(crate) const CURRENT: Self = Self::of(1 << 4);
    pub(crate) const GLOBALS: Self = Self::of(1 << 5);
    /// The host's [`Declarations`](crate::xpath::Declarations).
    pub(crate) const DECLARATIONS: Self = Self::of(1 << 6);
    /// Evaluation may read a file that the data names, so it must happen only where it is written.
    pub(crate) const EFFECTS: Self = Self::of(1 << 7);
    /// Evaluation may raise a dynamic error, so it must not be moved in front of a guard.
    pub(crate) const MAY_FAIL: Self = Self::of(1 << 8);
    /// A variable of `for`, `let`, `some`, `every` or an inline function.
    const BINDING: Self = Self::of(1 << 9);

    /// What may differ between two evaluations at the same node.
    pub(crate) const LOCALS: Self = Self::of(Self::CURRENT.flags | Self::BINDING.flags);
    /// What a step changes for the expressions inside it.
    const FOCUS: Self =
        Self::of(Self::NODE.flags | Self::ROOT.flags | Self::POSITION.flags | Self::SIZE.flags);

    const fn of(flags: u16) -> Self {
        Self { flags, binding: BindingId(u16::MAX) }
    }

    pub(crate) fn on_binding(binding: BindingId) -> Self {
        Self { binding, ..Self::BINDING }
    }

    #[inline]
    pub(crate) fn any(self, of: Self) -> bool {
        self.flags & of.flags != 0
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self { flags: self.flags & !other.flags, ..self }
    }

    pub(crate) fn beyond_focus(self) -> Self {
        self.without(Self::FOCUS)
    }

    /// Returns what is left outside the scope of a variable.
    pub(crate) fn outside(self, binding: BindingId) -> Self {
        if self.binding < binding { self } else { Self::of(self.flags).without(Self::BINDING) }
    }

    /// Returns whether the value is the same whichever rule or node asks for it.
    #[inline]
    pub(crate) fn is_pure(self) -> bool {
        !self.any(Self::LOCALS | Self::EFFECTS)
    }

    /// Returns whether the value is the same at every node of a document.
    pub(crate) fn ignores_node(self) -> bool {
        !self.any(Self::NODE | Self::POSITION | Self::SIZE)
    }
}

impl BitOr for Dependencies {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self { flags: self.flags | other.flags, binding: self.binding.min(other.binding) }
    }
}

impl FromIterator<Dependencies> for Dependencies {
    fn from_iter<I: IntoIterator<Item = Self>>(all: I) -> Self {
        all.into_iter().fold(Self::NOTHING, BitOr::bitor)
    }
}
