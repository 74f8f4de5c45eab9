//! The keys, decimal formats and `document()` of XSLT 1.0 (section 12), and `id()`, which works
//! like a key.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;

use crate::diagnostic::text::quote;
use crate::util::limits::XPATH_KEY_NESTING;
use crate::xml::RetrieveRequest;
use crate::xml::{Document, Name, Namespace, Node, is_space, split_qname, trim};
use crate::xpath::eval::path::any_of;
use crate::xpath::eval::{EvalResult, Evaluator, Focus};
use crate::xpath::functions::v1::format_number::{DecimalFormat, Picture};
use crate::xpath::functions::v1::library::Site;
use crate::xpath::index::cache::{BuildCost, CachedOperation, fresh_id};
use crate::xpath::index::lookup::group;
use crate::xpath::index::table::{IndexKey, NodeIndex, NodeTable};
use crate::xpath::syntax::ast::{Dependencies, Expr, Type};
use crate::xpath::value::node_set::{NodeList, UnionBuilder};
use crate::xpath::{EvalError, Expression, NodeRef, NodeSet, Pattern};

pub(crate) const XSLT_NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

/// The declarations that a stylesheet would make for its expressions.
pub(crate) struct Declarations<'d> {
    pub(crate) id: u64,
    /// The prefixes of names that are computed at run time.
    pub(crate) prefixes: HashMap<&'d str, Namespace>,
    pub(crate) extensions: Vec<Name>,
    /// The decimal formats by name. The default one has [`Name::NONE`].
    pub(crate) decimal_formats: HashMap<Name, DecimalFormat>,
    /// The `match` and `use` of each key's definitions.
    pub(crate) keys: HashMap<Name, Vec<(Pattern, Expression)>>,
    sites: Vec<Node<'d>>,
    pub(crate) regexes: crate::xpath::functions::v3::RegexCache,
}

impl Default for Declarations<'_> {
    fn default() -> Self {
        Self {
            id: fresh_id(),
            prefixes: HashMap::default(),
            extensions: Vec::new(),
            decimal_formats: HashMap::default(),
            keys: HashMap::default(),
            sites: Vec::new(),
            regexes: Default::default(),
        }
    }
}

impl<'d> Declarations<'d> {
    /// Registers the node that an expression is written in, for [`StaticContext::site`](crate::xpath::StaticContext::site).
    pub(crate) fn add_site(&mut self, node: Node<'d>) -> Site {
        self.sites.push(node);
        Site(self.sites.len() - 1)
    }

    pub(crate) fn site(&self, site: Option<Site>) -> Option<Node<'d>> {
        self.sites.get(site?.0).copied()
    }

    /// Returns the namespace of a prefix in a name that is computed at run time.
    pub(crate) fn namespace(&self, prefix: &str, site: Option<Site>) -> Option<Namespace> {
        let at_site = || self.site(site).filter(|_| !prefix.is_empty())?.lookup_prefix(prefix);
        let standard = || {
            if prefix == "xml" {
                Some(Namespace::XML)
            } else {
                crate::xpath::syntax::v3::standard_namespace(prefix).map(Namespace::new)
            }
        };
        self.prefixes.get(prefix).copied().or_else(at_site).or_else(standard)
    }

    pub(crate) fn has_key(&self, name: Name) -> bool {
        self.keys.contains_key(&name)
    }

    pub(crate) fn decimal_format(&self, name: Name) -> Option<&DecimalFormat> {
        self.decimal_formats.get(&name)
    }

    /// Returns the expanded name of a QName.
    pub(crate) fn expand(&self, text: &str) -> EvalResult<Name> {
        let error = |why: &str| Box::new(EvalError::Dynamic(format!("{} {why}", quote(text))));
        let (prefix, local) = split_qname(text).ok_or_else(|| error("is not a name"))?;
        let namespace = match prefix {
            "" => Namespace::NONE,
            _ => *self.prefixes.get(prefix).ok_or_else(|| error("has an undeclared prefix"))?,
        };
        Ok(Name::new(namespace, local))
    }

    pub(crate) fn format_number(
        &self,
        number: f64,
        pattern: &str,
        name: Option<&str>,
    ) -> EvalResult<String> {
        static DEFAULT: LazyLock<DecimalFormat> = LazyLock::new(DecimalFormat::default);
        let symbols = match name {
            None => self.decimal_format(Name::NONE).unwrap_or(&DEFAULT),
            Some(name) => self.decimal_format(self.expand(name)?).ok_or_else(|| {
                EvalError::Dynamic(format!("no `xsl:decimal-format` is named {}", quote(name)))
            })?,
        };
        Ok(Picture::parse(pattern, symbols).map_err(EvalError::Dynamic)?.format(number, symbols))
    }
}

pub(crate) fn system_property(name: Name) -> &'static str {
    match (name.namespace().as_str(), name.local()) {
        (XSLT_NAMESPACE, "version") => "1",
        (XSLT_NAMESPACE, "vendor") => env!("CARGO_PKG_NAME"),
        (XSLT_NAMESPACE, "vendor-url") => {
            concat!("https://crates.io/crates/", env!("CARGO_PKG_NAME"))
        }
        _ => "",
    }
}

impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn id(&self, argument: &'e Expr, focus: Focus<'d>) -> EvalResult<NodeSet<'d>> {
        let ids = self.ids(focus.item.document())?;
        let mut found = NodeList::new();
        self.keys(argument, focus, false, &mut |key| {
            if let IndexKey::Text(text) = key {
                let tokens = text.split(is_space).filter(|token| !token.is_empty());
                found.extend(tokens.filter_map(|token| element_with_id(&ids, token)));
            }
        })?;
        Ok(NodeSet::gather(found))
    }

    /// Returns an index, by value, of the attributes that are IDs by the DTD or as `xml:id`.
    pub(crate) fn ids(&self, document: &'d Document) -> EvalResult<Arc<NodeIndex<'d>>> {
        let root = document.root();
        let index = self.node_index(
            root.into(),
            CachedOperation::Ids,
            Dependencies::NOTHING,
            BuildCost::BUILD_NOW,
            || {
                let all = document.written_ids().into_iter().map(NodeRef::from).collect();
                group(&NodeTable::new(all, true), |attribute, add| {
                    add(IndexKey::Text(trim(attribute.owner().value()).into()));
                    Ok(())
                })
            },
        )?;
        index.ok_or_else(|| EvalError::TooLarge.into())
    }

    pub(crate) fn key_index(
        &self,
        name: Name,
        document: &'d Document,
    ) -> EvalResult<Arc<NodeIndex<'d>>> {
        let definitions = self.declarations.keys.get(&name).ok_or_else(|| {
            EvalError::Dynamic(format!("no `xsl:key` is named {}", quote(name.local())))
        })?;
        let root = NodeRef::from(document.root());
        let reads_globals = |(pattern, value): &(Pattern, Expression)| {
            pattern.reads_globals() || value.tree.dependencies.any(Dependencies::GLOBALS)
        };
        let dependencies = if definitions.iter().any(reads_globals) {
            Dependencies::GLOBALS
        } else {
            Dependencies::DECLARATIONS
        };
        let (operation, depth) = (CachedOperation::Key(name), &self.meter.key_depth);
        let index = self.node_index(root, operation, dependencies, BuildCost::BUILD_NOW, || {
            if depth.get() == XPATH_KEY_NESTING {
                let message = format!(
                    "the key {} is defined through itself, or through too many others",
                    quote(name.local())
                );
                return Err(EvalError::Dynamic(message).into());
            }
            depth.set(depth.get() + 1);
            let index = self.build_key(definitions, root.document());
            depth.set(depth.get() - 1);
            index
        })?;
        index.ok_or_else(|| EvalError::TooLarge.into())
    }

    pub(crate) fn key(
        &self,
        name: Name,
        value: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<NodeSet<'d>> {
        let index = self.key_index(name, focus.item.document())?;
        let mut found = UnionBuilder::default();
        self.keys(value, focus, false, &mut |key| {
            let part = index.group(&key);
            self.meter.count(if found.is_empty() { 1 } else { part.len() });
            found.add(part.into());
        })?;
        Ok(found.finish())
    }

    fn build_key(
        &self,
        definitions: &'e [(Pattern, Expression)],
        document: &'d Document,
    ) -> EvalResult<Option<NodeIndex<'d>>> {
        let at = |current: NodeRef<'d>| self.at(current);
        let mut matched = Vec::new();
        for item in document.nodes(0..document.root().end_number()).map(NodeRef::from) {
            if any_of(definitions, |(pattern, _)| at(item).matches(pattern))? {
                matched.push(item);
            }
        }
        group(&NodeTable::new(matched, true), |item, add| {
            for (pattern, value) in definitions {
                if definitions.len() == 1 || at(item).matches(pattern)? {
                    if value.version == crate::xpath::XPathVersion::V1_0 {
                        at(item).keys(&value.tree, Focus::on(item), false, add)?;
                    } else {
                        let values = at(item).sequence(&value.tree, Focus::on(item))?;
                        self.each_atomic(&values, &mut |it| {
                            crate::xpath::functions::v3::xslt::index_key(it)
                                .into_iter()
                                .for_each(&mut *add);
                            Ok(false)
                        })?;
                    }
                }
            }
            Ok(())
        })
    }

    pub(crate) fn document(
        &self,
        references: &'e Expr,
        base: Option<&'e Expr>,
        site: Option<Site>,
        focus: Focus<'d>,
    ) -> EvalResult<NodeSet<'d>> {
        let base = match base {
            None => None,
            Some(base) => match self.first(base, focus)? {
                Some(item) => Some(item.owner()),
                // With no base there is nothing to retrieve (XSLT 1.0, erratum E14).
                None => return Ok(NodeSet::default()),
            },
        };
        let mut found = NodeList::new();
        if references.value_type == Type::Nodes {
            self.any(references, focus, &mut |item| {
                let node = item.owner();
                found.extend(self.retrieve(&self.text(item)?, base.unwrap_or(node), node)?);
                Ok(false)
            })?;
        } else {
            let site = self.declarations.site(site).unwrap_or(self.current.owner());
            found.extend(self.retrieve(
                &self.string(references, focus)?,
                base.unwrap_or(site),
                site,
            )?);
        }
        Ok(NodeSet::gather(found))
    }

    /// Returns a document's root, or the element whose ID is the fragment. If the document cannot
    /// be read, the environment records the cause at `asked_at`.
    pub(crate) fn retrieve(
        &self,
        uri: &str,
        from: Node<'d>,
        asked_at: Node<'d>,
    ) -> EvalResult<Option<NodeRef<'d>>> {
        self.spend(1 << 10)?;
        let (reference, fragment) = trim(uri).split_once('#').unwrap_or((trim(uri), ""));
        match self.environment.retrieve.retrieve(RetrieveRequest { reference, from }) {
            Ok(document) if fragment.is_empty() => Ok(Some(document.root().into())),
            Ok(document) => Ok(element_with_id(&*self.ids(document)?, fragment)),
            Err(why) => {
                self.environment.record_failed_read(asked_at, reference, why);
                Ok(None)
            }
        }
    }
}

pub(crate) fn element_with_id<'d>(ids: &NodeIndex<'d>, id: &str) -> Option<NodeRef<'d>> {
    ids.group(&IndexKey::Text(Cow::Borrowed(id))).get(0)?.parent().map(NodeRef::from)
}
