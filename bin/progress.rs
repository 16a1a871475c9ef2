//! Progress bars. They are drawn on standard error, only if that is a terminal, and vanish when dropped.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// For `total` steps, called `unit`: "flights", "runs".
pub fn bar(total: u64, unit: &'static str) -> ProgressBar {
    styled(ProgressBar::new(total), "{bar:40} {human_pos}/{human_len} {msg}, {elapsed}", unit)
}

/// For work of unknown length.
pub fn spinner(doing: &'static str) -> ProgressBar {
    styled(ProgressBar::new_spinner(), "{spinner} {msg}, {elapsed}", doing)
}

fn styled(bar: ProgressBar, template: &str, message: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar = bar.with_style(style).with_message(message).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
