//! Calls functions and templates (XSLT 3.0, 6 and 10).

use super::output::Output;
use super::{Focus, Frame, InstructionState, error, unbound};
use crate::xml::{Name, NodeKind};
use crate::xpath::{EvalResult, Evaluator, Item, Sequence, Value};
use crate::xslt::instruction::{Binding, BindingRole, Routine};

/// The values that a template is called with.
struct TemplateArguments<'d> {
    direct: Vec<(Name, Value<'d>)>,
    /// The caller's tunnel parameters, followed by the new ones.
    tunnel: Vec<(Name, Value<'d>)>,
}

impl<'f, 'd> Frame<'f, 'd> {
    pub(super) fn call_function(
        &self,
        index: usize,
        arguments: Vec<Value<'d>>,
        focus: Focus<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let Routine { body, result } = self.routine(index)?;
        let values = body.empty_values();
        for ((cell, parameter), argument) in values.iter().zip(&body.variables).zip(arguments) {
            // A wrong argument is the caller's mistake, so the error is not marked here.
            let value = match &parameter.declared_type {
                Some(declared) => Value::Sequence(evaluator.convert_for(
                    argument.into(),
                    &declared.sequence_type,
                    &|| parameter.role_in_messages(),
                )?),
                None => argument,
            };
            cell.get_or_init(|| value.shared());
        }
        let mut output = Output::for_type(result.as_ref());
        self.detached(focus, InstructionState::INITIAL).execute_with(
            body,
            &values,
            evaluator,
            &mut output,
        )?;
        self.convert(Value::Sequence(output.finish(evaluator)?), result.as_ref(), evaluator)
    }

    pub(super) fn call_template(
        &self,
        index: usize,
        arguments: &[Binding<'d>],
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        self.invoke(index, &self.arguments(arguments, evaluator)?, self.state, evaluator, output)
    }

    pub(super) fn apply_templates(
        &self,
        items: &Sequence<'d>,
        mode: Name,
        arguments: &[Binding<'d>],
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        self.apply_to_each(items, mode, &self.arguments(arguments, evaluator)?, evaluator, output)
    }

    pub(super) fn next_match(
        &self,
        arguments: &[Binding<'d>],
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let current = self
            .state
            .template_rule
            .ok_or_else(|| error("XTDE0560", "`xsl:next-match` is outside a template rule"))?;
        self.apply(
            current + 1,
            self.state.mode,
            &self.arguments(arguments, evaluator)?,
            evaluator,
            output,
        )
    }

    fn routine(&self, index: usize) -> EvalResult<&'f Routine<'d>> {
        self.transformation
            .stylesheet
            .routines
            .get(index)
            .and_then(Option::as_ref)
            .ok_or_else(unbound)
    }

    fn arguments(
        &self,
        bindings: &[Binding<'d>],
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<TemplateArguments<'d>> {
        let mut arguments =
            TemplateArguments { direct: Vec::new(), tunnel: self.state.tunnel.to_vec() };
        for binding in bindings {
            let is_tunnel = binding.role == BindingRole::TunnelParameter;
            let list = if is_tunnel { &mut arguments.tunnel } else { &mut arguments.direct };
            list.retain(|&(name, _)| name != binding.name);
            list.push((binding.name, self.value_of_binding(binding, evaluator)?.shared()));
        }
        Ok(arguments)
    }

    fn apply_to_each(
        &self,
        items: &Sequence<'d>,
        mode: Name,
        arguments: &TemplateArguments<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        items.iter().enumerate().try_for_each(|(index, item)| {
            self.at_item(item, index, items.len()).apply(0, mode, arguments, evaluator, output)
        })
    }

    /// Applies the best template rule from index `first` on to the context item.
    fn apply(
        &self,
        first: usize,
        mode: Name,
        arguments: &TemplateArguments<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let item = self.focus.item()?;
        for (index, rule) in
            self.transformation.stylesheet.template_rules.iter().enumerate().skip(first)
        {
            evaluator.spend(1)?;
            if rule.modes.as_ref().is_none_or(|it| it.contains(&mode))
                && self.matches(&item, &rule.pattern, evaluator)?
            {
                let state = InstructionState { mode, template_rule: Some(index), ..self.state };
                return self.invoke(rule.routine, arguments, state, evaluator, output);
            }
        }
        // The built-in rules copy only the text (XSLT 3.0, 6.7.1).
        let kind = if let Item::Node(node) = &item {
            node.node().map(|it| it.kind())
        } else {
            Some(NodeKind::Text)
        };
        match kind {
            Some(NodeKind::Root | NodeKind::Element) => evaluator.nested(|| {
                self.apply_to_each(&children(&item), mode, arguments, evaluator, output)
            }),
            Some(NodeKind::Text | NodeKind::Attribute) => output.text(&item.string()?, evaluator),
            _ => Ok(()),
        }
    }

    fn invoke(
        &self,
        index: usize,
        arguments: &TemplateArguments<'d>,
        state: InstructionState<'_, 'd>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let Routine { body, result } = self.routine(index)?;
        let values = body.empty_values();
        for (cell, parameter) in values.iter().zip(&body.variables) {
            let supplied = match parameter.role {
                BindingRole::Variable => continue,
                BindingRole::Parameter => &arguments.direct,
                BindingRole::TunnelParameter => &arguments.tunnel,
            };
            if let Some((_, value)) = supplied.iter().find(|&&(name, _)| name == parameter.name) {
                let value =
                    self.convert(value.clone(), parameter.declared_type.as_ref(), evaluator)?;
                cell.get_or_init(|| value);
            }
        }
        let frame = self
            .detached(self.focus.clone(), InstructionState { tunnel: &arguments.tunnel, ..state });
        evaluator.nested(|| {
            if result.is_none() {
                return frame.execute_with(body, &values, evaluator, output);
            }
            let mut own = Output::for_type(result.as_ref());
            frame.execute_with(body, &values, evaluator, &mut own)?;
            let converted =
                self.convert(Value::Sequence(own.finish(evaluator)?), result.as_ref(), evaluator)?;
            output.sequence(converted.into(), evaluator)
        })
    }
}

pub(super) fn children<'d>(item: &Item<'d>) -> Sequence<'d> {
    let parent = if let Item::Node(node) = item { node.node() } else { None };
    parent.into_iter().flat_map(|it| it.children()).map(|child| Item::Node(child.into())).collect()
}
