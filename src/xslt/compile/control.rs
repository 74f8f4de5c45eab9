//! Compiles the instructions that choose, repeat and call.

use super::{BodyCompiler, is_significant, xslt_children};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Node, trim};
use crate::xslt::instruction::{AnalyzeString, Binding, Block, Grouping, Instruction, SortKey};
use crate::xslt::{token, xslt_name};

impl<'d> BodyCompiler<'_, 'd> {
    pub(super) fn choose(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let is_if = xslt_name(element) == Some("if");
        let branches = if is_if { vec![element] } else { element.child_elements().collect() };
        let compile = |branch: Node<'d>| {
            self.check_attributes(branch)?;
            let test = match xslt_name(branch) {
                Some("when") => Some(self.required_expression(branch, "test")?),
                Some("if") if is_if => Some(self.required_expression(branch, "test")?),
                Some("otherwise") => None,
                _ => {
                    let name = branch.qualified_name();
                    self.host.error(branch, format!("`{name}` cannot stand in `xsl:choose`"));
                    return None;
                }
            };
            Some((test, self.block(branch)?))
        };
        branches.into_iter().map(compile).collect::<Option<_>>().map(Instruction::Choose)
    }

    pub(super) fn for_each(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let sort = self.sort_keys(element)?;
        Some(match xslt_name(element) {
            Some("perform-sort") => {
                Instruction::PerformSort { input: self.select_or_content(element)?, sort }
            }
            _ => Instruction::ForEach {
                select: self.required_expression(element, "select")?,
                sort,
                body: self.block(element)?,
            },
        })
    }

    pub(super) fn for_each_group(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let methods = ["group-by", "group-adjacent", "group-starting-with", "group-ending-with"];
        let given: Vec<_> = methods.iter().filter_map(|it| element.plain_attribute(it)).collect();
        let [method] = given[..] else {
            let message =
                format!("`xsl:for-each-group` needs exactly one of `{}`", methods.join("`, `"));
            self.host.error(element, message);
            return None;
        };
        let collation = self.template_or(element, "collation", "")?;
        let grouping = match method.name().local() {
            "group-by" => Grouping::By(self.expression(method)?, collation),
            "group-adjacent" => Grouping::Adjacent(self.expression(method)?, collation),
            "group-starting-with" => {
                Grouping::StartingWith(self.host.pattern(method, &self.locals)?)
            }
            _ => Grouping::EndingWith(self.host.pattern(method, &self.locals)?),
        };
        Some(Instruction::ForEachGroup {
            select: self.required_expression(element, "select")?,
            grouping,
            sort: self.sort_keys(element)?,
            body: self.block(element)?,
        })
    }

    fn sort_keys(&mut self, parent: Node<'d>) -> Option<Vec<SortKey<'d>>> {
        let compile = |key: Node<'d>| {
            if let Some(attribute) =
                key.plain_attribute("lang").or(key.plain_attribute("case-order"))
            {
                return self.unsupported(attribute);
            }
            let value = if key.plain_attribute("select").is_some()
                || key.children().any(is_significant)
            {
                self.select_or_content(key)?
            } else {
                Block::of(Instruction::Sequence(self.host.expression(key, ".", &self.locals)?))
            };
            Some(SortKey {
                value,
                order: self.template_or(key, "order", "ascending")?,
                data_type: self.template_or(key, "data-type", "")?,
                collation: self.template_or(key, "collation", "")?,
            })
        };
        xslt_children(parent, "sort").map(compile).collect()
    }

    pub(super) fn analyze_string(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let regex = self.required(element, "regex")?;
        let mut branch = |local| {
            xslt_children(element, local).next().map_or(Some(Block::default()), |it| self.block(it))
        };
        let (matching, non_matching) =
            (branch("matching-substring")?, branch("non-matching-substring")?);
        Some(Instruction::AnalyzeString(Box::new(AnalyzeString {
            select: self.required_expression(element, "select")?,
            regex: self.value_template(regex)?,
            flags: self.template_or(element, "flags", "")?,
            matching,
            non_matching,
        })))
    }

    /// Compiles `xsl:call-template`, `xsl:apply-templates` or `xsl:next-match`.
    pub(super) fn invocation(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let arguments: Vec<Binding<'d>> = xslt_children(element, "with-param")
            .map(|it| self.binding(it))
            .collect::<Option<_>>()?;
        if xslt_name(element) == Some("call-template") {
            let name = self.declared_name(element)?;
            let routine = self.host.declarations().named_template(name);
            if routine.is_none() {
                self.host.error(element, format!("there is no template {}", quote(name.local())));
            }
            return Some(Instruction::CallTemplate { routine: routine?, arguments });
        }
        self.host.declarations().want_template_rules();
        if xslt_name(element) == Some("next-match") {
            return Some(Instruction::NextMatch(arguments));
        }
        let mode = match element.plain_attribute("mode").map(|it| (it, trim(it.value()))) {
            Some((_, "#current")) => None,
            Some((attribute, written)) => Some(self.mode(attribute, written)?),
            None => Some(Name::NONE),
        };
        let (select, sort) =
            (self.optional_expression(element, "select")?, self.sort_keys(element)?);
        Some(Instruction::ApplyTemplates { select, mode, sort, arguments })
    }

    pub(super) fn mode(&mut self, attribute: Node<'d>, written: &str) -> Option<Name> {
        match written {
            "#default" | "#unnamed" => Some(Name::NONE),
            _ => self.host.name(attribute, written),
        }
    }

    pub(super) fn terminate(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let condition = self.template_or(element, "terminate", "no")?;
        Some(Instruction::Terminate { condition, message: self.simple_content(element)?, element })
    }

    pub(super) fn try_catch(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let Some(catch) = xslt_children(element, "catch").next() else {
            self.host.error(element, "`xsl:try` needs an `xsl:catch`".into());
            return None;
        };
        if token(catch, "errors").is_some_and(|it| it != "*") {
            return self.unsupported(catch.plain_attribute("errors")?);
        }
        Some(Instruction::Try {
            body: self.select_or_content(element)?,
            fallback: self.select_or_content(catch)?,
        })
    }
}
