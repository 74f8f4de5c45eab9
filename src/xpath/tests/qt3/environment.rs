//! Sets up the context that a QT3 test asks for, and runs the test in it.

use std::time::Duration;

use super::{attribute, children, file_of, read};
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::util::{Deadline, uri};
use crate::xml::{self, Document, Name, Namespace, Node, Retrieve, RetrieveRequest};
use crate::xpath::*;

/// The error code and the message of a test that raised an error.
pub(super) type TestError = (String, String);

pub(super) struct TestEnvironment<'c> {
    element: Option<Node<'c>>,
    /// Stands for the place where the expressions are written.
    site: Document,
    base_uri: Option<String>,
    sources: Vec<(Node<'c>, String, Document)>,
}

fn absent(uri: &str) -> Unavailable {
    Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, format!("{uri} is not there")).into())
}

impl Retrieve for TestEnvironment<'_> {
    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        let wanted = self.resolve(request.reference);
        self.sources
            .iter()
            .find(|(_, uri, _)| *uri == wanted)
            .map(|(.., it)| it)
            .ok_or_else(|| absent(&wanted))
    }

    fn document_uri(&self, document: &Document) -> Option<String> {
        let source = self.sources.iter().find(|(.., it)| std::ptr::eq(it, document));
        source.map(|(_, uri, _)| uri.clone()).or(self.base_uri.clone())
    }

    fn retrieve_text(
        &self,
        request: RetrieveRequest<'_>,
        encoding: Option<&str>,
    ) -> Result<String, Unavailable> {
        let wanted = self.resolve(request.reference);
        let resource = self
            .parts("resource")
            .find(|it| self.resolve(attribute(*it, "uri").unwrap()) == wanted);
        let path = resource.and_then(file_of).or_else(|| uri::to_path(&wanted));
        let bytes = path.and_then(|it| std::fs::read(it).ok()).ok_or_else(|| absent(&wanted))?;
        xml::decode_text(bytes, resource.and_then(|it| attribute(it, "encoding")).or(encoding))
            .map_err(Unavailable::Broken)
    }
}

impl<'c> TestEnvironment<'c> {
    pub(super) fn new(element: Option<Node<'c>>, set: &Document) -> Self {
        let site = xml::parse_text("test", "<test/>").unwrap();
        let mut this = Self {
            element,
            site,
            base_uri: Some(uri::from_path(set.source().name().as_ref())),
            sources: Vec::new(),
        };
        if let Some(declared) = this.parts("static-base-uri").next() {
            this.base_uri =
                attribute(declared, "uri").filter(|&it| it != "#UNDEFINED").map(Into::into);
        }
        for source in this.parts("source") {
            let Some(path) = file_of(source) else { continue };
            let uri = attribute(source, "uri")
                .map_or_else(|| uri::from_path(&path), |it| this.resolve(it));
            if let Some(document) = read(&path) {
                this.sources.push((source, uri, document));
            }
        }
        this
    }

    fn parts(&self, local: &'static str) -> impl Iterator<Item = Node<'c>> + use<'c> {
        self.element.into_iter().flat_map(move |it| children(it, local))
    }

    fn resolve(&self, reference: &str) -> String {
        self.base_uri.as_ref().map_or(reference.into(), |base| uri::resolve(base, reference))
    }

    fn declarations(&self) -> Declarations<'_> {
        let mut declarations = Declarations::default();
        for namespace in self.parts("namespace") {
            declarations.prefixes.insert(
                attribute(namespace, "prefix").unwrap(),
                Namespace::new(attribute(namespace, "uri").unwrap()),
            );
        }
        for element in self.parts("decimal-format") {
            let (mut name, mut format) = (Name::NONE, DecimalFormat::default());
            for setting in element.attributes() {
                let (value, character) = (setting.value(), setting.value().chars().next().unwrap());
                match setting.local_name() {
                    "name" => {
                        let (prefix, local) = xml::split_qname(value).unwrap();
                        name = Name::new(
                            if prefix.is_empty() {
                                Namespace::NONE
                            } else {
                                element.lookup_prefix(prefix).unwrap()
                            },
                            local,
                        );
                    }
                    "decimal-separator" => format.decimal_separator = character,
                    "grouping-separator" => format.grouping_separator = character,
                    "exponent-separator" => format.exponent_separator = character,
                    "pattern-separator" => format.pattern_separator = character,
                    "minus-sign" => format.minus_sign = character,
                    "percent" => format.percent = character,
                    "per-mille" => format.per_mille = character,
                    "zero-digit" => format.zero_digit = character,
                    "digit" => format.digit = character,
                    "infinity" => format.infinity = value.into(),
                    _ => format.not_a_number = value.into(),
                }
            }
            declarations.decimal_formats.insert(name, format);
        }
        declarations
    }

    pub(super) fn run(&self, case: Node<'_>) -> Result<(), String> {
        let (trees, mut declarations) = (TemporaryTrees::default(), self.declarations());
        let site = declarations.add_site(self.site.root());
        let environment =
            Environment::new(self, None, Deadline::after(Some(Duration::from_secs(600))))
                .with_trees(&trees);
        let mut session = TestSession {
            environment,
            declarations,
            site,
            current: self.site.root().into(),
            names: Vec::new(),
            variables: Variables::default(),
        };
        let mut item = None;
        for (source, _, document) in &self.sources {
            let root = NodeRef::from(document.root());
            match attribute(*source, "role") {
                Some(".") => item = Some(Item::Node(root)),
                Some(role) => session.bind(&role[1..], root.into()),
                None => {}
            }
        }
        for parameter in self.parts("param") {
            let value = session
                .evaluate(attribute(parameter, "select").unwrap(), None)
                .map_err(|it| format!("a parameter: {it:?}"))?;
            session.bind(attribute(parameter, "name").unwrap(), value);
        }
        let text = children(case, "test").next().unwrap().text();
        let outcome = session.evaluate(&text, item.as_ref());
        if let Ok(value) = &outcome {
            session.bind("result", value.clone());
        }
        let expected = children(case, "result").flat_map(Node::child_elements).next().unwrap();
        if session.satisfies(expected, &outcome) {
            return Ok(());
        }
        let wanted = std::iter::once(expected).chain(expected.child_elements()).map(|it| {
            format!("{} {}", attribute(it, "code").unwrap_or(it.local_name()), it.text())
        });
        let found = outcome.map_or_else(
            |(_, message)| message,
            |value| {
                format!(
                    "{:?}",
                    Vec::from_iter(value.iter().take(9).map(|it| it.string().unwrap_or_default()))
                )
            },
        );
        let short =
            |text: &str| String::from_iter(xml::normalize_space(text.into()).chars().take(240));
        Err(format!(
            "{} RETURNS {} NOT {}",
            short(&text),
            short(&found),
            short(&wanted.collect::<String>())
        ))
    }
}

/// What the expressions of one test share.
pub(super) struct TestSession<'d> {
    environment: Environment<'d>,
    declarations: Declarations<'d>,
    site: Site,
    current: NodeRef<'d>,
    names: Vec<Name>,
    variables: Variables<'d>,
}

impl<'d> TestSession<'d> {
    pub(super) fn bind(&mut self, name: &str, value: Sequence<'d>) {
        self.names.push(Name::new(Namespace::NONE, name));
        self.variables.push(VariableScope::Rule, Value::Sequence(value)).unwrap();
    }

    pub(super) fn evaluate(
        &self,
        text: &str,
        item: Option<&Item<'d>>,
    ) -> Result<Sequence<'d>, TestError> {
        let prefixes = |prefix: &str| self.declarations.prefixes.get(prefix).copied();
        let context = StaticContext {
            version: XPathVersion::V3_1,
            context_item: if item.is_some() {
                ContextItemType::Node
            } else {
                ContextItemType::Unknown
            },
            default_element_namespace: self
                .declarations
                .prefixes
                .get("")
                .copied()
                .unwrap_or(Namespace::NONE),
            variables: &|name| {
                let slot = self.names.iter().rposition(|it| *it == name)?;
                Some(Variable { slot, value_type: Type::Sequence, scope: VariableScope::Rule })
            },
            site: Some(self.site),
            ..StaticContext::core(&prefixes)
        };
        let expression = Expression::compile(text, &context)
            .map_err(|error| (error.code.to_string(), error.message))?;
        let meter = Meter::default();
        let evaluator = Evaluator::new(
            &self.environment,
            &self.declarations,
            &self.variables,
            &meter,
            self.current,
        );
        let value = evaluator.evaluate_at(&expression, ItemFocus { item, position: 1, size: 1 });
        value.map(Sequence::from).map_err(|error| match &*error {
            EvalError::Coded(code, _) | EvalError::Unsupported(code, _) => {
                (code.to_string(), error.to_string())
            }
            _ => (ErrorCode::XPDY0130.to_string(), error.to_string()),
        })
    }
}
