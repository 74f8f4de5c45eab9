//! Reads `ruleBindings` and `schemaBindings`, matching their prefixes (SML-IF 5.4).

use std::sync::Arc;

use foldhash::HashMap;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::interchange::{
    ALIAS_FRAGMENT, BINDING_UNMATCHED, DUPLICATE_NAMESPACE_BINDING,
};
use crate::diagnostic::text::quote;
use crate::formats::package::extension;
use crate::formats::package::grammar::EnvelopePart;
use crate::formats::package::grammar::Grammar;
use crate::model::{
    Base, BindingReason, Bindings, Content, Kind, MemberId, Model, RuleBinding, SchemaBinding,
    SchemaSet, any_uri, short_alias,
};
use crate::xml::{self, Namespace, Node};

pub(crate) fn read(
    grammar: Grammar,
    root: Node<'_>,
    base: &Base,
    model: &Model,
) -> (Bindings, Vec<Diagnostic>) {
    let mut reader = BindingReader {
        grammar,
        model,
        base,
        matches: HashMap::default(),
        diagnostics: Vec::new(),
    };
    let rules = grammar
        .children(root, EnvelopePart::RuleBindings)
        .flat_map(|it| grammar.children(it, EnvelopePart::RuleBinding));
    let mut bindings = Bindings {
        rules: rules.filter_map(|it| reader.rule_binding(it)).collect(),
        ..Bindings::default()
    };
    for element in
        grammar.children(root, EnvelopePart::SchemaBindings).flat_map(Node::child_elements)
    {
        match grammar.part(element) {
            Some(EnvelopePart::DefaultSchema) => {
                bindings.default_schema = Some(reader.schema_set(element))
            }
            Some(EnvelopePart::NoSchemaBinding) => {
                bindings.no_schema = reader.documents(element).to_vec()
            }
            Some(EnvelopePart::SchemaBinding) => bindings.schemas.push(SchemaBinding {
                schema: reader.schema_set(element),
                documents: reader.documents(element),
                reason: BindingReason::Stated(element.location()),
            }),
            _ => {}
        }
    }
    bindings.lacks_hints = extension::children(root, extension::FILES)
        .any(|it| extension::is_set(it, extension::LACKS_HINTS));
    (bindings, reader.diagnostics)
}

struct BindingReader<'r> {
    grammar: Grammar,
    model: &'r Model,
    base: &'r Base,
    /// The members that were found for each prefix and kind.
    matches: HashMap<(String, Option<Kind>), Arc<[MemberId]>>,
    diagnostics: Vec<Diagnostic>,
}

impl BindingReader<'_> {
    fn rule_binding(&mut self, element: Node<'_>) -> Option<RuleBinding> {
        let (documents, rules) = (
            self.grammar.child(element, EnvelopePart::DocumentAlias),
            self.grammar.child(element, EnvelopePart::RuleAlias)?,
        );
        Some(RuleBinding {
            documents: documents.map(|at| self.matching(&any_uri(at), at, None)),
            rules: self.matching(&any_uri(rules), rules, Some(Kind::Rules)),
        })
    }

    fn documents(&mut self, parent: Node<'_>) -> Arc<[MemberId]> {
        union(
            self.grammar
                .children(parent, EnvelopePart::DocumentAlias)
                .map(|at| self.matching(&any_uri(at), at, None))
                .collect(),
        )
    }

    fn schema_set(&mut self, parent: Node<'_>) -> SchemaSet {
        let mut set = SchemaSet::default();
        let mut firsts: HashMap<Namespace, Node<'_>> = HashMap::default();
        for element in self.grammar.children(parent, EnvelopePart::NamespaceBinding) {
            let namespace = Namespace::new(
                element.plain_attribute("namespace").map_or("", |it| xml::trim(it.value())),
            );
            let first = *firsts.entry(namespace).or_insert(element);
            if first != element {
                let message = format!(
                    "the namespace {} is bound twice in one schema binding",
                    quote(namespace.as_str())
                );
                let error =
                    Diagnostic::new(DUPLICATE_NAMESPACE_BINDING, message).at(element.location());
                self.diagnostics.push(
                    error
                        .with_related(first.location(), "first bound here")
                        .with_help("list all its documents in one `aliases`"),
                );
                continue;
            }
            let prefixes = element
                .plain_attribute("aliases")
                .into_iter()
                .flat_map(|at| at.value().split_ascii_whitespace().map(move |it| (it, at)));
            let documents = union(
                prefixes
                    .map(|(prefix, at)| self.matching(prefix, at, Some(Kind::Schema)))
                    .collect(),
            );
            set.namespaces.push((namespace, documents.to_vec()));
        }
        set
    }

    fn matching(&mut self, prefix: &str, at: Node<'_>, kind: Option<Kind>) -> Arc<[MemberId]> {
        let (model, base) = (self.model, self.base.at(at));
        self.diagnostics.extend(base.check(prefix, at));
        if prefix.contains('#') {
            self.diagnostics.push(
                Diagnostic::new(
                    ALIAS_FRAGMENT,
                    format!("the prefix {} has a fragment", quote(prefix)),
                )
                .at(at.value_location()),
            );
            return Arc::default();
        }
        let Some(absolute) = base.resolve(prefix).map(|it| model.comparable(&it).into_owned())
        else {
            return Arc::default();
        };
        // Nothing is known of a broken member's kind.
        let is_wanted = |&id: &MemberId| {
            kind.is_none_or(|kind| {
                model[id].kind == kind || matches!(model[id].content, Content::Broken(_))
            })
        };
        let find = || model.aliases().matching(&absolute).into_iter().filter(is_wanted).collect();
        let members = Arc::clone(self.matches.entry((absolute.clone(), kind)).or_insert_with(find));
        if members.is_empty() {
            let what = Kind::noun(kind);
            let warning = Diagnostic::new(
                BINDING_UNMATCHED,
                format!(
                    "no {what} has an alias that starts with {}",
                    quote(short_alias(&absolute))
                ),
            );
            let help = model
                .aliases()
                .nearest(&absolute)
                .filter(|near| !near.starts_with(&absolute))
                .map(|near| format!("the nearest alias is `{}`", short_alias(near)));
            self.diagnostics.push(Diagnostic { help, ..warning.at(at.value_location()) });
        }
        members
    }
}

fn union(mut sets: Vec<Arc<[MemberId]>>) -> Arc<[MemberId]> {
    sets.sort_unstable_by_key(|set| set.as_ptr());
    sets.dedup_by_key(|set| set.as_ptr());
    if let [only] = &sets[..] {
        return Arc::clone(only);
    }
    let mut all = sets.concat();
    all.sort_unstable();
    all.dedup();
    all.into()
}
