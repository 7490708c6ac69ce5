//! The `aras` command. This layer alone prints, and decides the exit status.

mod args;
mod cache;
mod conditions;
mod counts;
mod diff;
mod export;
mod forecast;
mod init;
mod output;
mod plan;
mod progress;
mod provenance;
mod run;
mod schema;
mod session;
mod share;
mod slurm;
mod systems;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::args::{Arguments, Command};
use crate::engine::store::StoreError;
use crate::files::FileError;
use crate::spec::error::SpecError;

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("{0}")]
    Check(String),
    /// Bad usage, or a bad spec or data file.
    #[error("{0}")]
    Input(String),
    /// A node, the disk or a remote failed.
    #[error("{0}")]
    Work(String),
}

type Result<T = ()> = std::result::Result<T, Failure>;

const INTERRUPTED: i32 = 130;

impl Failure {
    fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Self::Check(_) => 1,
            Self::Input(_) => 2,
            Self::Work(_) => 3,
        })
    }

    fn work(cause: impl ToString) -> Self {
        Self::Work(cause.to_string())
    }
}

impl From<SpecError> for Failure {
    fn from(error: SpecError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::work(error)
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::work(error)
    }
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    output::start_logging(arguments.verbose, arguments.quiet);
    // Every file is written whole or not at all, so only a cluster's jobs need tidying up.
    _ = ctrlc::set_handler(|| {
        crate::cluster::slurm::abandon();
        output::note("\ninterrupted; what was finished is in the cache");
        std::process::exit(INTERRUPTED);
    });
    match dispatch(arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::error(&failure.to_string());
            failure.exit_code()
        }
    }
}

fn dispatch(Arguments { command, quiet, .. }: Arguments) -> Result {
    match command {
        Command::Run(arguments) => run::run(&arguments, quiet),
        Command::Plan(arguments) => plan::plan(&arguments),
        Command::Init(arguments) => init::init(&arguments),
        Command::Systems(arguments) => systems::systems(&arguments),
        Command::Diff(arguments) => diff::diff(&arguments),
        Command::Push(arguments) => share::push(&arguments, quiet),
        Command::Pull(arguments) => share::pull(&arguments, quiet),
        Command::Cache(arguments) => cache::cache(&arguments, quiet),
        Command::Export(arguments) => export::export(&arguments, quiet),
        Command::Forecast(arguments) => forecast::forecast(&arguments, quiet),
        Command::Schema => output::json(&schema::schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "aras", &mut script);
            output::print(&String::from_utf8_lossy(&script))
        }
    }
}
