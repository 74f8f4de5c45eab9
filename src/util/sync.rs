//! Locks.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic that poisoned the lock is already on its way to the caller, and needs no second one.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
