//! Compiles sequence constructors and variables.

mod construction;
mod control;
mod declarations;
mod value_template;

use std::borrow::Cow;

pub(crate) use declarations::DeclarationTable;

use super::instruction::{
    Binding, BindingRole, BindingSource, Block, DeclaredType, Instruction, LocatedExpression,
};
use super::{is_xslt, is_yes, standard_attribute, token, xslt_name};
use crate::xml::{Name, Namespace, Node, NodeKind, trim};
use crate::xpath::{Pattern, SequenceType, Variable, VariableScope};

/// The local variables in scope, outermost first. Each one's slot is its index. A variable is `None`
/// if its definition has an error.
pub(crate) type LocalVariables = Vec<(Name, Option<Variable>)>;

/// What an element of the host language means inside a sequence constructor.
pub(crate) enum HostMarkup<'d> {
    /// It inserts the value of an expression. The node is where the expression is written.
    ValueOf(Node<'d>, Cow<'d, str>),
    /// It stands for its content.
    Transparent,
}

/// The language around the XSLT, which compiles expressions and collects errors. Each method that
/// returns `None` has reported why.
pub(crate) trait CompileHost<'d> {
    /// Compiles an expression whose context item may be anything, or absent.
    fn expression(
        &mut self,
        at: Node<'d>,
        text: &str,
        locals: &LocalVariables,
    ) -> Option<LocatedExpression<'d>>;
    /// Compiles an expression whose context item is known to be a node.
    fn expression_at_node(
        &mut self,
        attribute: Node<'d>,
        locals: &LocalVariables,
    ) -> Option<LocatedExpression<'d>>;
    fn pattern(&mut self, attribute: Node<'d>, locals: &LocalVariables) -> Option<Pattern>;
    fn sequence_type(&mut self, attribute: Node<'d>) -> Option<SequenceType>;
    /// Expands a QName that is written in an attribute.
    fn name(&mut self, attribute: Node<'d>, written: &str) -> Option<Name>;
    /// Returns a node's value after the host's textual substitutions, and counts it against limits.
    fn text(&mut self, node: Node<'d>) -> Option<Cow<'d, str>>;
    /// Counts an instruction, which is nested `depth` deep, against the limits.
    fn count(&mut self, element: Node<'d>, depth: usize) -> Option<()>;
    fn markup(&self, element: Node<'d>) -> Option<HostMarkup<'d>>;
    fn declarations(&mut self) -> &mut DeclarationTable<'d>;
    fn error(&mut self, at: Node<'d>, message: String);
    fn unsupported(&mut self, at: Node<'d>, message: String);
}

/// Compiles the content of one declaration, variable or message.
pub(crate) struct BodyCompiler<'c, 'd> {
    host: &'c mut dyn CompileHost<'d>,
    locals: LocalVariables,
    depth: usize,
}

/// Attributes that would change an instruction's result, and that are not implemented.
const UNSUPPORTED_ATTRIBUTES: [&str; 7] = [
    "use-when",
    "use-attribute-sets",
    "type",
    "default-collation",
    "default-mode",
    "composite",
    "_select",
];

impl<'c, 'd> BodyCompiler<'c, 'd> {
    pub(crate) fn new(host: &'c mut dyn CompileHost<'d>, locals: LocalVariables) -> Self {
        Self { host, locals, depth: 0 }
    }

    /// Compiles an element's content as a sequence constructor.
    pub(crate) fn block(&mut self, parent: Node<'d>) -> Option<Block<'d>> {
        self.block_of(parent.children())
    }

    /// Compiles a variable of the host, whose context item is a node. `select` holds its expression.
    pub(crate) fn host_variable(
        &mut self,
        element: Node<'d>,
        name: Name,
        select: Option<Node<'d>>,
    ) -> Option<Binding<'d>> {
        let select = select.map(|it| self.host.expression_at_node(it, &self.locals));
        self.binding_with(element, name, select, BindingRole::Variable)
    }

    fn block_of(&mut self, children: impl Iterator<Item = Node<'d>>) -> Option<Block<'d>> {
        let mut block = Block { first_slot: self.locals.len(), ..Block::default() };
        let mut is_sound = true;
        self.depth += 1;
        for child in children.filter(|&it| is_significant(it)) {
            is_sound &= self.add_child(child, &mut block).is_some();
        }
        self.depth -= 1;
        self.locals.truncate(block.first_slot);
        is_sound.then_some(block)
    }

    fn add_child(&mut self, child: Node<'d>, block: &mut Block<'d>) -> Option<()> {
        self.host.count(child, self.depth)?;
        self.check_attributes(child)?;
        match xslt_name(child) {
            Some("variable" | "param") => {
                let binding = self.binding(child);
                let name =
                    binding.as_ref().map(|it| it.name).or_else(|| self.declared_name(child))?;
                let variable = binding.as_ref().map(|it| Variable {
                    slot: self.locals.len(),
                    value_type: it.value_type(),
                    scope: VariableScope::Rule,
                });
                self.locals.push((name, variable));
                block.variables.push(binding?);
            }
            // The instruction around them reads these, and a fallback is for unknown instructions.
            Some("sort" | "with-param" | "catch" | "fallback") => {}
            Some("message") if child.plain_attribute("terminate").is_none() => {}
            _ => block.instructions.push(self.instruction(child)?),
        }
        Some(())
    }

    fn instruction(&mut self, node: Node<'d>) -> Option<Instruction<'d>> {
        if node.kind() == NodeKind::Text {
            return self.text_node(node).map(Instruction::Text);
        }
        let Some(local) = xslt_name(node) else {
            return match self.host.markup(node) {
                Some(HostMarkup::ValueOf(at, text)) => self.host_value_of(at, &text),
                Some(HostMarkup::Transparent) => self.block(node).map(Instruction::Block),
                None => self.literal_element(node),
            };
        };
        match local {
            "text" => self.xsl_text(node),
            "value-of" => self.simple_content(node).map(Instruction::ValueOf),
            "sequence" => self.select_or_content(node).map(Instruction::Block),
            "if" | "choose" => self.choose(node),
            "for-each" | "perform-sort" => self.for_each(node),
            "for-each-group" => self.for_each_group(node),
            "analyze-string" => self.analyze_string(node),
            "call-template" | "apply-templates" | "next-match" => self.invocation(node),
            "message" => self.terminate(node),
            "try" => self.try_catch(node),
            "element"
            | "attribute"
            | "comment"
            | "processing-instruction"
            | "document"
            | "copy"
            | "copy-of" => {
                self.host.declarations().builds_trees = true;
                self.constructor(node)
            }
            "when"
            | "otherwise"
            | "matching-substring"
            | "non-matching-substring"
            | "function"
            | "template"
            | "key" => {
                self.host.error(node, format!("`{}` cannot stand here", node.qualified_name()));
                None
            }
            _ => self.unsupported(node),
        }
    }

    fn unsupported<T>(&mut self, node: Node<'d>) -> Option<T> {
        let name = node.qualified_name();
        self.host
            .unsupported(node, format!("`{name}` is not supported, so these rules were not run"));
        None
    }

    fn check_attributes(&mut self, element: Node<'d>) -> Option<()> {
        let is_xslt_own = |it: &Node<'d>| match is_xslt(element) {
            true => it.name().namespace() == Namespace::NONE,
            false => is_xslt(*it),
        };
        let is_unsupported = |it: &Node<'d>| match it.name().local() {
            "validation" => !matches!(trim(it.value()), "strip" | "preserve"),
            local => UNSUPPORTED_ATTRIBUTES.contains(&local),
        };
        element
            .attributes()
            .filter(is_xslt_own)
            .find(is_unsupported)
            .map_or(Some(()), |it| self.unsupported(it))
    }

    fn required(&mut self, element: Node<'d>, attribute: &str) -> Option<Node<'d>> {
        let found = element.plain_attribute(attribute);
        if found.is_none() {
            let name = element.qualified_name();
            self.host.error(element, format!("`{name}` needs the attribute `{attribute}`"));
        }
        found
    }

    fn declared_name(&mut self, element: Node<'d>) -> Option<Name> {
        let attribute = self.required(element, "name")?;
        self.host.name(attribute, trim(attribute.value()))
    }

    fn expression(&mut self, attribute: Node<'d>) -> Option<LocatedExpression<'d>> {
        let text = self.host.text(attribute)?;
        self.host.expression(attribute, &text, &self.locals)
    }

    fn required_expression(
        &mut self,
        element: Node<'d>,
        attribute: &str,
    ) -> Option<LocatedExpression<'d>> {
        let attribute = self.required(element, attribute)?;
        self.expression(attribute)
    }

    /// The outer `None` is an error, and the inner one an absent attribute.
    fn optional_expression(
        &mut self,
        element: Node<'d>,
        attribute: &str,
    ) -> Option<Option<LocatedExpression<'d>>> {
        element.plain_attribute(attribute).map_or(Some(None), |it| self.expression(it).map(Some))
    }

    fn select_or_content(&mut self, element: Node<'d>) -> Option<Block<'d>> {
        match self.optional_expression(element, "select")? {
            Some(select) => Some(Block::of(Instruction::Sequence(select))),
            None => self.block(element),
        }
    }

    /// The outer `None` is an error, and the inner one an absent `as`.
    fn declared_type(&mut self, element: Node<'d>) -> Option<Option<DeclaredType<'d>>> {
        let Some(attribute) = element.plain_attribute("as") else { return Some(None) };
        let sequence_type = self.host.sequence_type(attribute)?;
        // Every item type but an atomic one is written with parentheses.
        let is_atomic = !attribute.value().contains('(');
        Some(Some(DeclaredType { sequence_type, is_atomic, attribute }))
    }

    /// Compiles an `xsl:variable`, `xsl:param` or `xsl:with-param`.
    fn binding(&mut self, element: Node<'d>) -> Option<Binding<'d>> {
        let name = self.declared_name(element)?;
        let select = element.plain_attribute("select").map(|it| self.expression(it));
        let role = match xslt_name(element) {
            Some("variable") => BindingRole::Variable,
            _ if is_yes(token(element, "tunnel")) => BindingRole::TunnelParameter,
            _ => BindingRole::Parameter,
        };
        self.binding_with(element, name, select, role)
    }

    fn binding_with(
        &mut self,
        element: Node<'d>,
        name: Name,
        select: Option<Option<LocatedExpression<'d>>>,
        role: BindingRole,
    ) -> Option<Binding<'d>> {
        let declared_type = self.declared_type(element)?;
        let source = match select {
            Some(select) => BindingSource::Select(select?),
            None if is_yes(token(element, "required")) => BindingSource::Required,
            None if declared_type.is_none() && !element.children().any(is_significant) => {
                BindingSource::String(String::new())
            }
            None => {
                self.host.declarations().builds_trees |=
                    !declared_type.as_ref().is_some_and(|it| it.is_atomic);
                BindingSource::Content(self.block(element)?)
            }
        };
        Some(Binding { element, name, role, source, declared_type })
    }
}

impl<'d> Block<'d> {
    fn of(instruction: Instruction<'d>) -> Self {
        Self { instructions: vec![instruction], ..Self::default() }
    }
}

/// Comments and most white space are no part of a stylesheet (XSLT 3.0, 4.3).
fn is_significant(node: Node<'_>) -> bool {
    let is_preserved = || {
        let space = Name::new(Namespace::XML, "space");
        node.ancestors()
            .find_map(|it| it.attribute(space))
            .is_some_and(|it| it.value() == "preserve")
    };
    node.is_element()
        || node.kind() == NodeKind::Text && (!trim(node.value()).is_empty() || is_preserved())
}

/// Returns whether an element is in a module that declares XSLT 1.0.
fn is_version_1(element: Node<'_>) -> bool {
    standard_attribute(element, "version") == Some("1.0")
}

fn xslt_children<'d>(parent: Node<'d>, local: &str) -> impl Iterator<Item = Node<'d>> {
    parent.child_elements().filter(move |&it| xslt_name(it) == Some(local))
}
