//! What one thread remembers about small documents. Rule sets ask hundreds of questions such as
//! `//a` of each, mostly once and mostly about names that are not there. That is too few nodes and
//! too little repetition for the shared cache, but one index of all names answers them all.

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::rc::Rc;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashMapExt};

use super::cache::DocumentKey;
use crate::xml::{Document, Name, Node};
use crate::xpath::{Evaluator, NodeRef};

/// Larger documents are shared out between threads, and use the shared tables.
const LARGEST_DOCUMENT: usize = if cfg!(test) { 100 } else { 16_384 };

/// A subtree of fewer nodes is quicker to walk.
const SMALLEST_SUBTREE: usize = if cfg!(test) { 2 } else { 32 };

/// A document is indexed once walks have covered it this many times.
const WALKS_BEFORE_INDEXING: usize = 8;

/// How many documents a thread remembers: an instance, and a few that rules look things up in.
const DOCUMENTS: usize = 4;

/// The numbers of a document's elements and attributes, by name and then in document order.
pub(crate) struct NameIndex {
    groups: HashMap<Name, Range<u32>>,
    numbers: Vec<u32>,
}

/// A document's address is unique only within one environment, so the key has the id of that too.
type MemoKey = (u64, DocumentKey);

struct DocumentMemo {
    key: MemoKey,
    walked: usize,
    index: Option<Rc<NameIndex>>,
}

#[derive(Default)]
pub(crate) struct ThreadMemo {
    documents: RefCell<Vec<DocumentMemo>>,
    /// A Bloom filter of the questions that were asked, and the document that they were about.
    asked: RefCell<Vec<u64>>,
    asked_about: Cell<Option<DocumentKey>>,
}

impl NameIndex {
    fn new(document: &Document) -> Self {
        let mut groups: HashMap<Name, Range<u32>> = HashMap::with_capacity(128);
        document.named_nodes().for_each(|node| groups.entry(node.name()).or_default().end += 1);
        let mut total = 0;
        for group in groups.values_mut() {
            (*group, total) = (total..total, total + group.end);
        }
        let mut numbers = vec![0; total as usize];
        for node in document.named_nodes() {
            let group = groups.entry(node.name()).or_default();
            numbers[group.end as usize] = node.number();
            group.end += 1;
        }
        Self { groups, numbers }
    }

    /// Returns the elements and attributes with a name that are inside a node.
    #[inline]
    pub(crate) fn inside<'d>(
        &self,
        top: Node<'d>,
        name: Name,
    ) -> impl ExactSizeIterator<Item = Node<'d>> {
        let all = self
            .groups
            .get(&name)
            .map_or(&[][..], |it| &self.numbers[it.start as usize..it.end as usize]);
        let range = all.partition_point(|&it| it <= top.number())
            ..all.partition_point(|&it| it < top.end_number());
        all[range].iter().map(move |&number| top.document().node(number))
    }
}

impl<'d> Evaluator<'_, 'd> {
    /// Returns the index of a node's document, if it is quicker than walking the node's subtree.
    #[inline(always)]
    pub(crate) fn name_index(&self, from: NodeRef<'d>) -> Option<Rc<NameIndex>> {
        if from.weight() < SMALLEST_SUBTREE { None } else { self.with_name_index(from, Rc::clone) }
    }

    /// Returns whether one of the names is known not to occur in the current node's document.
    #[inline]
    pub(crate) fn lacks_any(&self, names: [Name; 3]) -> bool {
        self.with_name_index(self.current, |index| {
            names.iter().any(|it| !index.groups.contains_key(it))
        }) == Some(true)
    }

    #[inline]
    fn with_name_index<T>(
        &self,
        from: NodeRef<'d>,
        read: impl FnOnce(&Rc<NameIndex>) -> T,
    ) -> Option<T> {
        let (document, weight) = (from.document(), from.weight());
        if weight < SMALLEST_SUBTREE || document.node_count() > LARGEST_DOCUMENT {
            return None;
        }
        let key = (self.environment.id(), DocumentKey::of(document));
        let mut known = self.meter.memo.documents.borrow_mut();
        let Some(memo) = known.iter_mut().find(|it| it.key == key) else {
            known.truncate(DOCUMENTS - 1);
            known.insert(0, DocumentMemo { key, walked: weight, index: None });
            return None;
        };
        memo.walked += weight;
        if memo.index.is_none() && memo.walked > WALKS_BEFORE_INDEXING * document.node_count() {
            memo.index = Some(Rc::new(NameIndex::new(document)));
        }
        memo.index.as_ref().map(read)
    }

    /// Returns whether this thread surely has not asked a question about a small document before.
    /// The shared cache is then left alone, because most questions are never asked again.
    pub(crate) fn is_new_question(&self, document: &Document, question: impl Hash) -> bool {
        const WORDS: usize = 256;
        if document.node_count() > LARGEST_DOCUMENT
            || !std::ptr::eq(document, self.current.document())
        {
            return false;
        }
        let (memo, key) = (&self.meter.memo, Some(DocumentKey::of(document)));
        let mut asked = memo.asked.borrow_mut();
        // Only the first document counts, so that alternating between two cannot defeat the cache.
        if asked.is_empty() {
            asked.resize(WORDS, 0);
            memo.asked_about.set(key);
        }
        let hash = FixedState::default().hash_one(question);
        let (word, bit) = (&mut asked[(hash >> 6) as usize % WORDS], 1 << (hash % 64));
        memo.asked_about.get() == key && std::mem::replace(word, *word | bit) & bit == 0
    }
}
