//! Restricting a simple type with facets, and the constraints on them (Part 2, 4.3).

use std::cmp::Ordering;
use std::sync::Arc;

use super::builder::{ComponentBuilder, DefinitionScope};

use super::syntax::{FACETS, is_element_in, is_true};
use crate::datatypes::{Decimal, Form, Primitive, Value, WhiteSpace};
use crate::diagnostic::codes::xsd::{FACET_VALID_RESTRICTION, FACETS_CONSISTENT};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::regex::{FacetPattern, RegexAst, RegexDialect, RegexSyntaxError};
use crate::xml::{Name, Node};
use crate::xsd::component::TypeId;
use crate::xsd::simple_type::{
    Bound, BoundSide, Enumeration, Facet, Measure, Patterns, SimpleType, TimeZoneRule, Variety,
};
use crate::xsd::wording::DiagnosticExt;
use crate::xsd::xpath_test::TestKind;

/// A simple type whose facets are being added.
struct FacetStep<'d> {
    base: TypeId,
    simple: SimpleType<'d>,
    /// The facets of this step that may appear only once, with their `value` attributes.
    given: Vec<(&'static str, Node<'d>)>,
}

impl FacetStep<'_> {
    fn is_own(&self, source: Option<Node<'_>>) -> bool {
        self.given.iter().any(|(_, own)| Some(*own) == source)
    }
}

impl<'d> ComponentBuilder<'d> {
    /// Returns `base` restricted by the facets among the children of `node`.
    pub(super) fn restrict(
        &mut self,
        base: TypeId,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> SimpleType<'d> {
        let mut step =
            FacetStep { base, simple: self.schema.simple_type(base).clone(), given: Vec::new() };
        let (mut enumerated, mut patterns) = (Vec::new(), Vec::new());
        for (name, facet) in self.parts(node).filter(|(name, _)| FACETS.contains(name)) {
            let Some(source) = facet.plain_attribute("value") else { continue };
            if !is_applicable(name, &step.simple.variety) {
                self.report_inapplicable(name, facet, base);
                continue;
            }
            match name {
                "enumeration" => enumerated.push(source),
                "pattern" => patterns.push(source),
                _ => self.add_single(&mut step, name, source, is_true(facet, "fixed")),
            }
        }
        if !enumerated.is_empty() {
            let values = enumerated
                .iter()
                .filter_map(|&source| self.enumerated_value(base, source))
                .collect();
            step.simple.facets.enumeration =
                Some(Arc::new(Enumeration { values, sources: enumerated }));
        }
        if !patterns.is_empty() {
            let pattern = FacetPattern::any_of(
                patterns.iter().filter_map(|&source| self.expression(source)).collect(),
            );
            step.simple.facets.patterns.push(Arc::new(Patterns { pattern, sources: patterns }));
        }
        step.simple.facets.assertions.extend(self.assertions(node, TestKind::Facet, scope));
        self.check_measures_agree(&step);
        self.check_bounds_agree(&step);
        step.simple
    }

    fn report_inapplicable(&mut self, name: &str, facet: Node<'d>, base: TypeId) {
        let variety = &self.schema.simple_type(base).variety;
        let known = FACETS.iter().filter(|name| is_element_in(self.schema.version, name));
        let applicable = known.filter(|name| is_applicable(name, variety)).map(|name| quote(name));
        let help = Some(crate::xsd::wording::either(applicable)).filter(|list| !list.is_empty());
        let message = format!("`{name}` does not apply to {}", self.schema.describe_type(base));
        let diagnostic =
            Diagnostic::new(codes::xsd::COS_APPLICABLE_FACETS, message).at(facet.location());
        self.report(diagnostic.with_help_opt(help.map(|list| format!("it takes {list}"))));
    }

    fn conflict(&mut self, code: Code, source: Node<'d>, message: String, other: Option<Node<'d>>) {
        self.report(
            Diagnostic::new(code, message)
                .at(source.location())
                .with_related_opt(other, "the other facet"),
        );
    }

    fn add_single(
        &mut self,
        step: &mut FacetStep<'d>,
        name: &'static str,
        source: Node<'d>,
        is_fixed: bool,
    ) {
        if let Some(&(_, first)) = step.given.iter().find(|(given, _)| *given == name) {
            return self.conflict(
                codes::xsd::SRC_SINGLE_FACET_VALUE,
                source,
                format!("`{name}` is given twice"),
                Some(first),
            );
        }
        step.given.push((name, source));
        match name {
            "whiteSpace" => self.set_white_space(step, source, is_fixed),
            "explicitTimezone" => self.set_time_zone(step, source, is_fixed),
            "length" => self.set_measure(step, Measure::Length, source, is_fixed),
            "minLength" => self.set_measure(step, Measure::MinLength, source, is_fixed),
            "maxLength" => self.set_measure(step, Measure::MaxLength, source, is_fixed),
            "totalDigits" => self.set_measure(step, Measure::TotalDigits, source, is_fixed),
            "fractionDigits" => self.set_measure(step, Measure::FractionDigits, source, is_fixed),
            _ => self.set_bound(step, name, source, is_fixed),
        }
    }

    fn set_white_space(&mut self, step: &mut FacetStep<'d>, source: Node<'d>, is_fixed: bool) {
        let value = match source.value().trim_ascii() {
            "preserve" => WhiteSpace::Preserve,
            "replace" => WhiteSpace::Replace,
            "collapse" => WhiteSpace::Collapse,
            _ => return,
        };
        let inherited = step.simple.white_space;
        if value < inherited.value || inherited.is_fixed && value != inherited.value {
            let why = if value < inherited.value { "normalizes more" } else { "fixes it" };
            let message =
                format!("`whiteSpace` cannot be {}: the base type {why}", quote(source.value()));
            return self.conflict(FACET_VALID_RESTRICTION, source, message, inherited.source);
        }
        step.simple.white_space =
            Facet { value, is_fixed: is_fixed || inherited.is_fixed, source: Some(source) };
    }

    fn set_time_zone(&mut self, step: &mut FacetStep<'d>, source: Node<'d>, is_fixed: bool) {
        let value = match source.value().trim_ascii() {
            "required" => TimeZoneRule::Required,
            "prohibited" => TimeZoneRule::Prohibited,
            _ => TimeZoneRule::Optional,
        };
        let inherited = step.simple.facets.time_zone;
        let is_settled =
            |old: &Facet<'d, TimeZoneRule>| old.is_fixed || old.value != TimeZoneRule::Optional;
        if let Some(old) = inherited.filter(|old| is_settled(old) && old.value != value) {
            let message = format!(
                "`explicitTimezone` cannot be {}: the base type settles it otherwise",
                quote(source.value())
            );
            return self.conflict(FACET_VALID_RESTRICTION, source, message, old.source);
        }
        let is_fixed = is_fixed || inherited.is_some_and(|old| old.is_fixed);
        step.simple.facets.time_zone = Some(Facet { value, is_fixed, source: Some(source) });
    }

    fn set_measure(
        &mut self,
        step: &mut FacetStep<'d>,
        kind: Measure,
        source: Node<'d>,
        is_fixed: bool,
    ) {
        let Some(value) = Decimal::parse_count(source.value().trim_ascii()) else { return };
        let is_integer = matches!(step.simple.variety, Variety::Atomic(_, Form::Integer));
        let of_integer = Facet { value: 0, is_fixed: true, source: None };
        let inherited = step.simple.facets.measure(kind).copied();
        let inherited =
            inherited.or((is_integer && kind == Measure::FractionDigits).then_some(of_integer));
        if let Some(old) = inherited
            .filter(|old| !kind.allows(value, old.value) || old.is_fixed && value != old.value)
        {
            let verb = if old.is_fixed { "fixes" } else { "restricts" };
            let message = format!(
                "`{}` cannot be {value}: the base type {verb} it to {}",
                kind.as_str(),
                old.value
            );
            return self.conflict(FACET_VALID_RESTRICTION, source, message, old.source);
        }
        // Beside `length`, `minLength` and `maxLength` may only repeat a base type's value
        // (4.3.1.4).
        if inherited.is_some_and(|old| old.value == value && (old.is_fixed || !is_fixed)) {
            return;
        }
        step.simple.facets.measures.retain(|(own, _)| *own != kind);
        step.simple.facets.measures.push((kind, Facet { value, is_fixed, source: Some(source) }));
    }

    fn set_bound(
        &mut self,
        step: &mut FacetStep<'d>,
        name: &str,
        source: Node<'d>,
        is_fixed: bool,
    ) {
        let (written, subject) = (source.value().trim_ascii(), format!("`{name}`"));
        let side = if name.starts_with("min") { BoundSide::Min } else { BoundSide::Max };
        let is_inclusive = name.ends_with("Inclusive");
        let inherited = step.simple.facets.bound(side);
        if let Some(other) = inherited.filter(|other| step.is_own(other.source)) {
            let message = format!("{subject} and `{}` cannot both be given", other.value.name());
            return self.conflict(FACETS_CONSISTENT, source, message, other.source);
        }
        let alike = inherited.filter(|other| other.value.is_inclusive == is_inclusive);
        let limit = self.schema.unconstrained_value(step.base, written, source).and_then(|limit| {
            // An exclusive bound is not a value of its own type, but a restriction may repeat it.
            let is_repeated = alike.is_some_and(|other| other.value.limit == limit);
            if is_repeated { Ok(limit) } else { self.schema.value_of(step.base, written, source) }
        });
        let limit = match limit {
            Ok(limit) => limit,
            Err(error) => {
                return self.report(error.diagnose_in_schema(
                    &self.schema,
                    FACET_VALID_RESTRICTION,
                    &subject,
                    source,
                ));
            }
        };
        if let Some(other) = alike.filter(|other| other.is_fixed && other.value.limit != limit) {
            let message = format!(
                "{subject} cannot be {written}: the base type fixes it to {}",
                other.value.written
            );
            return self.conflict(FACET_VALID_RESTRICTION, source, message, other.source);
        }
        let is_fixed = is_fixed || alike.is_some_and(|other| other.is_fixed);
        let bounds = &mut step.simple.facets.bounds;
        bounds.retain(|other| other.value.side != side);
        bounds.push(Facet {
            value: Bound { side, is_inclusive, limit, written },
            is_fixed,
            source: Some(source),
        });
    }

    fn enumerated_value(&mut self, base: TypeId, source: Node<'d>) -> Option<Value<'d>> {
        let value = self.schema.value_of(base, source.value(), source);
        match &value {
            Err(error) => self.report(error.diagnose_in_schema(
                &self.schema,
                FACET_VALID_RESTRICTION,
                "`enumeration`",
                source,
            )),
            Ok(Value::Notation(namespace, local)) => {
                let is_declared = self.schema.notations.contains(&Name::new(*namespace, local));
                if !is_declared && !self.units.missing.explains(*namespace, source) {
                    self.error(
                        codes::xsd::SRC_RESOLVE,
                        source,
                        format!("there is no notation {}", quote(source.value())),
                    );
                }
            }
            Ok(_) => {}
        }
        value.ok()
    }

    fn expression(&mut self, source: Node<'d>) -> Option<RegexAst> {
        let dialect = if self.is_1_1() { RegexDialect::Xsd11 } else { RegexDialect::Xsd10 };
        let report = |RegexSyntaxError { message, span, is_limit }| {
            let code = if is_limit { codes::limit::SCHEMA } else { codes::xsd::PATTERN_SYNTAX };
            let message = format!("in the pattern {}, {message}", quote(source.value()));
            self.report(Diagnostic::new(code, message).at(source.location_in_value(span)));
        };
        RegexAst::parse(source.value(), dialect).map_err(report).ok()
    }

    fn check_measures_agree(&mut self, step: &FacetStep<'d>) {
        use Measure::{FractionDigits, Length, MaxLength, MinLength, TotalDigits};
        for kinds in [
            [MinLength, MaxLength],
            [MinLength, Length],
            [Length, MaxLength],
            [FractionDigits, TotalDigits],
        ] {
            let [Some(low), Some(high)] = kinds.map(|kind| step.simple.facets.measure(kind)) else {
                continue;
            };
            let Some((own, other)) = own_first(step, low.source, high.source) else { continue };
            let [low_name, high_name] = kinds.map(Measure::as_str);
            let beside_length = if kinds[0] == Length { high } else { low };
            let message = if low.value > high.value {
                format!(
                    "`{low_name}` is {}, which is more than `{high_name}`, {}",
                    low.value, high.value
                )
            } else if kinds.contains(&Length) && step.is_own(beside_length.source) {
                format!("`{low_name}` and `{high_name}` cannot both be given")
            } else {
                continue;
            };
            return self.conflict(FACETS_CONSISTENT, own, message, other);
        }
    }

    fn check_bounds_agree(&mut self, step: &FacetStep<'d>) {
        let [Some(low), Some(high)] =
            [BoundSide::Min, BoundSide::Max].map(|side| step.simple.facets.bound(side))
        else {
            return;
        };
        let Some((own, other)) = own_first(step, low.source, high.source) else { return };
        let (low, high) = (&low.value, &high.value);
        let order = low.limit.compare(&high.limit);
        if order == Some(Ordering::Greater)
            || order == Some(Ordering::Equal) && low.is_inclusive != high.is_inclusive
        {
            let message = format!(
                "no value is between `{}` {} and `{}` {}",
                low.name(),
                low.written,
                high.name(),
                high.written
            );
            self.conflict(FACETS_CONSISTENT, own, message, other);
        }
    }
}

/// Orders two facets so that the first is one that this step gives. Returns `None` if both are
/// inherited.
fn own_first<'d>(
    step: &FacetStep<'d>,
    one: Option<Node<'d>>,
    other: Option<Node<'d>>,
) -> Option<(Node<'d>, Option<Node<'d>>)> {
    let (own, rest) =
        [(one, other), (other, one)].into_iter().find(|(own, _)| step.is_own(*own))?;
    Some((own?, rest))
}

/// Whether a facet applies to a type of this variety (Part 2, 4.1.5).
fn is_applicable(facet: &str, variety: &Variety) -> bool {
    match (facet, variety) {
        (_, Variety::Any) => false,
        ("pattern" | "assertion", _) => true,
        ("enumeration", _) => !matches!(variety, Variety::Atomic(Primitive::Boolean, _)),
        (_, Variety::Union(_)) => false,
        ("whiteSpace", _) | ("length" | "minLength" | "maxLength", Variety::List(_)) => true,
        (_, Variety::List(_)) => false,
        ("length" | "minLength" | "maxLength", Variety::Atomic(primitive, _)) => {
            primitive.has_length()
        }
        ("totalDigits" | "fractionDigits", Variety::Atomic(primitive, _)) => {
            *primitive == Primitive::Decimal
        }
        ("explicitTimezone", Variety::Atomic(primitive, _)) => {
            use Primitive::{Decimal, Double, Duration, Float};
            primitive.is_ordered() && !matches!(primitive, Decimal | Float | Double | Duration)
        }
        (_, Variety::Atomic(primitive, _)) => primitive.is_ordered(),
    }
}
