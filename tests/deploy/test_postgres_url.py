"""TLS, passwords and the other connection parameters: each is honoured, is harmless, or stops the start."""

import pytest
from database import postgres, sql
from harness import PASSWORD, refusal, run, seeded_steps, serve

ACCESS = """
hostssl all certified 127.0.0.1/32 cert
hostssl all trusted 127.0.0.1/32 trust
hostnossl all unencrypted 127.0.0.1/32 trust
hostssl all sbetc 127.0.0.1/32 scram-sha-256
local all all scram-sha-256
"""


def tls_settings(name):
    return f"ssl = on\nssl_cert_file = '../{name}.crt'\nssl_key_file = '../{name}.key'\n"


@pytest.fixture(scope="module")
def fill(server, keys):
    """Fills in a URL or a variable. `tls` takes only TLS over the network, and `plain` never does."""
    settings = tls_settings("server") + "ssl_ca_file = '../authority.crt'\nssl_min_protocol_version = 'TLSv1.3'\n"
    with postgres(keys, settings, ACCESS) as tls:
        sql(tls.url(), "CREATE ROLE certified LOGIN SUPERUSER; CREATE ROLE trusted LOGIN SUPERUSER")
        sql(tls.url(), "CREATE ROLE unencrypted LOGIN SUPERUSER; CREATE ROLE plus LOGIN SUPERUSER PASSWORD 'a+b'")
        (keys / "pgpass").write_text(f"localhost:{tls.port}:*:sbetc:{PASSWORD}\n")
        (keys / "pgpass").chmod(0o600)
        parts = {
            "tls": tls.url(),
            "plain": server.new_store(),
            "login": f"postgres://sbetc:{PASSWORD}",
            "port": tls.port,
            "socket": tls.folder,
            "keys": keys,
            "pem": (keys / "authority.crt").read_text(),
            "password": PASSWORD,
        }
        yield lambda text: text.format(**parts)


def filled(fill, variables):
    return {name: fill(value) for name, value in variables.items()}


@pytest.mark.parametrize(
    ("url", "variables"),
    [
        ("{tls}", {}),
        ("{tls}?ssl=true&channel_binding=require", {}),
        ("{tls}?sslmode=allow", {}),
        ("{tls}?sslmode=verify-full&sslrootcert={keys}/authority.crt", {}),
        ("{tls}?ssl-mode=VERIFY-FULL&ssl-ca={keys}/authority.crt&statement-cache-capacity=0", {}),
        ("{tls}?sslmode=verify-full&hostaddr=127.0.0.1", {"PGSSLROOTCERT": "{pem}"}),
        ("{tls}?sslmode=verify-full", {"SSL_CERT_FILE": "{keys}/authority.crt"}),
        ("{login}@127.0.0.1:{port}/postgres?sslmode=verify-ca&sslrootcert={keys}/authority.crt", {}),
        ("postgres://certified@localhost:{port}/postgres?sslcert={keys}/certified.crt&sslkey={keys}/certified.key", {}),
        ("postgresql://sbetc@localhost:{port}/postgres", {"PGPASSFILE": "{keys}/pgpass"}),
        ("postgres:///postgres?host={socket}&port={port}&user=sbetc", {"PGPASSWORD": "{password}"}),
        (
            "postgres://?password={password}&dbname=postgres",
            {"PGHOST": "localhost", "PGPORT": "{port}", "PGUSER": "sbetc"},
        ),
        ("{plain}?options[search_path]=public&application_name=bot&connect_timeout=10&gssencmode=disable", {}),
        ("{plain}?pgbouncer=true&schema=public&supa=base-pooler.x&connection_limit=1", {}),
        ("postgres://unencrypted@localhost:{port}/postgres", {}),
        ("postgres:///postgres?host={socket}&port={port}&user=plus&password=a+b", {}),
        ("{plain}?keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000", {}),
    ],
)
def test_it_connects(fill, url, variables):
    with serve(fill(url), env=filled(fill, variables)) as api:
        assert len(api.play("s", seeded_steps(1, 3))) == api.rounds("s") == 3


@pytest.mark.parametrize(
    ("url", "variables", "cause"),
    [
        ("{plain}?ssl=true", {}, "does not support TLS"),
        ("{plain}?requiressl=1", {}, "does not support TLS"),
        ("{plain}", {"PGREQUIRESSL": "1"}, "does not support TLS"),
        ("{plain}?channel_binding=require", {}, "channel binding"),
        ("postgres://trusted@localhost:{port}/postgres", {"PGCHANNELBINDING": "require"}, "channel binding"),
        ("{tls}?sslmod=verify-full", {}, "sslmod in --store is unknown"),
        ("{tls}?schema=other", {}, "schema in --store must be public"),
        ("postgres://unencrypted@localhost:{port}/postgres?sslmode=require", {}, "pg_hba.conf"),
        ("{tls}", {"PGSSLMODE": "verify_full"}, "PGSSLMODE must be one of"),
        ("{tls}?sslmode=require&sslrootcert={keys}/stranger.crt", {}, "certificate"),
        ("{tls}?sslmode=require&sslrootcert={keys}/missing.crt", {}, "cannot read the file of sslrootcert"),
        # The system's authorities must not stand in for the one that is named.
        (
            "{tls}?sslmode=verify-full&sslrootcert={keys}/stranger.crt",
            {"SSL_CERT_FILE": "{keys}/authority.crt"},
            "certificate",
        ),
        ("{tls}?sslrootcert=system", {}, "certificate"),
        ("{login}@127.0.0.1:{port}/postgres?sslmode=verify-full&sslrootcert={keys}/authority.crt", {}, "certificate"),
        ("{tls}?ssl_max_protocol_version=TLSv1.2", {}, "ProtocolVersion"),
        ("{tls}", {"PGSSLCRL": "revoked.crl"}, "PGSSLCRL is not supported"),
        ("{tls}?gssencmode=require", {}, "gssencmode"),
        ("{login}-wrong@localhost:{port}/postgres", {}, "authentication failed"),
        ("{login}/unescaped@localhost:{port}/postgres", {}, "not a valid PostgreSQL URL"),
    ],
)
def test_a_refusal_names_the_cause(fill, url, variables, cause):
    assert cause in refusal(fill(url), env=filled(fill, variables))


def test_a_self_signed_server_is_its_own_root(keys):
    with postgres(keys, tls_settings("stranger")) as server:
        url = f"{server.url()}?sslmode=require&sslrootcert={keys}"
        with serve(f"{url}/stranger.crt") as api:
            assert api.attempt("GET", "/readyz")[0] == 200
        assert "certificate" in refusal(f"{url}/authority.crt")


def test_a_version_1_certificate_is_refused_with_a_cure_that_works(keys):
    run("openssl", "req", "-new", "-key", "server.key", "-subj", "/CN=localhost", "-out", "old.csr", cwd=keys)
    sign = "openssl x509 -req -in old.csr -signkey server.key -out {}.crt"
    run("bash", "-c", sign.format("old"), cwd=keys)
    assert "Version: 1 " in run("openssl", "x509", "-in", "old.crt", "-text", cwd=keys)
    settings = "ssl = on\nssl_cert_file = '../{}.crt'\nssl_key_file = '../server.key'\n"
    with postgres(keys, settings.format("old")) as server:
        cure = refusal(server.url()).split("as by adding ")[1].split(" to openssl")[0]
    run("bash", "-c", f"{sign.format('cured')} {cure.replace('YOUR-HOST', 'localhost')}", cwd=keys)
    with postgres(keys, settings.format("cured")) as server, serve(f"{server.url()}?sslmode=require") as api:
        assert api.attempt("GET", "/readyz")[0] == 200
