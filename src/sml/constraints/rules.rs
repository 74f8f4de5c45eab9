//! The `{rules}` of global declarations and named complex types (6.3).

use foldhash::HashSet;

use super::markup::application_information;
use super::{ConstraintReader, schema_error};
use crate::xml::Node;

type RulesByComponent<'d> = Vec<Vec<Node<'d>>>;

fn local_rules(component: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    application_information(component).filter(|&it| crate::schematron::is_schema(it))
}

impl<'d> ConstraintReader<'_, 'd> {
    /// Returns the rules of each declaration and of each type. Both lists are empty if the schema
    /// has no rules.
    pub(super) fn rules(&mut self) -> (RulesByComponent<'d>, RulesByComponent<'d>) {
        let schema = self.schema;
        let mut of_elements: RulesByComponent<'d> = vec![Vec::new(); schema.elements().len()];
        for id in self.heads_first().into_iter().filter(|&id| schema.element(id).is_global) {
            let declaration = schema.element(id);
            let inherited =
                declaration.heads().flat_map(|head| &of_elements[head.index()]).copied();
            // Two heads may have inherited the same rules.
            let mut seen = HashSet::default();
            let all = inherited.chain(local_rules(declaration.source));
            of_elements[id.index()] = all.filter(|&it| seen.insert(it)).collect();
        }
        let mut of_types: RulesByComponent<'d> = vec![Vec::new(); schema.types().len()];
        for id in self.bases_first() {
            let definition = schema.type_definition(id);
            let inherited =
                definition.base.into_iter().flat_map(|base| &of_types[base.index()]).copied();
            let local = definition
                .source
                .filter(|_| definition.name.is_some())
                .into_iter()
                .flat_map(local_rules);
            of_types[id.index()] = inherited.chain(local).collect();
        }
        if of_elements.iter().chain(&of_types).all(Vec::is_empty) {
            return Default::default();
        }
        self.check_restrictions(&of_elements);
        (of_elements, of_types)
    }

    /// A local declaration cannot have rules, so it must not replace a global one that has (6.3.2).
    fn check_restrictions(&mut self, of_elements: &RulesByComponent<'d>) {
        let schema = self.schema;
        for (id, _) in schema.types() {
            for (particle, restricted) in schema.restricted_declarations(id) {
                let declaration = schema.element(particle.declaration);
                if let Some(rules) =
                    of_elements[restricted.index()].first().filter(|_| !declaration.is_global)
                {
                    let (type_, name) = (schema.describe_type(id), declaration.name.local());
                    let message = format!(
                        "{type_} restricts the global `{name}`, which has rules, to a local declaration"
                    );
                    let error = schema_error(particle.source, message)
                        .with_related(rules.location(), "these rules would be lost");
                    self.diagnostics
                        .push(error.with_help("refer to the global declaration with `ref`"));
                }
            }
        }
    }
}
