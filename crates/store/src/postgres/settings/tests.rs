use std::os::unix::fs::PermissionsExt;

use tokio_postgres::config::SslMode;

use super::*;

fn read(url: &str, variables: &[(&str, &str)]) -> anyhow::Result<Settings> {
    let environment =
        |wanted: &str| variables.iter().find(|(name, _)| *name == wanted).map(|(_, value)| (*value).into());
    Settings::read(&format!("postgres://{url}"), &environment, None)
}

fn places(settings: &Settings) -> Vec<String> {
    settings.servers.iter().map(Server::to_string).collect()
}

#[test]
fn hosts_and_ports_are_paired() {
    for (url, expected) in [
        ("u@a:1,[::1]:2,c/db", &["a:1", "[::1]:2", "c:5432"][..]),
        ("u@a,b/db", &["a:7", "b:7"]),
        ("u@/db?host=a,b&port=1,2", &["a:1", "b:2"]),
        ("u@%2Frun%2Fpg:9", &["/run/pg:9"]),
        ("u@ignored:9/db?host=/run/pg", &["/run/pg:9"]),
        ("?user=me@cloud", &["variable:7"]),
    ] {
        let settings = read(url, &[("PGHOST", "variable"), ("PGPORT", "7")]).unwrap();
        assert_eq!(places(&settings), expected, "{url}");
        assert_eq!(settings.needs_primary, expected.len() > 1);
    }
}

#[test]
fn the_url_outranks_the_variables_and_adds_to_their_options() {
    let variables = [("PGUSER", "other"), ("PGDATABASE", "db"), ("PGSSLMODE", "require"), ("PGOPTIONS", "-c a=1")];
    let url = "me:p@ss%2F+@host?ssl-mode=DISABLE&options=-c+b%3D2&options[c]=x%20y&statement-cache-capacity=0";
    let settings = read(url, &variables).unwrap();
    let login = &settings.servers[0].login;
    assert_eq!((login.get_user(), login.get_dbname()), (Some("me"), Some("db")));
    assert_eq!(login.get_password(), Some(&b"p@ss/+"[..]));
    assert_eq!(login.get_options(), Some(r"-c a=1 -c b=2 -c c=x\ y"));
    assert_eq!(settings.tls.attempts, [SslMode::Disable]);
}

#[test]
fn other_drivers_parameters_are_passed_over_and_a_password_keeps_its_plus() {
    let query = "pgbouncer=true&schema=public&supa=base-pooler.x&socket_timeout=5&ssl=false&search_path=public&load_balance_hosts=random&password=a+b";
    let settings = read(&format!("me@host/db?{query}&sslmode=require"), &[]).unwrap();
    assert_eq!(settings.servers[0].login.get_password(), Some(&b"a+b"[..]));
    assert_eq!(settings.tls.attempts, [SslMode::Require]);
}

#[test]
fn the_password_file_gives_each_server_its_own() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "#a:*:*:*:comment\nshort:line\na:1:*:me:fir\\:st\n*:*:db:*:second\n").unwrap();
    let passwords = || -> Vec<_> {
        let settings = read("me@a:1,a:2/db", &[("PGPASSFILE", file.path().to_str().unwrap())]).unwrap();
        settings.servers.iter().filter_map(|server| server.login.get_password().map(<[u8]>::to_vec)).collect()
    };
    assert_eq!(passwords(), [b"fir:st", b"second"]);
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o644)).unwrap();
    assert!(passwords().is_empty());
}

#[test]
fn a_refusal_names_the_cause_and_no_part_of_a_password() {
    for (url, cause) in [
        ("u:SECRET@h?sslmod=verify-full", "sslmod in --store is unknown"),
        ("u:SECRET@h?sslmode=", "must be one of"),
        ("u:SECRET@h?sslcrl=list", "sslcrl in --store is not supported"),
        ("u:SECRET@h?gssencmode=require", "must be disable or prefer"),
        ("u:SECRET@h?target_session_attrs=standby", "any, read-write, primary"),
        ("u:SECRET@h?sslrootcert=system&sslmode=require", "needs sslmode=verify-full"),
        ("u:SECRET@h?ssl_max_protocol_version=TLSv1.1", "must allow TLSv1.2"),
        ("u:SECRET@h?connect_timeout=soon", "whole number"),
        ("u:SECRET@a,b,c?port=1,2", "one for each host"),
        ("u@h?sslkey=-----BEGIN+SECRET", "sslkey needs sslcert"),
        ("u@h?password=a&SECRETuser=b", "parameter 2 of --store is unknown"),
        ("u:SECRET@h?smlmode=require", "smlmode in --store is unknown"),
        ("u:SECRET@h?Encrypt=true", "Encrypt in --store is unknown"),
        ("u:SECRET@h?search_path=other", "search_path in --store must be public"),
        ("u:SECRET@h?hots=other", "hots in --store is unknown"),
        ("u:SECRET@h?schema=other", "must be public: to use another"),
        ("u:SECRET@h?currentSchema=other", "must be public"),
        ("u:SECRET@h?sslaccept=strict", "sslmode=verify-full"),
        ("u:1?SECRET=a@h/db", "parameter 1 of --store is unknown"),
        ("u:1/SECRET@h/db", "not a valid PostgreSQL URL"),
        ("u:1#SECRET@h/db", "not a valid PostgreSQL URL"),
        ("u:SECRET%00@h", "not a valid PostgreSQL URL"),
        ("u:SECRET@[::1", "not a valid PostgreSQL URL"),
    ] {
        let refusal = format!("{:#}", read(url, &[]).err().expect(url));
        assert!(refusal.contains(cause) && !refusal.contains("SECRET"), "{url}: {refusal}");
    }
}
