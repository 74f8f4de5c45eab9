//! Readies the allocator for many small files.

/// Just under the size from which glibc maps a block apart from the heap.
const BLOCK_BYTES: usize = 120 << 10;
/// About what a small file takes once it is parsed.
const BYTES_PER_FILE: usize = 2560;
/// glibc starts another heap at 64 MiB, and gives an empty one back.
const MOST_BYTES: usize = 56 << 20;

/// glibc grows a thread's heap by a page at a time, each with a system call that stalls the other
/// threads: a tenth of the time for a large folder. It remembers how far a heap once reached, so
/// this reaches out in large steps, touching next to nothing.
pub(super) fn make_room(files: usize) {
    let bytes = files.saturating_mul(BYTES_PER_FILE) / rayon::current_num_threads();
    let blocks = bytes.min(MOST_BYTES) / BLOCK_BYTES;
    if cfg!(target_env = "gnu") && blocks > 1 {
        rayon::spawn_broadcast(move |_| {
            let room = (0..blocks).map(|_| Vec::<u8>::with_capacity(BLOCK_BYTES));
            std::hint::black_box(Vec::from_iter(room));
        });
    }
}
