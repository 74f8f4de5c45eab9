//! Follows `xsl:include` and `xsl:import` (XSLT 3.0, 3.11).

use foldhash::HashSet;

use super::{is_xslt, xslt_name};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, Unavailable};
use crate::util::limits::RULES_NESTING;
use crate::xml::{Node, Retrieve, RetrieveRequest, trim};

/// A top-level XSLT element.
#[derive(Clone, Copy)]
pub(crate) struct XsltDeclaration<'d> {
    pub(crate) element: Node<'d>,
    /// The import precedence. A declaration overrides those of its name with a lower one.
    pub(crate) precedence: usize,
    /// Whether no `xsl:import` leads to it, so that it has the precedence of the host's own declarations.
    pub(crate) is_included: bool,
}

/// Returns the declarations with each include and import replaced by what it brings, lowest
/// precedence first. Errors in the modules get the code `code`, and come with the element that named the module.
pub(crate) fn flatten<'d>(
    elements: Vec<Node<'d>>,
    retrieve: &'d dyn Retrieve,
    code: Code,
) -> (Vec<XsltDeclaration<'d>>, Vec<(Node<'d>, Diagnostic)>) {
    let mut reader = ModuleReader {
        retrieve,
        code,
        open: Vec::new(),
        seen: HashSet::default(),
        precedence: 0,
        declarations: Vec::new(),
        errors: Vec::new(),
    };
    reader.level(elements);
    (reader.declarations, reader.errors)
}

struct ModuleReader<'d> {
    retrieve: &'d dyn Retrieve,
    code: Code,
    /// The root elements of the modules that are being read.
    open: Vec<Node<'d>>,
    /// A module counts only the first time, which keeps the work linear.
    seen: HashSet<Node<'d>>,
    precedence: usize,
    declarations: Vec<XsltDeclaration<'d>>,
    errors: Vec<(Node<'d>, Diagnostic)>,
}

impl<'d> ModuleReader<'d> {
    /// Reads a module with all that it includes. Its imports are numbered before it.
    fn level(&mut self, elements: Vec<Node<'d>>) {
        let mut own = Vec::new();
        self.collect(elements, &mut own);
        self.precedence += 1;
        let (precedence, is_included) = (self.precedence, self.open.is_empty());
        self.declarations.extend(own.into_iter().map(|element| XsltDeclaration {
            element,
            precedence,
            is_included,
        }));
    }

    fn collect(&mut self, elements: Vec<Node<'d>>, own: &mut Vec<Node<'d>>) {
        for element in elements {
            let Some(kind @ ("include" | "import")) = xslt_name(element) else {
                own.push(element);
                continue;
            };
            match self.module(element) {
                Ok(root) if self.seen.insert(root) => {
                    let children = root.child_elements().filter(|&it| is_xslt(it)).collect();
                    self.open.push(root);
                    if kind == "import" {
                        self.level(children)
                    } else {
                        self.collect(children, own)
                    }
                    self.open.pop();
                }
                Ok(_) => {}
                Err(error) => self.errors.push((element, *error)),
            }
        }
    }

    fn module(&self, element: Node<'d>) -> Result<Node<'d>, Box<Diagnostic>> {
        let error =
            |at: Node<'_>, message: String| Diagnostic::new(self.code, message).at(at.location());
        let href = element.plain_attribute("href").ok_or_else(|| {
            error(element, format!("`{}` needs the attribute `href`", element.qualified_name()))
        })?;
        let request = RetrieveRequest { reference: trim(href.value()), from: element };
        let root = match self.retrieve.retrieve(request) {
            Ok(document) => document.root_element(),
            Err(Unavailable::Absent(why)) => {
                let missing = error(href, format!("a stylesheet is missing: {}", why.message));
                return Err(Diagnostic { help: why.help, ..missing }.into());
            }
            Err(why) => return Err(why.report(href.value_location(), true).into()),
        };
        let reason = match xslt_name(root) {
            _ if self.open.contains(&root) => "includes itself, directly or through others",
            _ if self.open.len() >= RULES_NESTING => "is nested too deeply",
            Some("stylesheet" | "transform") => return Ok(root),
            _ => "is not an XSLT stylesheet",
        };
        Err(error(href, format!("{} {reason}", quote(href.value()))).into())
    }
}
