//! Progress: a bar with the time remaining in a terminal, and an occasional plain line in a pipe.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::output;
use crate::notation::duration;

const BETWEEN_LINES: Duration = Duration::from_secs(10);

pub struct Progress {
    /// It moves by estimated work, not by items, so that its time remaining means something.
    bar: ProgressBar,
    noun: &'static str,
    done: AtomicUsize,
    total: usize,
    /// When the last line was printed, if lines are wanted.
    last_line: Option<Mutex<Instant>>,
}

impl Progress {
    /// For `total` items, called `noun`, that together take `work` in any unit.
    pub fn new(total: usize, noun: &'static str, work: u64, quiet: bool) -> Self {
        let is_terminal = std::io::stderr().is_terminal();
        let target = if is_terminal && !quiet {
            ProgressDrawTarget::stderr()
        } else {
            ProgressDrawTarget::hidden()
        };
        let template = if output::has_colour() {
            "{bar:30.blue} {percent:>3}%  {msg}  {eta} left"
        } else {
            "{bar:30} {percent:>3}%  {msg}  {eta} left"
        };
        let bar = ProgressBar::with_draw_target(Some(work), target);
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let last_line = (!is_terminal && !quiet).then(|| Mutex::new(Instant::now()));
        Self { bar, noun, done: AtomicUsize::new(0), total, last_line }
    }

    /// Lets `print` write lines without tearing the bar.
    pub fn above(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    /// One more item is done. Work that turned out not to be needed leaves the total instead.
    pub fn advance(&self, work: u64, was_needed: bool) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let count = || format!("{done}/{} {}", self.total, self.noun);
        if was_needed {
            self.bar.inc(work);
            self.bar.set_message(count());
        } else {
            self.bar.dec_length(work);
        }
        if let Some(Ok(mut last)) = self.last_line.as_ref().map(Mutex::try_lock)
            && last.elapsed() >= BETWEEN_LINES
        {
            *last = Instant::now();
            output::note(&format!(
                "{}, about {} left",
                count(),
                duration(self.bar.eta().as_secs_f64())
            ));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
