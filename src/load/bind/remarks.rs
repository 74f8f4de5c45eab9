//! Reports what binding chose, could not choose or could not follow, once for each group of
//! instances that it concerns.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::BindingInput;
use super::manifest_paths::ManifestPaths;
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::load::hints::{Hint, HintSubject, HintTarget, hints_in};
use crate::model::{Kind, MemberId, Model};
use crate::xml::Namespace;

/// What became of a hint. Every hint is used, is set aside by the user's choice, or is reported.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum HintFate {
    Used,
    /// The user named a schema for its namespace.
    SetAside,
    /// It is for a namespace that the instance does not use.
    Unneeded,
    /// The instance was checked against another schema. This is a warning.
    Replaced,
    /// The named schemas lack its namespace, so content went unchecked. This is a warning.
    Overridden,
    /// It cannot be followed. Unless the user named what to check, the instance is undecided.
    Failed,
}

/// Instances for which there were rival schemas or rule files.
pub(crate) struct Choice {
    pub(crate) kind: Kind,
    /// The rival that was chosen. It is empty after a tie.
    pub(crate) chosen: Vec<MemberId>,
    pub(crate) rivals: Vec<MemberId>,
    pub(crate) instances: Vec<MemberId>,
}

pub(super) struct Remarks<'r> {
    model: &'r Model,
    input: &'r BindingInput,
    diagnostics: Vec<Diagnostic>,
    choices: Vec<Choice>,
    choice_indexes: HashMap<(Kind, Vec<MemberId>, bool), usize>,
    /// The diagnostic for each hint and its instances, by the diagnostic's message and effect.
    hints: BTreeMap<(String, Effect), (Diagnostic, Vec<MemberId>)>,
}

impl<'r> Remarks<'r> {
    pub(super) fn new(model: &'r Model, input: &'r BindingInput) -> Self {
        Self {
            model,
            input,
            diagnostics: Vec::new(),
            choices: Vec::new(),
            choice_indexes: HashMap::default(),
            hints: BTreeMap::new(),
        }
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    pub(super) fn nearest(
        &mut self,
        kind: Kind,
        instance: MemberId,
        chosen: &[MemberId],
        rivals: &[MemberId],
    ) {
        self.add_choice(kind, instance, chosen, rivals);
    }

    pub(super) fn tie(&mut self, kind: Kind, instance: MemberId, rivals: &[MemberId]) {
        self.add_choice(kind, instance, &[], rivals);
    }

    fn add_choice(
        &mut self,
        kind: Kind,
        instance: MemberId,
        chosen: &[MemberId],
        rivals: &[MemberId],
    ) {
        let key =
            (kind, if chosen.is_empty() { rivals } else { chosen }.to_vec(), chosen.is_empty());
        let index = *self.choice_indexes.entry(key).or_insert(self.choices.len());
        if index == self.choices.len() {
            self.choices.push(Choice {
                kind,
                chosen: chosen.to_vec(),
                rivals: rivals.to_vec(),
                instances: Vec::new(),
            });
        }
        self.choices[index].instances.push(instance);
    }

    /// Records a hint's fate, and returns whether that leaves the instance undecided.
    pub(super) fn hint(
        &mut self,
        instance: MemberId,
        hint: &Hint,
        target: &HintTarget,
        fate: HintFate,
    ) -> bool {
        let is_error = fate == HintFate::Failed && !self.input.has_named_checks();
        let Some((message, help)) = describe(hint, target, fate) else { return false };
        let effect = if is_error { Effect::Undecided } else { Effect::Warning };
        let (_, instances) = self.hints.entry((message.clone(), effect)).or_insert_with(|| {
            let found = self.model[instance]
                .document()
                .and_then(|it| hints_in(it).into_iter().find(|(_, it)| it == hint));
            let spaces = found
                .as_ref()
                .and_then(|(node, _)| space_advice(node.value(), hint))
                .filter(|_| fate == HintFate::Failed);
            let quiet = if is_error { "" } else { "; `--no-hints` ignores all hints" };
            let diagnostic = Diagnostic::new(codes::io::HINT, message)
                .with_effect(effect)
                .with_help(spaces.unwrap_or(help) + quiet);
            (
                Diagnostic { location: found.map(|(node, _)| node.location()), ..diagnostic },
                Vec::new(),
            )
        });
        instances.extend((instances.last() != Some(&instance)).then_some(instance));
        is_error
    }

    pub(super) fn finish(mut self) -> (Vec<Diagnostic>, Vec<Choice>) {
        for (mut diagnostic, instances) in std::mem::take(&mut self.hints).into_values() {
            if instances.len() > 1 {
                diagnostic.message +=
                    &format!(" (the same hint is in {})", count(instances.len() - 1, "more file"));
            }
            self.diagnostics.push(diagnostic);
        }
        if !self.choices.is_empty() {
            let paths = ManifestPaths::new(self.model, self.input.folder.as_deref());
            let diagnostics = self.choices.iter().map(|choice| paths.diagnostic(choice));
            self.diagnostics.extend(diagnostics);
        }
        (self.diagnostics, self.choices)
    }
}

/// Returns the message and the help for a hint that must be reported.
fn describe(hint: &Hint, target: &HintTarget, fate: HintFate) -> Option<(String, String)> {
    let location = quote(&hint.location);
    let flag = if hint.subject == HintSubject::Rules { "--rules" } else { "--schema" };
    Some(match (&hint.subject, target, fate) {
        (.., HintFate::Used | HintFate::SetAside | HintFate::Unneeded) => return None,
        (HintSubject::OtherLanguage(language), ..) => (
            match language {
                Some(language) => format!("this `xml-model` names {location} as {language}, which smlif does not check from such a hint"),
                None => "this `xml-model` names neither XML Schema nor Schematron".to_owned(),
            },
            match (fate, language) {
                (HintFate::Replaced, _) => "the document was checked against an XML Schema instead",
                (_, Some("RELAX NG")) => "smlif has no RELAX NG: name an XML Schema with `--schema`, which `trang` can make from it",
                _ => "name a schema to check against with `--schema`",
            }.to_owned(),
        ),
        (HintSubject::WrongNamespace(namespace), ..) => (
            format!("this attribute is not a hint, since it is in {}", if namespace.is_empty() { "no namespace".to_owned() } else { format!("the namespace {}", quote(namespace)) }),
            format!("declare `xmlns:xsi=\"{}\"`, letter for letter", Namespace::XSI.as_str()),
        ),
        (_, HintTarget::Failed(why), _) => {
            let why = why.clone().into_cause();
            let other_ways = why.help.map(|help| format!("{help}; or ")).unwrap_or_default();
            (format!("this hint cannot be followed: {}", why.message), format!("{other_ways}name the file with `{flag}`"))
        }
        (_, HintTarget::Outranked(file), HintFate::Replaced) => (
            format!("the hint at {} was not followed, since the model has its own schema for that namespace", quote(file)),
            "to use the other schema, bind it in smlif.toml, or check the file on its own".to_owned(),
        ),
        (_, target, _) => {
            let file = if let HintTarget::Outranked(file) = target { file } else { hint.location.as_str() };
            (
                format!("the hint at {location} was not followed, and the schemas that were named lack its namespace"),
                format!("add {} to check the content in that namespace", quote(&format!("--schema {file}"))),
            )
        }
    })
}

/// A space in a location splits it in two, which leaves an odd number of words or shifts the pairs.
fn space_advice(value: &str, hint: &Hint) -> Option<String> {
    let words = Vec::from_iter(value.split_ascii_whitespace());
    let has_pairs = matches!(hint.subject, HintSubject::Schema(it) if it != Namespace::NONE)
        && !value.contains("href");
    let lacks_ending = !hint.location.contains(['.', ':']);
    (has_pairs && words.len() > 2 && (words.len() % 2 == 1 || lacks_ending))
        .then(|| "spaces separate the namespaces and locations here, so write a space in a location as `%20`".to_owned())
}
