//! A progress bar on standard error, once work has gone on for a second.

use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::watcher::{self, Wait};
use crate::Options;
use crate::util::progress::{Progress, Stage};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// Does some work, showing the bar if it is wanted and there is a terminal. The bar is cleared on
/// return.
pub(super) fn showing<T>(is_wanted: bool, options: Options, work: impl FnOnce(&Options) -> T) -> T {
    if !is_wanted || !io::stderr().is_terminal() {
        return work(&options);
    }
    let options = &Options { progress: Progress::watched(), ..options };
    watcher::with_watcher(|wait| draw(&options.progress, wait), || work(options))
}

fn draw(progress: &Progress, is_running_after: Wait<'_>) {
    if !is_running_after(DELAY) {
        return;
    }
    let bar = ProgressBar::no_length().with_elapsed(DELAY);
    while is_running_after(REDRAW) {
        let (stage, done, expected) = progress.current();
        let template = match stage {
            Stage::Reading => "{spinner} reading files: {human_pos} ({elapsed})",
            Stage::Schemas if done == expected => {
                "{spinner} checking references and keys ({elapsed})"
            }
            Stage::Schemas => "{spinner} schemas [{bar:30}] {human_pos}/{human_len} ({elapsed})",
            Stage::Rules => "{spinner} rules [{bar:30}] {human_pos}/{human_len} ({elapsed})",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.update(|state| {
            state.set_len(expected);
            state.set_pos(done);
        });
    }
    bar.finish_and_clear();
}
