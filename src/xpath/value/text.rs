//! Strings that are cheap to clone.

use std::borrow::{Borrow, Cow};
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

/// A slice of a document, or a string that values share.
#[derive(Clone)]
pub(crate) enum Text<'d> {
    Borrowed(&'d str),
    Shared(Arc<str>),
}

impl<'d> Text<'d> {
    /// Returns the part that a function selects. A part of a document is not copied.
    #[inline]
    pub(crate) fn map(&self, part: impl for<'t> FnOnce(&'t str) -> Cow<'t, str>) -> Self {
        match self {
            Self::Borrowed(text) => part(text).into(),
            Self::Shared(text) => match part(text) {
                Cow::Borrowed(part) if part.len() == text.len() => self.clone(),
                part => Self::Shared(part.into()),
            },
        }
    }

    pub(crate) fn into_owned(self) -> Text<'static> {
        match self {
            Self::Borrowed(text) => Text::Shared(text.into()),
            Self::Shared(text) => Text::Shared(text),
        }
    }

    #[inline]
    pub(crate) fn to_cow(&self) -> Cow<'d, str> {
        match self {
            Self::Borrowed(text) => Cow::Borrowed(text),
            Self::Shared(text) => Cow::Owned(String::from(&**text)),
        }
    }
}

impl Default for Text<'_> {
    fn default() -> Self {
        Self::Borrowed("")
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Self::Borrowed(text) => text,
            Self::Shared(text) => text,
        }
    }
}

impl Borrow<str> for Text<'_> {
    fn borrow(&self) -> &str {
        self
    }
}

impl<'d> From<&'d str> for Text<'d> {
    #[inline]
    fn from(text: &'d str) -> Self {
        Self::Borrowed(text)
    }
}

impl From<String> for Text<'_> {
    #[inline]
    fn from(text: String) -> Self {
        if text.is_empty() { Self::default() } else { Self::Shared(text.into()) }
    }
}

impl<'d> From<Cow<'d, str>> for Text<'d> {
    #[inline]
    fn from(text: Cow<'d, str>) -> Self {
        match text {
            Cow::Borrowed(text) => text.into(),
            Cow::Owned(text) => text.into(),
        }
    }
}

impl PartialEq for Text<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Text<'_> {}

impl Hash for Text<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}
