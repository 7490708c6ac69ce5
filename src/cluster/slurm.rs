//! Submitting, watching and cancelling job arrays, through Slurm's own commands.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The arrays that this process has in the queue.
static SUBMITTED: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn submitted() -> MutexGuard<'static, Vec<String>> {
    SUBMITTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a command of Slurm, and gives what it printed or why it failed.
fn call(program: &str, arguments: &[String], input: &[u8]) -> Result<String, String> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // Ctrl-C must not kill sbatch between its submitting a job and its naming it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let mut child = command
        .spawn()
        .map_err(|error| format!("cannot run {program}: {error}; is Slurm installed here?"))?;
    // If it has stopped reading, its own complaint below says more.
    _ = child.stdin.take().map(|mut stdin| stdin.write_all(input));
    let output = child.wait_with_output().map_err(|error| format!("{program} failed: {error}"))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => {
            Err(format!("{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim()))
        }
    }
}

/// A job array, which is cancelled if it is dropped unfinished.
pub struct Array {
    pub id: String,
}

impl Array {
    pub fn submit(script: &[u8], tasks: &[usize], options: &[String]) -> Result<Self, String> {
        let runs = tasks
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| format!("{}-{}", run[0], run[run.len() - 1]));
        let own = [
            "--parsable".into(),
            "--output=/dev/null".into(),
            format!("--array={}", runs.collect::<Vec<_>>().join(",")),
        ];
        // Held throughout, so that an interrupt waits for the job's number.
        let mut submitted = submitted();
        let answer = call("sbatch", &[&own, options].concat(), script)?;
        let id = answer
            .lines()
            .last()
            .and_then(|line| line.split(';').next())
            .filter(|id| id.parse::<u64>().is_ok());
        let id = id.ok_or_else(|| format!("sbatch gave no job number: {answer}"))?.to_owned();
        submitted.push(id.clone());
        Ok(Self { id })
    }

    /// Whether any of its tasks is still waiting or running.
    pub fn is_queued(&self) -> Result<bool, String> {
        let arguments = [
            "--noheader",
            "--format=%i",
            "--states=PD,R,S,CF,CG,RQ,RH,RF,RS,SI,SO,ST",
            &format!("--jobs={}", self.id),
        ];
        let is_queued = match call("squeue", &arguments.map(String::from), &[]) {
            // Slurm forgets a job some time after it ends.
            Err(complaint) if complaint.contains("Invalid job id") => false,
            answer => !answer?.trim().is_empty(),
        };
        submitted().retain(|id| is_queued || *id != self.id);
        Ok(is_queued)
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        cancel(&mut submitted());
    }
}

fn cancel(ids: &mut Vec<String>) {
    if !ids.is_empty()
        && let Err(complaint) = call("scancel", ids, &[])
    {
        tracing::warn!("job {} may still be running: {complaint}", ids.join(", "));
    }
    ids.clear();
}

/// Cancels all that is queued, and lets nothing more be submitted. For a process about to exit.
pub fn abandon() {
    let mut submitted = submitted();
    cancel(&mut submitted);
    std::mem::forget(submitted);
}
