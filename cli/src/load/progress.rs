//! Progress bars. They show only where standard error is a terminal.

use std::fmt::Write;
use std::time::Duration;

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

pub fn reading(bytes: u64) -> ProgressBar {
    bar(bytes, "Reading {wide_bar} {percent:>3}%  {bytes_per_sec}, {eta} left")
}

pub fn loading(records: u64) -> ProgressBar {
    bar(records, "Loading {wide_bar} {percent:>3}%  {elapsed}{outlook}")
}

fn bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(length).with_style(style.with_key("outlook", outlook));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar.with_finish(ProgressFinish::AndClear)
}

/// Goes by the whole load so far, since progress comes a batch at a time and the recent rate is mostly zero.
fn outlook(state: &ProgressState, output: &mut dyn Write) {
    let rate = state.pos() as f64 / state.elapsed().as_secs_f64();
    let left = state.len().unwrap_or_default().saturating_sub(state.pos()) as f64 / rate;
    if let Ok(left) = Duration::try_from_secs_f64(left) {
        let _ = write!(output, ", {} records/s, {} left", HumanCount(rate as u64), HumanDuration(left));
    }
}
