//! The threads that the engines run on.

use std::num::NonZeroUsize;

use super::limits::{STACK_BYTES, THREADS_PER_CORE};

/// A pool of threads whose stacks are large enough for the engines.
pub(crate) struct Threads(rayon::ThreadPool);

impl Threads {
    /// `None` starts one thread for each core.
    pub(crate) fn start(jobs: Option<NonZeroUsize>) -> Result<Self, rayon::ThreadPoolBuildError> {
        let most =
            || THREADS_PER_CORE * std::thread::available_parallelism().map_or(1, usize::from);
        let count = jobs.map_or(0, |jobs| jobs.get().min(most()));
        rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES).build().map(Self)
    }

    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let run = || self.0.install(work);
        if rayon::current_thread_index().is_none() {
            return run();
        }
        // A worker of the caller's pool would run its other tasks while it waits, and overflow its
        // stack.
        std::thread::scope(|scope| scope.spawn(run).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
