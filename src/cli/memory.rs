//! Ends a run with a diagnostic shortly before the system would end it for its memory.
//!
//! Each limit bounds one thing, and input can come near many at once. Only Linux says how much a
//! process may have; on other systems nothing is watched.

use std::fs::read_to_string;
use std::path::Path;
use std::time::Duration;

use super::{UNDECIDED, watcher};
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits::MEMORY_RESERVE;

/// Most runs end within this time and use little memory, so watching starts after it.
const DELAY: Duration = Duration::from_millis(30);
const INTERVAL: Duration = Duration::from_millis(5);

/// Does some work. If memory runs short, `on_exhausted` is told why, and the process ends.
pub(super) fn guarded<T>(
    on_exhausted: impl FnOnce(Diagnostic) + Send,
    work: impl FnOnce() -> T,
) -> T {
    let watch = |is_running_after: watcher::Wait<'_>| {
        let Some(allowed) = is_running_after(DELAY).then(Memory::allowed).flatten() else { return };
        while is_running_after(INTERVAL) {
            if let Some(bytes) = Memory::used().and_then(|used| used.exhausts(allowed)) {
                on_exhausted(shortage(bytes));
                std::process::exit(UNDECIDED.into());
            }
        }
    };
    watcher::with_watcher(watch, work)
}

fn shortage(allowed: u64) -> Diagnostic {
    let message =
        format!("the run needs more than the {} MiB of memory that it can have", allowed >> 20);
    Diagnostic::new(codes::limit::MEMORY, message)
        .with_help("give it more memory, lower `--jobs`, or check fewer files at a time")
}

/// Amounts of memory, in bytes.
#[derive(Clone, Copy)]
struct Memory {
    resident: u64,
    addresses: u64,
}

impl Memory {
    fn used() -> Option<Self> {
        let status = read_to_string("/proc/self/status").ok()?;
        let bytes = |name| Some(number_after(&status, name)? << 10);
        Some(Self { resident: bytes("VmRSS:")?, addresses: bytes("VmSize:")? })
    }

    fn allowed() -> Option<Self> {
        let [machine, limits, groups] = ["/proc/meminfo", "/proc/self/limits", "/proc/self/cgroup"]
            .map(|path| read_to_string(path).unwrap_or_default());
        let free = number_after(&machine, "MemAvailable:").zip(number_after(&machine, "SwapFree:"));
        let own = Self::used()?.resident;
        let of_machine = free.map(|(memory, swap)| own + ((memory + swap) << 10));
        let of_groups = limit_files(&groups).into_iter();
        let of_groups = of_groups.filter_map(|path| number_after(&read_to_string(path).ok()?, ""));
        Some(Self {
            resident: of_groups.chain(of_machine).min().unwrap_or(u64::MAX),
            addresses: number_after(&limits, "Max address space").unwrap_or(u64::MAX),
        })
    }

    /// Returns the allowance that is nearly used up, if one is.
    fn exhausts(self, allowed: Self) -> Option<u64> {
        let is_near = |used: u64, most: u64| used > most - most / MEMORY_RESERVE;
        // Many threads can reserve all the addresses there are, and still have room inside them.
        let is_crowded = self.resident > allowed.addresses / 4;
        (is_near(self.resident, allowed.resident).then_some(allowed.resident))
            .or((is_crowded && is_near(self.addresses, allowed.addresses))
                .then_some(allowed.addresses))
    }
}

/// Returns the number after `name` on the line that starts with it. "unlimited" gives `None`.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// Returns the files with the memory limits of the process's control groups and their ancestors.
fn limit_files(groups: &str) -> Vec<String> {
    let of_line = |line| {
        let (controllers, group) = str::split_once(line, ':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        Some(
            Path::new(group)
                .ancestors()
                .map(move |it| format!("{mount}{}", it.join(file).display())),
        )
    };
    groups.lines().filter_map(of_line).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(unix)]
    fn both_kinds_of_control_group_are_found() {
        assert_eq!(
            limit_files("5:cpu:/a\n4:memory:/job\n0::/\n"),
            [
                "/sys/fs/cgroup/memory/job/memory.limit_in_bytes",
                "/sys/fs/cgroup/memory/memory.limit_in_bytes",
                "/sys/fs/cgroup/memory.max"
            ]
        );
        assert_eq!(["2048\n", "max\n"].map(|text| number_after(text, "")), [Some(2048), None]);
    }

    #[test]
    fn addresses_that_are_only_reserved_are_no_shortage() {
        let allowed = Memory { resident: 8000, addresses: 2000 };
        let exhausts = |resident, addresses| Memory { resident, addresses }.exhausts(allowed);
        assert_eq!([exhausts(100, 2000), exhausts(1500, 1600)], [None, None]);
        assert_eq!(exhausts(1500, 1900), Some(2000));
        let unlimited = Memory { addresses: u64::MAX, ..allowed };
        assert_eq!(Memory { resident: 7900, addresses: 9000 }.exhausts(unlimited), Some(8000));
    }
}
