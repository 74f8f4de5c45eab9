//! The `test` of an assertion or a type alternative (Part 1 of version 1.1, 3.12 and 3.13).
//!
//! The specification asks for XPath 2.0. Tests are compiled as XPath 3.1, which includes it.

mod typed_tree;
mod typed_value;

use std::cell::RefCell;

pub(super) use typed_tree::TypedTree;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::xml::{Name, Namespace, Node, NodeKind};
use crate::xpath::{
    ContextItemType, Declarations, Environment, EvalResult, Evaluator, Expression, Host, ItemFocus,
    Meter, Sequence, StaticContext, Type, Value, Variable, VariableScope, XPathVersion,
};
use crate::xsd::wording::each;

/// The number of nodes whose values the diagnostic of a failed assertion shows.
const VALUES_SHOWN: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TestKind {
    /// An `xs:assert` on a complex type.
    Assert,
    /// An `xs:assertion` on a simple type, which has no context item.
    Facet,
    /// An `xs:alternative`, which has no `$value`.
    Alternative,
}

pub(super) struct XPathTest<'d> {
    /// The `test` attribute.
    pub(super) source: Node<'d>,
    kind: TestKind,
    default_namespace: Namespace,
    expression: Expression,
    reads_value: bool,
    /// Whether the expression needs its prefixes or its base URI when it is evaluated.
    uses_site: bool,
}

impl<'d> XPathTest<'d> {
    pub(super) fn compile(
        source: Node<'d>,
        kind: TestKind,
        default_namespace: Namespace,
    ) -> Result<Self, Box<Diagnostic>> {
        let prefixes = |prefix: &str| source.lookup_prefix(prefix);
        let variables = |name: Name| {
            let is_known = kind != TestKind::Alternative
                && name.namespace() == Namespace::NONE
                && name.local() == "value";
            is_known.then_some(Variable {
                slot: 0,
                value_type: Type::Sequence,
                scope: VariableScope::Rule,
            })
        };
        let context = StaticContext {
            version: XPathVersion::V3_1,
            variables: &variables,
            default_element_namespace: default_namespace,
            has_standard_prefixes: false,
            context_item: if kind == TestKind::Facet {
                ContextItemType::Unknown
            } else {
                ContextItemType::Node
            },
            is_typed: true,
            site: Some(Declarations::default().add_site(source)),
            ..StaticContext::core(&prefixes)
        };
        let expression = Expression::compile(source.value(), &context).map_err(|error| {
            let at = source.location_in_value(error.span.clone());
            error.report(codes::xsd::XPATH_VALID, at)
        })?;
        let (reads_value, uses_site) = (!expression.variables().is_empty(), expression.uses_site());
        Ok(Self { source, kind, default_namespace, expression, reads_value, uses_site })
    }

    /// Whether two tests are sure to give the same results (Part 1 of version 1.1, 3.8.6.3).
    pub(super) fn is_equivalent_to(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|it| it.source.namespaces_in_scope());
        self.source.value() == other.source.value()
            && self.default_namespace == other.default_namespace
            && own.iter().all(|(prefix, namespace)| {
                theirs.iter().all(|other| other.0 != *prefix || other.1 == *namespace)
            })
    }

    /// Returns the test as a message shows it.
    pub(super) fn quoted(&self) -> String {
        quote(&self.source.value().split_ascii_whitespace().collect::<Vec<_>>().join(" "))
    }

    /// Returns the schema author's own words for a failure. Xerces and Saxon each read them from an
    /// attribute `message` in their namespace.
    pub(super) fn custom_message(&self) -> Option<&'d str> {
        let is_message = |it: &Node<'d>| {
            it.local_name() == "message" && it.name().namespace() != Namespace::NONE
        };
        self.source.parent()?.attributes().find(is_message).map(Node::value)
    }
}

/// Evaluates tests on one thread.
pub(super) struct TestRunner<'d> {
    environment: Environment<'d>,
    meter: Meter,
}

struct TestHost<'h, 'd> {
    tree: Option<(&'h TypedTree<'d>, Node<'d>)>,
    value: Value<'d>,
    /// The first nodes whose values were read, if they are wanted.
    read: Option<RefCell<Vec<Node<'d>>>>,
}

impl<'d> Host<'d> for TestHost<'_, 'd> {
    fn variable(&self, _: &Variable, _: &Evaluator<'_, 'd>) -> EvalResult<&Value<'d>> {
        Ok(&self.value)
    }

    fn typed_value(&self, node: Node<'d>) -> Option<EvalResult<Sequence<'d>>> {
        if let Some(mut read) = self.read.as_ref().map(RefCell::borrow_mut)
            && read.len() <= VALUES_SHOWN
            && !read.contains(&node)
        {
            read.push(node);
        }
        // The element that is being asserted about has no type yet (3.13.4.1, clause 1.2).
        self.tree.filter(|(_, top)| *top != node)?.0.typed_value(node)
    }

    fn has_type(&self, node: Node<'d>, name: Name) -> bool {
        match self.tree {
            Some((tree, top)) => tree.has_type((node != top).then_some(node), name),
            None if name.namespace() != Namespace::XSD => false,
            None if node.is_element() => matches!(name.local(), "untyped" | "anyType"),
            None => matches!(
                name.local(),
                "untypedAtomic" | "anyAtomicType" | "anySimpleType" | "anyType"
            ),
        }
    }
}

impl<'d> TestRunner<'d> {
    pub(super) fn new(deadline: Deadline) -> Self {
        Self { environment: Environment::standalone(deadline), meter: Meter::default() }
    }

    fn run(
        &self,
        test: &XPathTest<'d>,
        host: &TestHost<'_, 'd>,
        node: Node<'d>,
    ) -> EvalResult<bool> {
        let mut declarations = Declarations::default();
        if test.uses_site {
            declarations.add_site(test.source);
        }
        let evaluator =
            Evaluator::new(&self.environment, &declarations, host, &self.meter, node.into());
        match test.kind {
            TestKind::Facet => evaluator.test_at(&test.expression, ItemFocus::ABSENT),
            _ => evaluator.within(node).test(&test.expression),
        }
    }

    /// Evaluates the test of an `xs:assertion` or an `xs:alternative`, where no node has a type.
    pub(super) fn test_untyped(
        &self,
        test: &XPathTest<'d>,
        node: Node<'d>,
        value: Sequence<'d>,
    ) -> EvalResult<bool> {
        self.run(test, &TestHost { tree: None, value: Value::Sequence(value), read: None }, node)
    }

    /// Evaluates the test of an `xs:assert` at an element of a tree.
    pub(super) fn test_element(
        &self,
        test: &XPathTest<'d>,
        tree: &TypedTree<'d>,
        element: Node<'d>,
    ) -> EvalResult<bool> {
        self.run(test, &element_host(test, tree, element)?, element)
    }

    /// Evaluates a failed `xs:assert` again, and describes what it read.
    pub(super) fn values_read(
        &self,
        test: &XPathTest<'d>,
        tree: &TypedTree<'d>,
        element: Node<'d>,
    ) -> Option<String> {
        let host =
            TestHost { read: Some(RefCell::default()), ..element_host(test, tree, element).ok()? };
        _ = self.run(test, &host, element);
        let mut read = host.read?.into_inner();
        let mut absent = Vec::new();
        // A test for existence or a count reads no value, but its result depends on these too.
        for (kind, name) in test.expression.name_tests() {
            let is_named = |it: &Node<'d>| (it.kind(), it.name()) == (kind, name);
            let own: Vec<_> =
                element.attributes().chain(element.children()).filter(is_named).collect();
            let prefix = if kind == NodeKind::Attribute { "@" } else { "" };
            let described = match own[..] {
                _ if read
                    .iter()
                    .flat_map(|it| it.ancestors().chain([*it]))
                    .any(|it| is_named(&it)) =>
                {
                    continue;
                }
                [attribute] if kind == NodeKind::Attribute => {
                    read.push(attribute);
                    continue;
                }
                [] if element
                    .document()
                    .nodes(element.number()..element.end_number())
                    .any(|it| is_named(&it)) =>
                {
                    continue;
                }
                [] => format!("there is no `{prefix}{}`", name.local()),
                [_] => format!("there is one `{}`", name.local()),
                _ => format!("there are {} `{}` children", own.len(), name.local()),
            };
            absent.extend((!absent.contains(&described)).then_some(described));
        }
        let show = |path: String, node: Node<'d>| {
            format!("`{path}` is {}", quote(node.text().trim_ascii()))
        };
        let value = (test.reads_value && element.child_elements().next().is_none())
            .then(|| show("$value".to_owned(), element));
        let values =
            read.iter().take(VALUES_SHOWN).map(|&node| show(path_from(element, node), node));
        let more = (read.len() > VALUES_SHOWN).then(|| "more were read".to_owned());
        Some(each(value.into_iter().chain(values).chain(absent).chain(more)))
            .filter(|it| !it.is_empty())
    }
}

fn element_host<'h, 'd>(
    test: &XPathTest<'d>,
    tree: &'h TypedTree<'d>,
    element: Node<'d>,
) -> EvalResult<TestHost<'h, 'd>> {
    let value = test.reads_value.then(|| tree.simple_content(element)).flatten().transpose()?;
    Ok(TestHost {
        tree: Some((tree, element)),
        value: Value::Sequence(value.unwrap_or_default()),
        read: None,
    })
}

/// Returns a relative path such as `line[2]/@price`.
fn path_from(element: Node<'_>, node: Node<'_>) -> String {
    let step = |node: Node<'_>| {
        let is_alike = |it: &Node<'_>| (it.kind(), it.name()) == (node.kind(), node.name());
        let name =
            if node.kind() == NodeKind::Text { "text()".into() } else { node.qualified_name() };
        match node.preceding_siblings().filter(is_alike).count() {
            _ if node.kind() == NodeKind::Attribute => format!("@{name}"),
            0 if !node.following_siblings().any(|it| is_alike(&it)) => name.into_owned(),
            before => format!("{name}[{}]", before + 1),
        }
    };
    let mut steps: Vec<_> = [node]
        .into_iter()
        .chain(node.ancestors())
        .take_while(|&it| it != element)
        .map(step)
        .collect();
    steps.reverse();
    if steps.is_empty() { ".".to_owned() } else { steps.join("/") }
}
