//! Splits a connection URL into named parameters. General URL parsers refuse a list of hosts.
//!
//! No message quotes the URL: a password with an unescaped character can end up in any part of it.

use anyhow::{Context, ensure};
use percent_encoding::percent_decode_str;

const FORM: &str = "--store is not a valid PostgreSQL URL: the form is \
    postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=MODE, with special characters percent-encoded";

pub struct Parameter {
    pub name: String,
    pub value: String,
    /// What a message may call it.
    pub label: String,
    /// It holds the URL's only `@`, so what passed for the host and the port may be a user and part of a password.
    pub may_end_password: bool,
}

/// Where two parameters have one name, the later counts.
pub fn parameters(url: &str) -> anyhow::Result<Vec<Parameter>> {
    let (_, rest) = url.trim().split_once("://").context(FORM)?;
    let (rest, _fragment) = split(rest, '#');
    let (rest, query) = split(rest, '?');
    let (authority, database) = split(rest, '/');
    let (credentials, servers) = authority.rsplit_once('@').unwrap_or(("", authority));
    // Otherwise the start of a password would pass for a port, which messages do name.
    let has_stray_at = url.contains('@') && credentials.is_empty() && !query.contains('=');
    ensure!(!has_stray_at || authority.starts_with('@'), FORM);
    let (user, password) = split(credentials, ':');
    let (hosts, ports): (Vec<_>, Vec<_>) =
        servers.split(',').map(host_and_port).collect::<Option<_>>().context(FORM)?;
    let (hosts, ports, database) = (hosts.join(","), ports.join(","), database.trim_start_matches('/'));

    let mut parameters = Vec::new();
    for (name, value) in [("user", user), ("password", password), ("dbname", database)] {
        parameters.extend((!value.is_empty()).then_some((name, value)));
    }
    for (name, list) in [("host", &hosts), ("port", &ports)] {
        parameters.extend(list.contains(|letter| letter != ',').then_some((name, list.as_str())));
    }
    let named = |(name, value): (&str, &str)| {
        Ok(Parameter {
            name: name.into(),
            value: decode(value)?,
            label: format!("the {name} in --store"),
            may_end_password: false,
        })
    };
    let mut parameters = parameters.into_iter().map(named).collect::<anyhow::Result<Vec<_>>>()?;

    let mut may_be_password = credentials.is_empty() && query.contains('@');
    for (pair, number) in query.split('&').filter(|pair| !pair.is_empty()).zip(1..) {
        let (name, value) = split(pair, '=');
        let name = decode(name)?;
        // libpq keeps a plus, but other drivers write a space as one, which an `options` needs.
        let value = if name.ends_with("password") { value.to_owned() } else { value.replace('+', " ") };
        let label = match may_be_password || !pair.contains('=') {
            true => format!("parameter {number} of --store"),
            false => format!("the parameter {name} in --store"),
        };
        may_be_password |= name.ends_with("password");
        let may_end_password = credentials.is_empty() && pair.contains('@');
        parameters.push(Parameter { name, value: decode(&value)?, label, may_end_password });
    }
    Ok(parameters)
}

fn split(text: &str, at: char) -> (&str, &str) {
    text.split_once(at).unwrap_or((text, ""))
}

fn host_and_port(server: &str) -> Option<(&str, &str)> {
    let (host, port) = match server.strip_prefix('[') {
        Some(bracketed) => match bracketed.split_once(']')? {
            (host, "") => (host, ""),
            (host, rest) => (host, rest.strip_prefix(':')?),
        },
        None => split(server, ':'),
    };
    (port.is_empty() || port.parse::<u16>().is_ok()).then_some((host, port))
}

fn decode(text: &str) -> anyhow::Result<String> {
    let decoded = percent_decode_str(text).decode_utf8().ok().filter(|text| !text.contains('\0'));
    Ok(decoded.context(FORM)?.into_owned())
}
