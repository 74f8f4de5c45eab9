//! `smlif query`.

use std::process::ExitCode;

use clap::ValueEnum;

use super::inputs::InputArgs;
use super::{complain, print, say};
use crate::inspect::query;
use crate::load::Purpose;
use crate::load::{Intent, Session};
use crate::render::answers;
use crate::xml::{Namespace, is_ncname};
use crate::xpath::{NodeRef, Value, XPathVersion};

/// Evaluate an XPath expression on each instance, as a rule would
#[derive(clap::Args)]
#[command(after_help = "\
The expression may use the documents' own prefixes, XSLT's functions and smlfn:deref().

Examples:
  smlif query 'count(//*)' inventory/
  smlif query 'smlfn:deref(//i:runsOn)' inventory/ --ns i=urn:example:inventory
  smlif query '//host[@id = current()/@backup]' hosts.xml --context '//host'
  smlif query --xpath-version 3.1 'distinct-values(//@zone) => sort()' hosts.xml")]
pub(super) struct Query {
    /// The expression; one that starts with `-` goes after `--`
    xpath: String,
    /// Evaluate at each node that this selects
    #[arg(long, value_name = "XPATH", default_value = "/")]
    context: String,
    /// Define a variable, at the context node
    #[arg(long = "let", value_name = "NAME=XPATH", value_parser = definition)]
    variables: Vec<(String, String)>,
    /// Declare a prefix
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = definition)]
    prefixes: Vec<(String, String)>,
    /// The language of the expressions
    #[arg(long, value_enum, value_name = "VERSION", default_value = "1.0")]
    xpath_version: VersionArg,
    /// How to write the results
    #[arg(long, value_enum, default_value = "human")]
    format: AnswerFormat,
    #[command(flatten)]
    inputs: InputArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum AnswerFormat {
    Human,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
enum VersionArg {
    #[value(name = "1.0")]
    V1_0,
    #[value(name = "3.1")]
    V3_1,
}

fn definition(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if is_ncname(name) => Ok((name.into(), value.into())),
        _ => Err("give a name without a colon, then `=`, then the value".into()),
    }
}

/// Summarises the results, so that a hint can be given if they were all empty.
#[derive(Default)]
struct ResultSummary {
    has_value: bool,
    default_namespace: Option<Namespace>,
}

impl Query {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let Self { xpath, context, variables, prefixes, xpath_version, format, inputs } = self;
        let version = match xpath_version {
            VersionArg::V1_0 => XPathVersion::V1_0,
            VersionArg::V3_1 => XPathVersion::V3_1,
        };
        let query = query::XPathQuery { version, expression: xpath, context, variables, prefixes };
        let mut diagnostics = Vec::new();
        Session::run(&inputs.options(), |session| {
            let models = session.inputs(&inputs.paths, Purpose::Read)?;
            Ok(print(|out| {
                let mut writer = answers::AnswerWriter::start(out, format == AnswerFormat::Json)?;
                let (mut written, mut summary) = (Ok(()), ResultSummary::default());
                for input in models {
                    session.with_model(input, Intent::Validate, |model, context| {
                        diagnostics.extend(query.run(model, context, &mut |context, value| {
                            summary.add(context, &value);
                            written = writer.add(context, value);
                            written.is_ok()
                        }));
                    });
                    std::mem::replace(&mut written, Ok(()))?;
                }
                if format == AnswerFormat::Human && diagnostics.is_empty() {
                    summary.hint();
                }
                writer.finish()
            }))
        })??;
        Ok(complain(&diagnostics))
    }
}

impl ResultSummary {
    fn add(&mut self, context: NodeRef<'_>, value: &Value<'_>) {
        self.has_value |= match value {
            Value::Nodes(nodes) => !nodes.is_empty(),
            Value::Sequence(items) => !items.is_empty(),
            _ => true,
        };
        if self.default_namespace.is_none() {
            let declared = context.document().root_element().lookup_prefix("");
            self.default_namespace = declared.filter(|&it| it != Namespace::NONE);
        }
    }

    fn hint(&self) {
        if self.has_value {
            return;
        }
        say("no nodes were selected");
        if let Some(namespace) = self.default_namespace {
            say(&format!(
                "help: a name with no prefix is in no namespace; for the documents' default \
                 namespace add `--ns d={}` and write `d:name`",
                namespace.as_str()
            ));
        }
    }
}
