//! Writes `ruleBindings` and `schemaBindings`.

use super::grammar::Part;
use super::pen::Pen;
use super::prefixes::{make_distinguishable, prefixes};
use super::write::{WriteError, Writer};
use crate::model::{MemberId, Model, SchemaSet};
use crate::xml::Namespace;

/// Makes sure that the model's bindings can be written.
pub(super) fn prepare(model: &mut Model) -> Result<(), WriteError> {
    let bindings = &model.bindings;
    let schema_sets =
        || bindings.schemas.iter().map(|binding| &binding.schema).chain(&bindings.default_schema);
    let mut sets: Vec<Vec<MemberId>> = Vec::new();
    if !model.envelope.dialect.follows_2007() {
        sets.extend(
            schema_sets().flat_map(|set| &set.namespaces).map(|(_, documents)| documents.clone()),
        );
        sets.extend(bindings.schemas.iter().map(|binding| binding.documents.to_vec()));
        sets.push(bindings.no_schema.clone());
    } else if schema_sets().next().is_some()
        || bindings.no_schema.iter().any(|&id| model.has_schema_for(id))
    {
        return Err(WriteError::NeedsSchemaBindings(model.envelope.dialect));
    }
    for binding in &bindings.rules {
        sets.push(binding.rules.to_vec());
        sets.extend(binding.documents.as_ref().map(|documents| documents.to_vec()));
    }
    make_distinguishable(model, &sets);
    Ok(())
}

pub(super) fn write<'m>(writer: &Writer<'m>, pen: &mut Pen<'m>) {
    rule_bindings(writer, pen);
    let bindings = &writer.model.bindings;
    let is_plain = bindings.default_schema.is_none()
        && bindings.schemas.is_empty()
        && bindings.no_schema.is_empty();
    if writer.dialect().follows_2007() || is_plain && !pen.expects(Part::SchemaBindings.name()) {
        return;
    }
    pen.element(Part::SchemaBindings.name(), &[], |pen| {
        if let Some(schema) = &bindings.default_schema {
            pen.element(Part::DefaultSchema.name(), &[], |pen| {
                namespace_bindings(writer, pen, schema)
            });
        }
        for binding in &bindings.schemas {
            pen.element(Part::SchemaBinding.name(), &[], |pen| {
                namespace_bindings(writer, pen, &binding.schema);
                document_aliases(writer, pen, &binding.documents);
            });
        }
        if !bindings.no_schema.is_empty() {
            pen.element(Part::NoSchemaBinding.name(), &[], |pen| {
                document_aliases(writer, pen, &bindings.no_schema)
            });
        }
    });
}

fn rule_bindings<'m>(writer: &Writer<'m>, pen: &mut Pen<'m>) {
    let model = writer.model;
    let mut pairs = Vec::new();
    for binding in &model.bindings.rules {
        let documents: Vec<Option<&str>> = match &binding.documents {
            Some(documents) => prefixes(model, documents).into_iter().map(Some).collect(),
            None => vec![None],
        };
        for rules in prefixes(model, &binding.rules) {
            pairs.extend(documents.iter().map(|&documents| (documents, rules)));
        }
    }
    if pairs.is_empty() {
        return;
    }
    pen.element(Part::RuleBindings.name(), &[], |pen| {
        for (documents, rules) in pairs {
            pen.element(Part::RuleBinding.name(), &[], |pen| {
                documents.into_iter().for_each(|prefix| {
                    pen.text(Part::DocumentAlias.name(), writer.relative(prefix))
                });
                pen.text(Part::RuleAlias.name(), writer.relative(rules));
            });
        }
    });
}

fn namespace_bindings<'m>(writer: &Writer<'m>, pen: &mut Pen<'m>, schema: &SchemaSet) {
    for (namespace, documents) in &schema.namespaces {
        let aliases: Vec<&str> = prefixes(writer.model, documents)
            .into_iter()
            .map(|prefix| writer.relative(prefix))
            .collect();
        let aliases = aliases.join(" ");
        let mut attributes = Vec::from_iter(
            (*namespace != Namespace::NONE).then(|| ("namespace", namespace.as_str())),
        );
        attributes.push(("aliases", &aliases));
        pen.element(Part::NamespaceBinding.name(), &attributes, |_| {});
    }
}

fn document_aliases<'m>(writer: &Writer<'m>, pen: &mut Pen<'m>, documents: &[MemberId]) {
    for prefix in prefixes(writer.model, documents) {
        pen.text(Part::DocumentAlias.name(), writer.relative(prefix));
    }
}
