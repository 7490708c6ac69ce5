//! Submitting, watching and cancelling job arrays, through Slurm's own commands.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The arrays that this process has in the queue.
static SUBMITTED: Mutex<Vec<Job>> = Mutex::new(Vec::new());

fn submitted() -> MutexGuard<'static, Vec<Job>> {
    SUBMITTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a command of Slurm, and gives what it printed or why it failed.
fn call(program: &str, arguments: &[String], input: &[u8]) -> Result<String, String> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // A user's standing filters could hide a live job.
    let is_filter = |name: &str| name.starts_with("SQUEUE_") || name.starts_with("SCANCEL_");
    std::env::vars_os()
        .filter(|(name, _)| is_filter(&name.to_string_lossy()))
        .for_each(|(name, _)| _ = command.env_remove(name));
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

#[derive(Clone, PartialEq)]
struct Job {
    id: u64,
    /// Named only if the job went to another cluster than the usual one.
    cluster: Option<String>,
}

impl Job {
    fn call(&self, program: &str, arguments: &[&str]) -> Result<String, String> {
        let cluster = self.cluster.iter().map(|name| format!("--clusters={name}"));
        call(
            program,
            &cluster.chain(arguments.iter().map(ToString::to_string)).collect::<Vec<_>>(),
            &[],
        )
    }
}

/// A job array, which is cancelled if it is dropped unfinished.
pub struct Array(Job);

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
        let mut parts = answer.lines().last().unwrap_or_default().split(';');
        let id = parts
            .next()
            .and_then(|id| id.parse().ok())
            .ok_or_else(|| format!("sbatch gave no job number: {answer}"))?;
        let job = Job { id, cluster: parts.next().map(String::from) };
        submitted.push(job.clone());
        Ok(Self(job))
    }

    pub fn id(&self) -> u64 {
        self.0.id
    }

    /// Whether any of its tasks is still waiting or running.
    pub fn is_queued(&self) -> Result<bool, String> {
        let id = self.id().to_string();
        let is_queued = match self.0.call(
            "squeue",
            &[
                "--noheader",
                "--format=%F",
                "--states=PD,R,S,CF,CG,RQ,RH,RF,RS,SI,SO,ST",
                "--jobs",
                &id,
            ],
        ) {
            // Slurm forgets a job some time after it ends.
            Err(complaint) if complaint.contains("Invalid job id") => false,
            answer => answer?.lines().any(|line| line.trim() == id),
        };
        submitted().retain(|job| is_queued || *job != self.0);
        Ok(is_queued)
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        cancel(&mut submitted());
    }
}

fn cancel(jobs: &mut Vec<Job>) {
    for job in jobs.drain(..) {
        if let Err(complaint) = job.call("scancel", &[&job.id.to_string()]) {
            tracing::warn!("job {} may still be running: {complaint}", job.id);
        }
    }
}

/// Cancels all that is queued, and lets nothing more be submitted. For a process about to exit.
pub fn abandon() {
    let mut submitted = submitted();
    cancel(&mut submitted);
    std::mem::forget(submitted);
}
