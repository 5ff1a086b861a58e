//! `sbetc sessions`: looks after a running server's sessions.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use sbetc_base::text::counted;
use sbetc_wire::check_id;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::answers::{Session, Summary};
use super::client::{Client, Failure, ServerArgs, block_on};
use super::tell;
use super::terminal::{Consent, print_lines};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  sbetc sessions list\n  sbetc sessions rewind live --to-round 119\n  \
                        sbetc sessions export live | sbetc sessions import - --id copy")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    server: ServerArgs,
    /// How long to keep retrying a server that does not answer
    #[arg(long, global = true, default_value_t = 5, value_name = "SECONDS")]
    retry_seconds: u64,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List every session
    List {
        #[command(flatten)]
        format: Format,
    },
    /// Show a session's signal, totals and warnings
    Show {
        #[command(flatten)]
        session: Target,
        #[command(flatten)]
        format: Format,
    },
    /// Undo the last rounds, as if they had never come
    Rewind(Rewind),
    /// Write everything needed to continue a session elsewhere, as JSON
    Export {
        #[command(flatten)]
        session: Target,
        /// A new file [default: stdout]
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Continue an exported session on this server
    Import {
        /// The export, or - for stdin
        file: PathBuf,
        /// The session's id here [default: the export's own]
        #[arg(long, value_parser = session_id)]
        id: Option<String>,
        #[command(flatten)]
        format: Format,
    },
    /// Delete a session and its history
    Delete {
        #[command(flatten)]
        session: Target,
        #[command(flatten)]
        consent: Consent,
    },
}

#[derive(clap::Args)]
struct Rewind {
    #[command(flatten)]
    session: Target,
    /// The last round to keep
    #[arg(long, visible_alias = "to", value_name = "ROUND")]
    to_round: u64,
    /// Refuse unless this many rounds are closed, so that a second run cannot undo newer rounds
    #[arg(long, value_name = "ROUND")]
    from_round: Option<u64>,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
struct Target {
    /// The session
    #[arg(value_parser = session_id)]
    id: String,
}

impl Target {
    fn path(&self, rest: &str) -> String {
        format!("/v1/sessions/{}{rest}", self.id)
    }
}

/// Checked here, since other text could make a path name another session.
fn session_id(text: &str) -> Result<String, String> {
    check_id(text).map(|()| text.to_owned()).map_err(|cause| cause.to_string())
}

#[derive(clap::Args)]
struct Format {
    /// Print the server's JSON
    #[arg(long)]
    json: bool,
}

impl Format {
    fn print<T: DeserializeOwned>(&self, answer: Value, in_words: fn(T) -> Vec<String>) -> anyhow::Result<()> {
        if self.json {
            return Ok(writeln!(io::stdout(), "{answer:#}")?);
        }
        print_lines(in_words(T::deserialize(answer).context("the answer is not from an sbetc server of this release")?))
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let client = args.server.client(args.retry_seconds)?;
    block_on(async {
        match args.command {
            Command::List { format } => format.print(list(&client).await?, table),
            Command::Show { session, format } => format.print(client.get(&session.path("")).await?, details),
            Command::Rewind(args) => args.format.print(rewind(&client, &args).await?, details),
            Command::Export { session, output: None } => export(&client, &session, &mut io::stdout()).await,
            Command::Export { session, output: Some(path) } => export_to_file(&client, &session, &path).await,
            Command::Import { file, id, format } => format.print(import(&client, &file, id).await?, details),
            Command::Delete { session, consent } => delete(&client, &session, &consent).await,
        }
    })
}

async fn list(client: &Client) -> anyhow::Result<Value> {
    #[derive(Deserialize)]
    struct Page {
        sessions: Vec<Value>,
        next: Option<String>,
    }
    let (mut all, mut after) = (Vec::new(), Some(String::new()));
    while let Some(id) = after {
        let page: Page = client.get(&format!("/v1/sessions?after={id}")).await?;
        all.extend(page.sessions);
        after = page.next;
    }
    Ok(all.into())
}

fn table(sessions: Vec<Summary>) -> Vec<String> {
    const NAMES_SHOWN: usize = 6;
    let width = sessions.iter().map(|session| session.id.len()).fold("id".len(), usize::max);
    let line = |[id, policy, rounds, names]: [&str; 4]| format!("{id:width$}  {policy:10}  {rounds:>9}  {names}");
    let rows = sessions.iter().map(|Summary { id, policy, rounds, names, .. }| {
        let (shown, rest) = names.split_at(names.len().min(NAMES_SHOWN));
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        line([id, policy, &rounds.to_string(), &(shown.join(", ") + &more)])
    });
    std::iter::once(line(["id", "policy", "rounds", "assets or arms"])).chain(rows).collect()
}

fn details(session: Session) -> Vec<String> {
    let Summary { id, policy, rounds, names, first_kept_round } = &session.summary;
    let mut lines = vec![
        format!("session {id}: {} of {policy} on {}", counted(rounds, "round"), names.join(", ")),
        format!("signal: {}", session.signal),
        format!("totals: {}", session.totals_in_words()),
    ];
    lines.extend(session.account.map(|account| account.to_string()));
    lines.push(format!("evidence: {}", session.evidence));
    lines.extend(first_kept_round.map(|round| format!("history: the rounds before {round} have expired")));
    if !session.waiting_for.is_empty() {
        lines.push(format!("waiting for: {}", session.waiting_for.join(", ")));
    }
    lines.extend(session.warnings.iter().map(|warning| format!("warning: {warning}")));
    lines
}

async fn rewind(client: &Client, args: &Rewind) -> anyhow::Result<Value> {
    let Rewind { session, to_round, .. } = args;
    let from_round = match args.from_round {
        Some(round) => round,
        None => client.get::<Summary>(&session.path("")).await?.rounds,
    };
    ensure!(*to_round <= from_round, "--to-round is {to_round}, but a rewind goes back: give at most {from_round}");
    let undone = counted(from_round - to_round, "round");
    args.consent.ask(&format!("Undo the last {undone} of session {}, and drop any waiting bars?", session.id))?;
    client.post(&session.path("/rewind"), &json!({"to_round": to_round, "from_round": from_round})).await
}

async fn export(client: &Client, session: &Target, out: &mut impl Write) -> anyhow::Result<()> {
    let mut response = client.download(&session.path("/export")).await?;
    while let Some(chunk) = response.chunk().await.context("the export was cut short")? {
        out.write_all(&chunk)?;
    }
    Ok(out.flush()?)
}

/// Overwrites nothing, and leaves no part of an export that failed.
async fn export_to_file(client: &Client, session: &Target, path: &Path) -> anyhow::Result<()> {
    let mut file = File::create_new(path).with_context(|| format!("cannot create {}", path.display()))?;
    let written = export(client, session, &mut file).await.and_then(|()| Ok(file.sync_all()?));
    written.inspect_err(|_| _ = std::fs::remove_file(path))
}

async fn import(client: &Client, file: &Path, id: Option<String>) -> anyhow::Result<Value> {
    let mut export = Vec::new();
    if file == Path::new("-") {
        io::stdin().read_to_end(&mut export).context("cannot read stdin")?;
    } else {
        export = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    }
    let query = id.map(|id| format!("?id={id}")).unwrap_or_default();
    match client.upload(&format!("/v1/sessions/import{query}"), export).await {
        Err(error) if Failure::is_unanswered(&error) => {
            bail!("{error}. The import may have gone through: see `sbetc sessions list`")
        }
        imported => imported,
    }
}

async fn delete(client: &Client, session: &Target, consent: &Consent) -> anyhow::Result<()> {
    let (id, path) = (&session.id, session.path(""));
    consent.ask(&format!("Delete session {id} and its history?"))?;
    match client.delete(&path).await {
        // A bot may have made the session anew since, which a second DELETE would destroy.
        Err(error) if Failure::is_unanswered(&error) => match client.get::<Summary>(&path).await {
            Err(error) if Failure::is_no_session(&error) => {}
            Err(_) => bail!("{error}. Session {id} may or may not have been deleted"),
            Ok(Summary { rounds, .. }) => bail!(
                "{error}. There is a session {id} with {}, which may be a new one: run this again to delete it",
                counted(rounds, "round")
            ),
        },
        deleted => deleted?,
    }
    tell(format_args!("deleted session {id}"));
    Ok(())
}
