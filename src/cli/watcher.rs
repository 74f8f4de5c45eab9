//! A thread that looks on while work is done.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Waits so long, or until the work ends, and says whether it is still running.
pub(super) type Wait<'w> = &'w dyn Fn(Duration) -> bool;

/// Both are over on return. If no thread can be had, the work is done unwatched.
pub(super) fn beside<T>(watch: impl FnOnce(Wait<'_>) + Send, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_hangs_up_at_the_end, end) = channel::<()>();
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            watch(&|time| end.recv_timeout(time) == Err(RecvTimeoutError::Timeout));
        });
        work()
    })
}
