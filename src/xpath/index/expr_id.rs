//! Numbers for expressions, equal when the expressions are. Caches are keyed by them, so
//! `b[@id='x']` and `b[@id='y']`, compiled apart, share one index on `@id`.

use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, OnceLock};

use foldhash::HashMap;

use crate::util::sync::lock;

static SHAPES: LazyLock<Mutex<HashMap<Vec<u8>, ShapeId>>> = LazyLock::new(Mutex::default);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ShapeId(u32);

/// Remembers a number, which is found only when a cache first asks for it.
#[derive(Clone, Default)]
pub(crate) struct Shape(OnceLock<ShapeId>);

impl Shape {
    /// `syntax` must be the same at every call.
    #[inline]
    pub(crate) fn of(&self, syntax: &impl Hash) -> ShapeId {
        *self.0.get_or_init(|| {
            let spelling = spell(syntax);
            let mut shapes = lock(&SHAPES);
            let next = ShapeId(shapes.len() as u32);
            *shapes.entry(spelling).or_insert(next)
        })
    }
}

/// A shape is no part of the syntax that it stands in.
impl Hash for Shape {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// All the bytes that hashing would see. `Hash` is prefix-free, so unlike a hash they are exact.
pub(crate) fn spell(syntax: &impl Hash) -> Vec<u8> {
    struct Recorder(Vec<u8>);

    impl Hasher for Recorder {
        fn write(&mut self, bytes: &[u8]) {
            self.0.extend_from_slice(bytes);
        }

        fn finish(&self) -> u64 {
            0
        }
    }

    let mut recorder = Recorder(Vec::with_capacity(128));
    syntax.hash(&mut recorder);
    recorder.0
}
