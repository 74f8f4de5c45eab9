//! Compiled XSLT.

use std::sync::Arc;

use foldhash::HashMap;

use crate::xml::{Name, Namespace, Node, Symbol};
use crate::xpath::{Expression, HostFunction, Pattern, SequenceType, Type};

/// What a rule set declares in XSLT, and its global variables.
#[derive(Default)]
pub(crate) struct Stylesheet<'d> {
    /// The global variables, by slot.
    pub(crate) globals: Vec<Binding<'d>>,
    /// The functions, templates and key bodies, by index. One that nothing uses is `None`.
    pub(super) routines: Vec<Option<Routine<'d>>>,
    /// The functions by name and arity, for `function-lookup()`.
    pub(super) functions: HashMap<(Name, usize), HostFunction>,
    /// The alternatives of the templates' patterns, best first.
    pub(super) template_rules: Vec<TemplateRule>,
    pub(super) accumulators: Vec<Accumulator<'d>>,
    /// Whether any instruction or extension function can build a temporary tree.
    pub(crate) builds_trees: bool,
}

/// An expression, with the attribute or text node that holds it.
pub(crate) struct LocatedExpression<'d> {
    pub(crate) expression: Arc<Expression>,
    pub(crate) attribute: Node<'d>,
}

/// The body of a function or template. Its first variables are the parameters.
pub(super) struct Routine<'d> {
    pub(super) body: Block<'d>,
    pub(super) result: Option<DeclaredType<'d>>,
}

/// A sequence constructor. Its variables are evaluated when they are first used.
#[derive(Default)]
pub(crate) struct Block<'d> {
    /// The slot of the first variable. Lower slots belong to the blocks around this one.
    pub(super) first_slot: usize,
    pub(super) variables: Vec<Binding<'d>>,
    pub(super) instructions: Vec<Instruction<'d>>,
}

/// The definition of a variable or parameter, or the value in an `xsl:with-param`.
pub(crate) struct Binding<'d> {
    pub(crate) element: Node<'d>,
    pub(super) name: Name,
    pub(super) role: BindingRole,
    pub(super) source: BindingSource<'d>,
    pub(super) declared_type: Option<DeclaredType<'d>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BindingRole {
    Variable,
    Parameter,
    TunnelParameter,
}

pub(crate) enum BindingSource<'d> {
    Select(LocatedExpression<'d>),
    Content(Block<'d>),
    /// A string in XPath 1.0.
    String(String),
    /// An untyped value that the user supplied.
    Untyped(String),
    /// The defining element itself, so that XPath 1.0 paths lead into its content.
    Element,
    /// A required parameter, whose value must come from outside.
    Required,
}

/// The value of an `as` attribute.
pub(super) struct DeclaredType<'d> {
    pub(super) sequence_type: SequenceType,
    /// Whether the item type is atomic, so that text nodes need not be built.
    pub(super) is_atomic: bool,
    pub(super) attribute: Node<'d>,
}

impl<'d> Binding<'d> {
    /// Returns a variable that has no declared type.
    pub(crate) fn new(element: Node<'d>, name: Name, source: BindingSource<'d>) -> Self {
        Self { element, name, role: BindingRole::Variable, source, declared_type: None }
    }

    /// Replaces the value. A declared type still applies to it.
    pub(crate) fn with_source(self, source: BindingSource<'d>) -> Self {
        Self { source, ..self }
    }

    /// Returns what a type error calls the parameter.
    pub(super) fn role_in_messages(&self) -> String {
        let function = self.element.parent().and_then(|it| super::token(it, "name")).unwrap_or("");
        format!("the argument `${}` of `{function}()`", self.name.local())
    }

    pub(crate) fn value_type(&self) -> Type {
        match &self.source {
            _ if self.declared_type.is_some() || self.role != BindingRole::Variable => {
                Type::Sequence
            }
            BindingSource::Select(select) => select.expression.value_type(),
            BindingSource::String(_) => Type::String,
            BindingSource::Element => Type::Nodes,
            _ => Type::Sequence,
        }
    }
}

pub(super) enum Instruction<'d> {
    /// Literal text, or a text value template.
    Text(ValueTemplate<'d>),
    ValueOf(SimpleContent<'d>),
    Sequence(LocatedExpression<'d>),
    Block(Block<'d>),
    /// `xsl:choose` or `xsl:if`. The branch of `xsl:otherwise` has no test.
    Choose(Vec<(Option<LocatedExpression<'d>>, Block<'d>)>),
    ForEach {
        select: LocatedExpression<'d>,
        sort: Vec<SortKey<'d>>,
        body: Block<'d>,
    },
    ForEachGroup {
        select: LocatedExpression<'d>,
        grouping: Grouping<'d>,
        sort: Vec<SortKey<'d>>,
        body: Block<'d>,
    },
    PerformSort {
        input: Block<'d>,
        sort: Vec<SortKey<'d>>,
    },
    AnalyzeString(Box<AnalyzeString<'d>>),
    Element {
        name: NodeNameSource<'d>,
        namespaces: Vec<(Symbol, Namespace)>,
        content: Block<'d>,
    },
    Attribute {
        name: NodeNameSource<'d>,
        value: SimpleContent<'d>,
    },
    Comment(SimpleContent<'d>),
    /// `xsl:processing-instruction`.
    Pi {
        name: NodeNameSource<'d>,
        value: SimpleContent<'d>,
    },
    Document(Block<'d>),
    Copy {
        select: Option<LocatedExpression<'d>>,
        copies_namespaces: bool,
        content: Block<'d>,
    },
    CopyOf {
        select: LocatedExpression<'d>,
        copies_namespaces: bool,
    },
    CallTemplate {
        routine: usize,
        arguments: Vec<Binding<'d>>,
    },
    /// With no `select`, it takes the children of the context node.
    ApplyTemplates {
        select: Option<LocatedExpression<'d>>,
        mode: Option<Name>,
        sort: Vec<SortKey<'d>>,
        arguments: Vec<Binding<'d>>,
    },
    NextMatch(Vec<Binding<'d>>),
    /// `xsl:message` with `terminate`. Other messages are dropped.
    Terminate {
        condition: ValueTemplate<'d>,
        message: SimpleContent<'d>,
        element: Node<'d>,
    },
    /// `xsl:try`, with one `xsl:catch` for every error.
    Try {
        body: Block<'d>,
        fallback: Block<'d>,
    },
}

/// An attribute value template (XSLT 3.0, 5.6).
#[derive(Default)]
pub(super) struct ValueTemplate<'d>(pub(super) Vec<TemplatePart<'d>>);

pub(super) enum TemplatePart<'d> {
    Literal(String),
    Expression(LocatedExpression<'d>),
}

impl ValueTemplate<'_> {
    pub(super) fn literal(text: &str) -> Self {
        Self(vec![TemplatePart::Literal(text.into())])
    }
}

/// Items that are joined into a string (XSLT 3.0, 5.7.2).
pub(super) struct SimpleContent<'d> {
    pub(super) content: Block<'d>,
    /// `None` keeps only the first item, as XSLT 1.0 does.
    pub(super) separator: Option<ValueTemplate<'d>>,
}

pub(super) enum NodeNameSource<'d> {
    Fixed(Name, Symbol),
    Computed { name: ValueTemplate<'d>, namespace: Option<ValueTemplate<'d>>, element: Node<'d> },
}

pub(super) struct SortKey<'d> {
    pub(super) value: Block<'d>,
    pub(super) order: ValueTemplate<'d>,
    pub(super) data_type: ValueTemplate<'d>,
    pub(super) collation: ValueTemplate<'d>,
}

pub(super) enum Grouping<'d> {
    By(LocatedExpression<'d>, ValueTemplate<'d>),
    Adjacent(LocatedExpression<'d>, ValueTemplate<'d>),
    StartingWith(Pattern),
    EndingWith(Pattern),
}

pub(super) struct AnalyzeString<'d> {
    pub(super) select: LocatedExpression<'d>,
    pub(super) regex: ValueTemplate<'d>,
    pub(super) flags: ValueTemplate<'d>,
    pub(super) matching: Block<'d>,
    pub(super) non_matching: Block<'d>,
}

/// One alternative of a template's `match`.
pub(super) struct TemplateRule {
    pub(super) pattern: Pattern,
    pub(super) precedence: usize,
    pub(super) priority: f64,
    /// `None` stands for all modes. The unnamed mode is [`Name::NONE`].
    pub(super) modes: Option<Vec<Name>>,
    pub(super) routine: usize,
}

pub(super) struct Accumulator<'d> {
    pub(super) name: Name,
    pub(super) initial: LocatedExpression<'d>,
    pub(super) declared_type: Option<DeclaredType<'d>>,
    pub(super) rules: Vec<AccumulatorRule<'d>>,
}

pub(super) struct AccumulatorRule<'d> {
    pub(super) pattern: Pattern,
    pub(super) is_at_end: bool,
    /// Its first variable is `$value`.
    pub(super) body: Block<'d>,
}

/// The functions that read the state of the instruction around them.
#[derive(Clone, Copy)]
pub(super) enum ContextFunction {
    CurrentGroup,
    CurrentGroupingKey,
    RegexGroup,
    AccumulatorBefore,
    AccumulatorAfter,
}

/// What the id of a [`HostFunction`] stands for.
#[derive(Clone, Copy)]
pub(super) enum Callee {
    Context(ContextFunction),
    Exslt(usize),
    Function(usize),
    /// The content of an `xsl:key`, which sees the caller's focus.
    KeyBody(usize),
}

impl ContextFunction {
    /// Each function with its name and arity, in the order of declaration.
    pub(super) const ALL: [(Self, &str, usize); 5] = [
        (Self::CurrentGroup, "current-group", 0),
        (Self::CurrentGroupingKey, "current-grouping-key", 0),
        (Self::RegexGroup, "regex-group", 1),
        (Self::AccumulatorBefore, "accumulator-before", 1),
        (Self::AccumulatorAfter, "accumulator-after", 1),
    ];
}

impl Callee {
    pub(super) fn id(self) -> usize {
        match self {
            Self::Context(function) => function as usize * 4,
            Self::Exslt(index) => index * 4 + 1,
            Self::Function(index) => index * 4 + 2,
            Self::KeyBody(index) => index * 4 + 3,
        }
    }

    pub(super) fn of(id: usize) -> Option<Self> {
        Some(match id % 4 {
            0 => Self::Context(ContextFunction::ALL.get(id / 4)?.0),
            1 => Self::Exslt(id / 4),
            2 => Self::Function(id / 4),
            _ => Self::KeyBody(id / 4),
        })
    }
}
