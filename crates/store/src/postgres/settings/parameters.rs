//! libpq's connection parameters, gathered from the `PG*` variables and then the URL.
//!
//! Hosts hand out URLs with other drivers' parameters, which are passed over with a warning. One that may be all that
//! guards the connection, or that says where the tables are, stops the start instead.

use std::collections::HashMap;
use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use sbetc_base::text::is_one_slip;

use super::url::{self, Parameter};

/// Reads an environment variable.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

enum Support {
    Honoured,
    /// Accepted with one of these values, which ask for nothing but what happens anyway.
    Only(&'static [&'static str]),
    /// Any other value is passed over with a warning, since the connection is as safe without it.
    Usually(&'static str),
    /// It tunes something that this client does not have.
    Irrelevant,
}

use Support::{Honoured, Irrelevant, Only, Usually};

/// Each parameter, its variable if it has one, and what becomes of it.
const KNOWN: &[(&str, &str, Support)] = &[
    ("host", "PGHOST", Honoured),
    ("hostaddr", "PGHOSTADDR", Honoured),
    ("port", "PGPORT", Honoured),
    ("dbname", "PGDATABASE", Honoured),
    ("user", "PGUSER", Honoured),
    ("password", "PGPASSWORD", Honoured),
    ("passfile", "PGPASSFILE", Honoured),
    ("options", "PGOPTIONS", Honoured),
    ("application_name", "PGAPPNAME", Honoured),
    ("fallback_application_name", "", Honoured),
    ("connect_timeout", "PGCONNECT_TIMEOUT", Honoured),
    ("keepalives", "", Honoured),
    ("keepalives_idle", "", Honoured),
    ("keepalives_interval", "", Honoured),
    ("keepalives_count", "", Honoured),
    ("tcp_user_timeout", "", Honoured),
    ("target_session_attrs", "PGTARGETSESSIONATTRS", Honoured),
    ("channel_binding", "PGCHANNELBINDING", Honoured),
    ("sslmode", "PGSSLMODE", Honoured),
    ("ssl", "", Honoured),
    ("requiressl", "PGREQUIRESSL", Honoured),
    ("sslrootcert", "PGSSLROOTCERT", Honoured),
    ("sslcert", "PGSSLCERT", Honoured),
    ("sslkey", "PGSSLKEY", Honoured),
    ("sslcertmode", "PGSSLCERTMODE", Honoured),
    ("sslsni", "PGSSLSNI", Honoured),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", Honoured),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION", Honoured),
    ("sslcompression", "PGSSLCOMPRESSION", Usually("0")),
    ("sslnegotiation", "PGSSLNEGOTIATION", Usually("postgres")),
    ("gssencmode", "PGGSSENCMODE", Only(&["disable", "prefer"])),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS", Usually("disable")),
    ("sslcrl", "PGSSLCRL", Only(&[])),
    ("sslcrldir", "PGSSLCRLDIR", Only(&[])),
    ("sslpassword", "", Only(&[])),
    ("require_auth", "PGREQUIREAUTH", Only(&[])),
    ("requirepeer", "PGREQUIREPEER", Only(&[])),
    ("service", "PGSERVICE", Only(&[])),
    // These are Prisma's.
    ("schema", "", Only(&["public"])),
    ("sslaccept", "", Only(&["accept_invalid_certs"])),
    ("client_encoding", "", Irrelevant),
    ("krbsrvname", "", Irrelevant),
    ("gsslib", "", Irrelevant),
    ("gssdelegation", "", Irrelevant),
    ("statement-cache-capacity", "", Irrelevant),
];

/// An unknown name that holds one of these asks for protection, or for other tables, in another driver's words.
const VITAL_WORDS: [&str; 16] = [
    "ssl",
    "tls",
    "cert",
    "crypt",
    "secur",
    "verify",
    "auth",
    "gss",
    "binding",
    "schema",
    "searchpath",
    "database",
    "dbname",
    "user",
    "role",
    "service",
];
/// A slip in one of these would leave it to its default.
const VITAL_NAMES: [&str; 9] = ["sslmode", "host", "hostaddr", "port", "dbname", "user", "options", "schema", "socket"];

fn is_vital(unknown: &Parameter) -> bool {
    let name: String =
        unknown.name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect();
    unknown.may_end_password
        || name == "db"
        || (VITAL_WORDS.iter().any(|word| name.contains(word)) && !name.contains("timeout"))
        || VITAL_NAMES.iter().any(|known| name == *known || is_one_slip(&name, known))
}

pub struct Parameters(HashMap<&'static str, Parameter>);

impl Parameters {
    pub fn gather(url: &str, environment: Environment) -> anyhow::Result<Self> {
        let variables =
            KNOWN.iter().filter(|(_, variable, _)| !variable.is_empty()).filter_map(|&(name, variable, _)| {
                Some(Parameter {
                    name: name.into(),
                    value: environment(variable)?,
                    label: variable.into(),
                    may_end_password: false,
                })
            });
        let mut gathered: HashMap<_, Parameter> = HashMap::new();
        for parameter in variables.chain(url::parameters(url)?) {
            let mut parameter = in_libpq_terms(parameter);
            let known = KNOWN.iter().find(|(name, ..)| *name == parameter.name);
            let Some((name, ..)) = known else {
                let label = &parameter.label;
                ensure!(
                    !is_vital(&parameter),
                    "{label} is unknown, and may be meant to guard the connection or to pick other tables: correct or remove it"
                );
                tracing::warn!("{label} is unknown, and has no effect");
                continue;
            };
            if let ("options", Some(earlier)) = (*name, gathered.get(name)) {
                parameter.value = format!("{} {}", earlier.value, parameter.value);
            }
            gathered.insert(*name, parameter);
        }
        // An empty value means the default, but an empty `sslmode` is more likely a template's unset variable.
        gathered.retain(|name, parameter| {
            !parameter.value.is_empty() || (*name == "sslmode" && parameter.label != "PGSSLMODE")
        });
        for (name, _, support) in KNOWN {
            let Some(Parameter { value, label, .. }) = gathered.get(name) else { continue };
            match support {
                Only([]) => bail!("{label} is not supported: remove it"),
                Only(values) => ensure!(
                    values.contains(&value.as_str()),
                    "{label} must be {}{}",
                    values.join(" or "),
                    cure_for(name)
                ),
                Usually(usual) if value != usual => {
                    tracing::warn!("{label} is not supported, and is taken to be {usual}")
                }
                _ => {}
            }
        }
        Ok(Self(gathered))
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|parameter| parameter.value.as_str())
    }

    pub fn number<T: FromStr>(&self, name: &str) -> anyhow::Result<Option<T>> {
        let parse = |Parameter { value, label, .. }: &Parameter| {
            value.trim().parse().ok().with_context(|| format!("{label} must be a whole number, and not negative"))
        };
        self.0.get(name).map(parse).transpose()
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> anyhow::Result<Option<T>> {
        let Some(Parameter { value, label, .. }) = self.0.get(name) else { return Ok(None) };
        match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(value)) {
            Some(&(_, choice)) => Ok(Some(choice)),
            None => bail!(
                "{label} must be one of: {}",
                choices.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    pub fn switch(&self, name: &str) -> anyhow::Result<Option<bool>> {
        self.choice(name, &[("0", false), ("1", true)])
    }
}

fn cure_for(name: &str) -> &'static str {
    match name {
        "schema" => ": to use another, give options=-csearch_path%3DNAME, or ALTER ROLE ... SET search_path",
        "sslaccept" => ": to check the certificate, give sslmode=verify-full instead",
        _ => "",
    }
}

/// Translates the other spellings that other drivers use.
fn in_libpq_terms(mut parameter: Parameter) -> Parameter {
    let setting = parameter.name.strip_prefix("options[").and_then(|rest| rest.strip_suffix(']'));
    let name = match (parameter.name.as_str(), setting) {
        (_, Some(setting)) => {
            let assignment = format!("{setting}={}", parameter.value);
            parameter.value = format!("-c {}", assignment.replace('\\', r"\\").replace(' ', r"\ "));
            "options"
        }
        ("currentSchema" | "search_path", _) => "schema",
        ("ssl-mode", _) => "sslmode",
        ("ssl-root-cert" | "ssl-ca", _) => "sslrootcert",
        ("ssl-cert", _) => "sslcert",
        ("ssl-key", _) => "sslkey",
        _ => return parameter,
    };
    Parameter { name: name.into(), ..parameter }
}
