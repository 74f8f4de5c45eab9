//! A list that only grows, and that threads read without a lock.

use std::ops::Index;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The names that are read most come first, and a plain array is the quickest to read.
const FLAT_SLOTS: usize = 1024;

pub(super) struct Slots<T> {
    first: Box<[T]>,
    rest: boxcar::Vec<T>,
    taken: AtomicUsize,
}

impl<T: Default> Slots<T> {
    pub(super) fn new() -> Self {
        let first = std::iter::repeat_with(T::default).take(FLAT_SLOTS).collect();
        Self { first, rest: boxcar::Vec::new(), taken: AtomicUsize::new(0) }
    }

    /// Returns the index of a new slot, which holds the default value.
    pub(super) fn add(&self) -> usize {
        match self.taken.fetch_add(1, Ordering::Relaxed) {
            index @ ..FLAT_SLOTS => index,
            _ => FLAT_SLOTS + self.rest.push(T::default()),
        }
    }
}

impl<T> Slots<T> {
    #[inline(never)]
    fn later(&self, index: usize) -> &T {
        &self.rest[index - FLAT_SLOTS]
    }
}

impl<T> Index<usize> for Slots<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        self.first.get(index).unwrap_or_else(|| self.later(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slot_keeps_its_value() {
        let slots = Slots::<AtomicUsize>::new();
        for index in 0..2 * FLAT_SLOTS {
            assert_eq!(slots.add(), index);
            slots[index].store(index, Ordering::Relaxed);
        }
        assert!((0..2 * FLAT_SLOTS).all(|index| slots[index].load(Ordering::Relaxed) == index));
    }
}
