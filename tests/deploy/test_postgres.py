"""TLS, passwords, backup and restore, against a PostgreSQL that takes only TLS connections."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import PASSWORD, run, seeded_steps, serve, serve_command

BIN = Path("/usr/lib/postgresql/15/bin")


def make_certificates(folder):
    def make(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        run("openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.crt", *options, cwd=folder)

    make("authority")
    make("stranger")
    extensions = ["-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"]
    make("server", "-CA", "authority.crt", "-CAkey", "authority.key", *extensions)


@pytest.fixture(scope="module")
def url():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make_certificates(folder)
        (folder / "password").write_text(PASSWORD)
        (folder / "hba").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
        owner = {"cwd": folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            owner["user"] = "postgres"
            for path in [folder, *folder.iterdir()]:
                shutil.chown(path, "postgres")
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        run(BIN / "initdb", "--no-sync", "-D", "data", "-U", "sbetc", "--pwfile", "password", **owner)
        options = (
            f"-h 127.0.0.1 -p {port} -k {folder} --hba_file={folder}/hba "
            f"--ssl=on --ssl_cert_file={folder}/server.crt --ssl_key_file={folder}/server.key"
        )
        run(BIN / "pg_ctl", "start", "-D", "data", "-l", "log", "-o", options, **owner)

        def url(database="postgres", password=PASSWORD, host="localhost", root="authority"):
            tls = f"sslmode=verify-full&sslrootcert={folder}/{root}.crt"
            return f"postgres://sbetc:{password}@{host}:{port}/{database}?{tls}"

        yield url
        run(BIN / "pg_ctl", "stop", "-D", "data", "-m", "immediate", **owner)


def test_verified_tls_works(url):
    with serve(url()) as api:
        api.play("tls", seeded_steps(1, 3))
        assert api.rounds("tls") == 3


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"root": "stranger"}, "certificate"),
        ({"host": "127.0.0.1"}, "certificate"),
        ({"password": f"{PASSWORD}-wrong"}, "authentication failed"),
        ({"password": f"{PASSWORD}/unescaped"}, "not a valid PostgreSQL URL"),
    ],
)
def test_a_refusal_names_the_cause_and_not_the_password(url, mistake, cause):
    done = subprocess.run(serve_command(url(**mistake)), capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode != 0
    assert cause in done.stderr
    assert PASSWORD not in done.stdout + done.stderr


def test_a_restored_dump_carries_on_like_the_original(url, tmp_path):
    steps, dump = seeded_steps(2, 120), tmp_path / "sbetc.dump"
    with serve(url()) as original:
        original.play("kept", steps[:80])
        run(BIN / "pg_dump", "--format=custom", "--file", dump, url())
        answers, history = original.play("kept", steps[80:]), original.history("kept")
    run(BIN / "psql", url(), "-c", "CREATE DATABASE restored")
    run(BIN / "pg_restore", "--no-owner", "--single-transaction", "--dbname", url("restored"), dump)
    with serve(url("restored")) as restored:
        assert restored.rounds("kept") == 80
        assert restored.play("kept", steps[80:]) == answers
        assert restored.history("kept") == history
        assert len(restored.play("new", steps[:1])) == 1
