//! Writes `ruleBindings` and `schemaBindings`.

use super::envelope_writer::EnvelopeWriter;
use super::grammar::EnvelopePart;
use super::prefixes::make_distinguishable;
use super::prefixes::prefixes;
use super::write::{PackageWriter, WriteError};
use crate::model::{MemberId, Model, SchemaSet};
use crate::xml::Namespace;

/// Makes sure that the model's bindings can be written.
pub(super) fn prepare(model: &mut Model) -> Result<(), WriteError> {
    let bindings = model.bindings();
    let schema_sets =
        || bindings.schemas.iter().map(|binding| &binding.schema).chain(&bindings.default_schema);
    let mut sets: Vec<Vec<MemberId>> = Vec::new();
    if !model.envelope().dialect.follows_2007() {
        sets.extend(
            schema_sets().flat_map(|set| &set.namespaces).map(|(_, documents)| documents.clone()),
        );
        sets.extend(bindings.schemas.iter().map(|binding| binding.documents.to_vec()));
        sets.push(bindings.no_schema.clone());
    } else if schema_sets().next().is_some()
        || bindings.no_schema.iter().any(|&id| model.has_schema_for(id))
    {
        return Err(WriteError::NeedsSchemaBindings(model.envelope().dialect));
    }
    for binding in &bindings.rules {
        sets.push(binding.rules.to_vec());
        sets.extend(binding.documents.as_ref().map(|documents| documents.to_vec()));
    }
    make_distinguishable(model, &sets);
    Ok(())
}

pub(super) fn write<'m>(writer: &PackageWriter<'m>, xml_writer: &mut EnvelopeWriter<'m>) {
    rule_bindings(writer, xml_writer);
    let bindings = writer.model.bindings();
    let is_plain = bindings.default_schema.is_none()
        && bindings.schemas.is_empty()
        && bindings.no_schema.is_empty();
    if writer.dialect().follows_2007()
        || is_plain && !xml_writer.expects(EnvelopePart::SchemaBindings.name())
    {
        return;
    }
    xml_writer.element(EnvelopePart::SchemaBindings.name(), &[], |xml_writer| {
        if let Some(schema) = &bindings.default_schema {
            xml_writer.element(EnvelopePart::DefaultSchema.name(), &[], |xml_writer| {
                namespace_bindings(writer, xml_writer, schema)
            });
        }
        for binding in &bindings.schemas {
            xml_writer.element(EnvelopePart::SchemaBinding.name(), &[], |xml_writer| {
                namespace_bindings(writer, xml_writer, &binding.schema);
                document_aliases(writer, xml_writer, &binding.documents);
            });
        }
        if !bindings.no_schema.is_empty() {
            xml_writer.element(EnvelopePart::NoSchemaBinding.name(), &[], |xml_writer| {
                document_aliases(writer, xml_writer, &bindings.no_schema)
            });
        }
    });
}

fn rule_bindings<'m>(writer: &PackageWriter<'m>, xml_writer: &mut EnvelopeWriter<'m>) {
    let model = writer.model;
    let mut pairs = Vec::new();
    for binding in &model.bindings().rules {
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
    xml_writer.element(EnvelopePart::RuleBindings.name(), &[], |xml_writer| {
        for (documents, rules) in pairs {
            xml_writer.element(EnvelopePart::RuleBinding.name(), &[], |xml_writer| {
                documents.into_iter().for_each(|prefix| {
                    xml_writer.text(EnvelopePart::DocumentAlias.name(), writer.relative(prefix))
                });
                xml_writer.text(EnvelopePart::RuleAlias.name(), writer.relative(rules));
            });
        }
    });
}

fn namespace_bindings<'m>(
    writer: &PackageWriter<'m>,
    xml_writer: &mut EnvelopeWriter<'m>,
    schema: &SchemaSet,
) {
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
        xml_writer.element(EnvelopePart::NamespaceBinding.name(), &attributes, |_| {});
    }
}

fn document_aliases<'m>(
    writer: &PackageWriter<'m>,
    xml_writer: &mut EnvelopeWriter<'m>,
    documents: &[MemberId],
) {
    for prefix in prefixes(writer.model, documents) {
        xml_writer.text(EnvelopePart::DocumentAlias.name(), writer.relative(prefix));
    }
}
