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
    /// It moves by estimated work, not by nodes, so that its time remaining means something.
    bar: ProgressBar,
    done: AtomicUsize,
    total: usize,
    /// When the last line was printed, if lines are wanted.
    last_line: Option<Mutex<Instant>>,
}

impl Progress {
    /// For `total` nodes that each count as 1 of work.
    pub fn even(total: usize, quiet: bool) -> Self {
        Self::new(total, total as u64, quiet)
    }

    /// For `total` nodes that together take `work`, in any unit.
    pub fn new(total: usize, work: u64, quiet: bool) -> Self {
        let is_terminal = std::io::stderr().is_terminal();
        let target = if is_terminal && !quiet {
            ProgressDrawTarget::stderr()
        } else {
            ProgressDrawTarget::hidden()
        };
        let template = if output::has_colour() {
            "{bar:30.blue} {percent:>3}%  {msg}"
        } else {
            "{bar:30} {percent:>3}%  {msg}"
        };
        let bar = ProgressBar::with_draw_target(Some(work), target);
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let last_line = (!is_terminal && !quiet).then(|| Mutex::new(Instant::now()));
        Self { bar, done: AtomicUsize::new(0), total, last_line }
    }

    /// Lets `print` write lines without tearing the bar.
    pub fn above(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    /// One more node is done. Work that turned out not to be needed leaves the total instead.
    pub fn advance(&self, work: u64, was_needed: bool) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if was_needed {
            self.bar.inc(work)
        } else {
            self.bar.dec_length(work)
        }
        // By the pace of the whole run: a recent pace swings wildly when nodes are long.
        let (position, length) = (self.bar.position(), self.bar.length().unwrap_or(0));
        let left = self.bar.elapsed().as_secs_f64() * length.saturating_sub(position) as f64
            / position as f64;
        let status = || {
            let estimate = if left.is_finite() {
                format!(", about {} left", duration(left.ceil()))
            } else {
                String::new()
            };
            format!("{done}/{} nodes{estimate}", self.total)
        };
        if was_needed {
            self.bar.set_message(status());
        }
        if let Some(Ok(mut last)) = self.last_line.as_ref().map(Mutex::try_lock)
            && last.elapsed() >= BETWEEN_LINES
        {
            *last = Instant::now();
            output::note(&status());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
