//! Keys in nested scopes, against node tables that are built for every element as 3.11.5 says.

use std::collections::BTreeMap;

use proptest::prelude::*;

use crate::xsd::testing::{assess, seeded, with_schema};

/// `k` elements are the scopes of the key, and `r` elements those of the keyref.
#[derive(Clone, Debug)]
struct KeyedElement {
    name: char,
    id: Option<u8>,
    reference: Option<u8>,
    children: Vec<KeyedElement>,
}

fn trees() -> impl Strategy<Value = KeyedElement> {
    let tree = |children| {
        let values = (prop::option::of(0..4_u8), prop::option::weighted(0.2, 0..4_u8));
        (prop::sample::select(&['k', 'r', 'n'][..]), values, children).prop_map(
            |(name, (id, reference), children)| KeyedElement { name, id, reference, children },
        )
    };
    tree(Just(Vec::new()).boxed())
        .prop_recursive(4, 10, 3, move |inner| tree(prop::collection::vec(inner, 1..4).boxed()))
}

const SELECTORS: [&str; 7] = ["*", ".", ".//*", ".//.", ". | .//n", "n | */k", ".//n | .//r/k"];

fn named<'t>(
    name: char,
    trees: impl IntoIterator<Item = &'t KeyedElement>,
) -> impl Iterator<Item = &'t KeyedElement> {
    trees.into_iter().filter(move |tree| tree.name == name)
}

impl KeyedElement {
    fn to_xml(&self) -> String {
        let attribute =
            |name, value: Option<u8>| value.map(|it| format!(" {name}='{it}'")).unwrap_or_default();
        let children: String = self.children.iter().map(Self::to_xml).collect();
        format!(
            "<{0}{1}{2}>{children}</{0}>",
            self.name,
            attribute("id", self.id),
            attribute("ref", self.reference)
        )
    }

    fn descendants(&self) -> Vec<&Self> {
        self.children
            .iter()
            .flat_map(|child| [child].into_iter().chain(child.descendants()))
            .collect()
    }

    fn select(&self, selector: &str) -> Vec<&Self> {
        match selector {
            "*" => self.children.iter().collect(),
            "." => vec![self],
            ".//*" => self.descendants(),
            ".//." => [vec![self], self.descendants()].concat(),
            "n | */k" => named('n', &self.children)
                .chain(named('k', self.children.iter().flat_map(|it| &it.children)))
                .collect(),
            ".//n | .//r/k" => {
                let below_r = named('r', self.descendants()).flat_map(|it| &it.children);
                named('n', self.descendants()).chain(named('k', below_r)).collect()
            }
            _ => named('n', self.descendants()).chain([self]).collect(),
        }
    }

    /// `None` if a constraint is broken here or below.
    fn table(&self, keys: &str, references: &str) -> Option<BTreeMap<u8, &Self>> {
        let tables: Vec<_> =
            self.children.iter().map(|it| it.table(keys, references)).collect::<Option<_>>()?;
        let is_alone = |id: &u8| tables.iter().filter(|table| table.contains_key(id)).count() == 1;
        let mut table: BTreeMap<_, _> = tables
            .iter()
            .flatten()
            .filter(|it| is_alone(it.0))
            .map(|(id, it)| (*id, *it))
            .collect();
        if self.name == 'k' {
            let own: Vec<_> =
                self.select(keys).into_iter().filter_map(|it| Some((it.id?, it))).collect();
            if BTreeMap::from_iter(own.clone()).len() < own.len() {
                return None;
            }
            table.extend(own);
        }
        let mut wanted = self.select(references).into_iter().filter_map(|it| it.reference);
        (self.name != 'r' || wanted.all(|id| table.contains_key(&id))).then_some(table)
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn nested_scopes_follow_the_node_tables(
        trees in prop::collection::vec(trees(), 8),
        keys in prop::sample::select(&SELECTORS[..]),
        references in prop::sample::select(&SELECTORS[..]),
        idle_constraints in 0..8_usize,
    ) {
        // With enough constraints, elements are looked up by name.
        let idle = |at| format!("<xs:key name='k{at}'><xs:selector xpath='x'/><xs:field xpath='.'/></xs:key>");
        let idle: String = (0..idle_constraints).map(idle).collect();
        let schema = format!(
            "<xs:complexType name='t'>
               <xs:choice minOccurs='0' maxOccurs='unbounded'>
                 <xs:element ref='k'/><xs:element ref='r'/><xs:element ref='n'/>
               </xs:choice>
               <xs:attribute name='id' type='xs:int'/><xs:attribute name='ref' type='xs:decimal'/>
             </xs:complexType>
             <xs:element name='n' type='t'/>
             <xs:element name='k' type='t'>
               <xs:unique name='u'><xs:selector xpath='{keys}'/><xs:field xpath='@id'/></xs:unique>
               {idle}
             </xs:element>
             <xs:element name='r' type='t'>
               <xs:keyref name='f' refer='u'><xs:selector xpath='{references}'/><xs:field xpath='@ref'/></xs:keyref>
             </xs:element>"
        );
        with_schema(&schema, |schema, _| {
            for tree in &trees {
                let xml = tree.to_xml();
                assert_eq!(assess(schema, &xml).is_empty(), tree.table(keys, references).is_some(), "{xml}");
            }
        });
    }
}
