//! Runs a watching thread beside some work.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Waits for the duration or until the work ends, and returns whether the work is still running.
pub(super) type Wait<'w> = &'w dyn Fn(Duration) -> bool;

/// Both have ended on return. If no thread can be started, the work is done unwatched.
pub(super) fn with_watcher<T>(watch: impl FnOnce(Wait<'_>) + Send, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_hangs_up_at_the_end, end) = channel::<()>();
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            watch(&|time| end.recv_timeout(time) == Err(RecvTimeoutError::Timeout));
        });
        work()
    })
}
