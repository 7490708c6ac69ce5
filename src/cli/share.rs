//! `aras push` and `aras pull`, and the pull that `aras run --remote` begins with.

use super::progress::Progress;
use super::session::{self, Session};
use super::{Failure, Result, output};
use crate::engine::execute::{Executor, Status};
use crate::engine::graph::NodeId;
use crate::notation::{counted, size};
use crate::sharing::{self, Access, Remote, RemoteError, Tally};

#[derive(clap::Args)]
#[group(id = "share")]
pub struct Arguments {
    #[command(flatten)]
    session: session::Arguments,
    /// A folder, a .tar bundle, s3://BUCKET/PREFIX or, to pull from, http(s)://…
    #[arg(env = "ARAS_REMOTE", hide_env_values = true)]
    remote: String,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl From<RemoteError> for Failure {
    fn from(error: RemoteError) -> Self {
        if let RemoteError::Address(complaint) = error {
            Self::Input(complaint)
        } else {
            Self::work(error)
        }
    }
}

pub fn push(arguments: &Arguments, quiet: bool) -> Result {
    let session = Session::open(&arguments.session)?;
    let (Session { plan, store, .. }, visits) = (&session, session.survey());
    let held = visits.iter().filter(|visit| visit.status == Status::Cached).count();
    if held == 0 {
        return Err(Failure::work(format!(
            "the cache {} holds nothing of this spec; run it first",
            store.root().display()
        )));
    }
    let remote = Remote::open(&arguments.remote, Access::Write)?;
    let progress = Progress::even(held, quiet);
    let tally = sharing::push::push(&remote, store, plan.graph.identity(), &visits, &|| {
        progress.advance(1, true)
    })?;
    drop(progress);
    report(&tally, arguments.json, &PUSHED)
}

pub fn pull(arguments: &Arguments, quiet: bool) -> Result {
    let mut session = Session::open(&arguments.session)?;
    let (remote, wanted) =
        (Remote::open(&arguments.remote, Access::Read)?, session.plan.wanted.clone());
    let claim = session.claim(None);
    let mut tally = fetch(&mut session, &remote, &wanted, quiet)?;
    let visits = session.survey();
    tally.missing = visits.iter().filter(|visit| visit.status == Status::Missing).count();
    claim.settle(&session.store, &visits);
    report(&tally, arguments.json, &PULLED)
}

fn fetch(
    session: &mut Session,
    remote: &Remote,
    wanted: &[NodeId],
    quiet: bool,
) -> std::result::Result<Tally, RemoteError> {
    let (graph, spec) = (&session.plan.graph, session.spec_identity());
    let progress = Progress::even(graph.ancestry(wanted).len(), quiet);
    sharing::pull::pull(remote, graph, wanted, &mut session.store, spec, &|_| {
        progress.advance(1, true)
    })
}

/// Fetches what a run lacks, and says how many nodes that was. A remote that fails is only a warning.
pub fn prefetch(
    session: &mut Session,
    address: &str,
    wanted: &[NodeId],
    quiet: bool,
) -> Result<usize> {
    // A run that lacks nothing must not wait for a remote.
    let visits = Executor::new(&session.plan.graph, &session.store).survey(wanted);
    if visits.iter().all(|visit| visit.status == Status::Cached) {
        return Ok(0);
    }
    match Remote::open(address, Access::Read)
        .and_then(|remote| fetch(session, &remote, wanted, quiet))
    {
        Ok(tally) => Ok(tally.transferred),
        Err(error @ (RemoteError::Address(_) | RemoteError::Store(_))) => Err(error.into()),
        Err(error) => {
            tracing::warn!("{error}; computing instead");
            Ok(0)
        }
    }
}

/// The words for each count of a [`Tally`].
struct Wording {
    done: &'static str,
    skipped: &'static str,
    corrupt: &'static str,
    missing: &'static str,
}

const PUSHED: Wording = Wording {
    done: "Pushed",
    skipped: "were there already",
    corrupt: "repaired",
    missing: "not in the cache; run the spec, then push again",
};

const PULLED: Wording = Wording {
    done: "Pulled",
    skipped: "were here already",
    corrupt: "skipped",
    missing: "still missing, for a run to compute",
};

fn report(tally: &Tally, json: bool, wording: &Wording) -> Result {
    if json {
        return output::json(tally);
    }
    let Wording { done, skipped, corrupt, missing } = wording;
    let mut text = format!(
        "{done} {} ({}); {} {skipped}.\n",
        counted(tally.transferred, "node"),
        size(tally.bytes),
        tally.skipped
    );
    text.extend(
        (tally.corrupt > 0)
            .then(|| format!("{} {corrupt}.\n", counted(tally.corrupt, "corrupt object"))),
    );
    text.extend(
        (tally.missing > 0).then(|| format!("{} {missing}.\n", counted(tally.missing, "node"))),
    );
    output::print(&text)
}
