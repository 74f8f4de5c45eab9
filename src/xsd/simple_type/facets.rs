//! Constraining facets (Part 2, 4.3), and checking a value against them.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;

use super::error::ValueErrorKind;
use crate::datatypes::{Value, XsdVersion};
use crate::regex::FacetPattern;
use crate::xml::Node;
use crate::xsd::xpath_test::XPathTest;

#[derive(Clone, Copy)]
pub(in crate::xsd) struct Facet<'d, T> {
    pub(in crate::xsd) value: T,
    pub(in crate::xsd) is_fixed: bool,
    /// The facet's `value` attribute; `None` in a built-in type.
    pub(in crate::xsd) source: Option<Node<'d>>,
}

impl<T> Facet<'_, T> {
    pub(super) fn built_in(value: T) -> Self {
        Self { value, is_fixed: false, source: None }
    }
}

/// The facets whose value is a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum Measure {
    Length,
    MinLength,
    MaxLength,
    TotalDigits,
    FractionDigits,
}

impl Measure {
    pub(in crate::xsd) fn as_str(self) -> &'static str {
        match self {
            Self::Length => "length",
            Self::MinLength => "minLength",
            Self::MaxLength => "maxLength",
            Self::TotalDigits => "totalDigits",
            Self::FractionDigits => "fractionDigits",
        }
    }

    #[inline]
    pub(in crate::xsd) fn allows(self, actual: u64, limit: u64) -> bool {
        match self {
            Self::Length => actual == limit,
            Self::MinLength => actual >= limit,
            _ => actual <= limit,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum BoundSide {
    Min,
    Max,
}

#[derive(Clone)]
pub(in crate::xsd) struct Bound<'d> {
    pub(in crate::xsd) side: BoundSide,
    pub(in crate::xsd) is_inclusive: bool,
    pub(in crate::xsd) limit: Value<'d>,
    pub(in crate::xsd) written: &'d str,
}

impl Bound<'_> {
    pub(in crate::xsd) fn name(&self) -> &'static str {
        match (self.side, self.is_inclusive) {
            (BoundSide::Min, true) => "minInclusive",
            (BoundSide::Min, false) => "minExclusive",
            (BoundSide::Max, true) => "maxInclusive",
            (BoundSide::Max, false) => "maxExclusive",
        }
    }

    #[inline]
    pub(in crate::xsd) fn allows(&self, value: &Value<'_>, version: XsdVersion) -> bool {
        match value.compare_in(version, &self.limit) {
            Some(Ordering::Equal) => self.is_inclusive,
            Some(Ordering::Greater) => self.side == BoundSide::Min,
            Some(Ordering::Less) => self.side == BoundSide::Max,
            None => false,
        }
    }
}

/// The value of `explicitTimezone`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum TimeZoneRule {
    Optional,
    Required,
    Prohibited,
}

pub(in crate::xsd) struct Enumeration<'d> {
    pub(in crate::xsd) values: HashSet<Value<'d>>,
    /// The `value` attributes.
    pub(in crate::xsd) sources: Vec<Node<'d>>,
}

/// The patterns of one derivation step, of which at least one must match.
pub(in crate::xsd) struct Patterns<'d> {
    pub(in crate::xsd) pattern: FacetPattern,
    /// The `value` attributes.
    pub(in crate::xsd) sources: Vec<Node<'d>>,
}

#[derive(Clone, Default)]
pub(in crate::xsd) struct Facets<'d> {
    /// There is at most one of each kind.
    pub(in crate::xsd) measures: Vec<(Measure, Facet<'d, u64>)>,
    /// There is at most one for each side.
    pub(in crate::xsd) bounds: Vec<Facet<'d, Bound<'d>>>,
    pub(in crate::xsd) enumeration: Option<Arc<Enumeration<'d>>>,
    /// There is one entry for each derivation step that has patterns.
    pub(in crate::xsd) patterns: Vec<Arc<Patterns<'d>>>,
    pub(in crate::xsd) time_zone: Option<Facet<'d, TimeZoneRule>>,
    pub(in crate::xsd) assertions: Vec<Arc<XPathTest<'d>>>,
}

impl<'d> Facets<'d> {
    pub(in crate::xsd) fn measure(&self, kind: Measure) -> Option<&Facet<'d, u64>> {
        self.measures.iter().find(|(own, _)| *own == kind).map(|(_, facet)| facet)
    }

    pub(in crate::xsd) fn bound(&self, side: BoundSide) -> Option<&Facet<'d, Bound<'d>>> {
        self.bounds.iter().find(|bound| bound.value.side == side)
    }

    #[inline]
    pub(in crate::xsd) fn is_empty(&self) -> bool {
        self.measures.is_empty()
            && self.bounds.is_empty()
            && self.enumeration.is_none()
            && self.patterns.is_empty()
            && self.time_zone.is_none()
            && self.assertions.is_empty()
    }

    #[inline]
    pub(super) fn check_patterns(&self, normalized: &str) -> Result<(), ValueErrorKind> {
        for (step, patterns) in self.patterns.iter().enumerate() {
            match patterns.pattern.matches(normalized) {
                Some(true) => {}
                Some(false) => return Err(ValueErrorKind::Pattern(step)),
                None => return Err(ValueErrorKind::PatternLimit(step)),
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_enumeration(&self, value: &Value<'_>) -> Result<(), ValueErrorKind> {
        let Some(enumeration) = &self.enumeration else { return Ok(()) };
        let values: &HashSet<Value<'_>> = &enumeration.values;
        if values.contains(value) { Ok(()) } else { Err(ValueErrorKind::Enumeration) }
    }

    /// Checks the facets that count something. `actual` returns `None` for what cannot be measured.
    #[inline]
    pub(super) fn check_measures(
        &self,
        actual: impl Fn(Measure) -> Option<usize>,
    ) -> Result<(), ValueErrorKind> {
        for &(kind, ref facet) in &self.measures {
            if let Some(actual) = actual(kind).filter(|&it| !kind.allows(it as u64, facet.value)) {
                return Err(ValueErrorKind::Measure(kind, actual));
            }
        }
        Ok(())
    }

    /// Checks every facet except the patterns and assertions.
    #[inline]
    pub(super) fn check_atomic(
        &self,
        value: &Value<'_>,
        version: XsdVersion,
    ) -> Result<(), ValueErrorKind> {
        self.check_enumeration(value)?;
        if let Some(facet) = &self.time_zone
            && let (TimeZoneRule::Required, Some(false)) | (TimeZoneRule::Prohibited, Some(true)) =
                (facet.value, value.has_time_zone())
        {
            return Err(ValueErrorKind::TimeZone(facet.value));
        }
        if let Some(broken) = self.bounds.iter().find(|bound| !bound.value.allows(value, version)) {
            return Err(ValueErrorKind::Bound(broken.value.side));
        }
        self.check_measures(|kind| match (kind, value) {
            (Measure::TotalDigits, Value::Decimal(number)) => Some(number.total_digits()),
            (Measure::FractionDigits, Value::Decimal(number)) => Some(number.fraction_digits()),
            _ => value.length(),
        })
    }
}
