//! Runs blocks, and the instructions that choose and repeat.

use std::cell::OnceCell;

use super::output::{Output, OutputKind};
use super::{Focus, Frame, InstructionState, error};
use crate::xpath::{Atomic, EvalResult, Evaluator, Item, Sequence, Value};
use crate::xslt::instruction::{AnalyzeString, Block, Instruction};
use crate::xslt::is_yes;

impl<'f, 'd> Frame<'f, 'd> {
    pub(super) fn execute(
        &self,
        block: &Block<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        if block.variables.is_empty() {
            return self.run_all(block, evaluator, output);
        }
        self.execute_with(block, &block.empty_values(), evaluator, output)
    }

    /// Runs a block some of whose variables already have values.
    pub(super) fn execute_with(
        &self,
        block: &Block<'d>,
        values: &[OnceCell<Value<'d>>],
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let inner = self.inner(self.focus.clone(), self.state);
        Frame { first_slot: block.first_slot, bindings: &block.variables, values, ..inner }
            .run_all(block, evaluator, output)
    }

    /// Runs a block for its items.
    pub(super) fn items(
        &self,
        block: &Block<'d>,
        kind: OutputKind,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Sequence<'d>> {
        let mut output = Output::new(kind);
        self.execute(block, evaluator, &mut output)?;
        output.finish(evaluator)
    }

    /// Returns a frame whose focus is one item of a sequence. `index` counts from 0.
    pub(super) fn at_item(&'f self, item: Item<'d>, index: usize, size: usize) -> Self {
        self.inner(Focus::Item { item, position: index + 1, size }, self.state)
    }

    fn run_all(
        &self,
        block: &Block<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        evaluator.spend(1)?;
        block
            .instructions
            .iter()
            .try_for_each(|instruction| self.run(instruction, evaluator, output))
    }

    fn run(
        &self,
        instruction: &Instruction<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        match instruction {
            Instruction::Text(template) => {
                output.text(&self.expand(template, evaluator)?, evaluator)
            }
            Instruction::ValueOf(content) => {
                output.text(&self.join(content, evaluator)?, evaluator)
            }
            Instruction::Sequence(select) => {
                output.sequence(self.sequence(select, evaluator)?, evaluator)
            }
            Instruction::Block(block) => self.execute(block, evaluator, output),
            Instruction::Choose(branches) => {
                for (test, body) in branches {
                    let holds = match test {
                        Some(test) => self.error_site.mark(
                            self.sequence(test, evaluator)?.effective_boolean(),
                            test.attribute,
                        )?,
                        None => true,
                    };
                    if holds {
                        return self.execute(body, evaluator, output);
                    }
                }
                Ok(())
            }
            Instruction::ForEach { select, sort, body } => {
                let items = self.sorted(self.sequence(select, evaluator)?, sort, evaluator)?;
                items.iter().enumerate().try_for_each(|(index, item)| {
                    self.at_item(item, index, items.len()).execute(body, evaluator, output)
                })
            }
            Instruction::ForEachGroup { select, grouping, sort, body } => {
                let groups = self.groups(self.sequence(select, evaluator)?, grouping, evaluator)?;
                self.for_each_group(&groups, sort, body, evaluator, output)
            }
            Instruction::PerformSort { input, sort } => {
                let items = self.items(input, OutputKind::Items, evaluator)?;
                output.sequence(self.sorted(items, sort, evaluator)?, evaluator)
            }
            Instruction::AnalyzeString(it) => self.analyze_string(it, evaluator, output),
            Instruction::CallTemplate { routine, arguments } => {
                self.call_template(*routine, arguments, evaluator, output)
            }
            Instruction::ApplyTemplates { select, mode, sort, arguments } => {
                let items = match select {
                    Some(select) => self.sequence(select, evaluator)?,
                    None => super::templates::children(&self.focus.item()?),
                };
                let items = self.sorted(items, sort, evaluator)?;
                self.apply_templates(
                    &items,
                    mode.unwrap_or(self.state.mode),
                    arguments,
                    evaluator,
                    output,
                )
            }
            Instruction::NextMatch(arguments) => self.next_match(arguments, evaluator, output),
            Instruction::Terminate { condition, message, element } => {
                if !is_yes(Some(self.expand(condition, evaluator)?.trim())) {
                    return Ok(());
                }
                let message = format!(
                    "the rules stopped with the message: {}",
                    self.join(message, evaluator)?.trim()
                );
                self.error_site.mark(Err(error("XTMM9000", message)), *element)
            }
            Instruction::Try { body, fallback } => {
                match self.items(body, OutputKind::Items, evaluator) {
                    Ok(items) => output.sequence(items, evaluator),
                    Err(error) if error.is_dynamic() => {
                        self.error_site.take();
                        self.execute(fallback, evaluator, output)
                    }
                    Err(error) => Err(error),
                }
            }
            _ => self.construct(instruction, evaluator, output),
        }
    }

    fn analyze_string(
        &self,
        instruction: &AnalyzeString<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let AnalyzeString { select, regex, flags, matching, non_matching } = instruction;
        let (pattern, flags) = (self.expand(regex, evaluator)?, self.expand(flags, evaluator)?);
        let input = evaluator.atomize(&self.sequence(select, evaluator)?)?;
        let found = (|| {
            if input.len() > 1 {
                return Err(error(
                    "XPTY0004",
                    "`xsl:analyze-string` takes one string, not several",
                ));
            }
            let text = input.first().map(|it| it.text()).unwrap_or_default();
            Ok((evaluator.regex(&pattern, &flags)?.captures_all(&text)?, text))
        })();
        let (matches, text) = self.error_site.mark(found, select.attribute)?;
        // Each substring, with its groups if it is a match.
        let mut substrings: Vec<(&str, Vec<&str>)> = Vec::new();
        let mut end = 0;
        for captures in &matches {
            let Some(Some(whole)) = captures.first() else { continue };
            substrings.extend((whole.start > end).then(|| (&text[end..whole.start], Vec::new())));
            let groups = captures.iter().map(|it| it.clone().map_or("", |range| &text[range]));
            substrings.push((&text[whole.clone()], groups.collect()));
            end = whole.end;
        }
        substrings.extend((end < text.len()).then(|| (&text[end..], Vec::new())));
        substrings.iter().enumerate().try_for_each(|(index, (substring, captures))| {
            let item = Item::Atomic(Atomic::string((*substring).to_owned()));
            let state = InstructionState { captures, ..self.state };
            let frame = Frame { state, ..self.at_item(item, index, substrings.len()) };
            frame.execute(
                if captures.is_empty() { non_matching } else { matching },
                evaluator,
                output,
            )
        })
    }
}

impl<'d> Block<'d> {
    pub(super) fn empty_values(&self) -> Vec<OnceCell<Value<'d>>> {
        self.variables.iter().map(|_| OnceCell::new()).collect()
    }
}
