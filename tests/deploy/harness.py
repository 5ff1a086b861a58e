"""Commands, HTTP calls and servers that the deployment tests share."""

import http.client
import json
import os
import random
import re
import secrets
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
KEY = "key-for-the-deployment-tests"
PASSWORD = "hunter2-database"
PATIENCE_SECONDS = 120


def run(*command, env=None, **options):
    done = subprocess.run(
        [str(part) for part in command],
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout.strip()


def binary():
    return Path(os.environ["SBETC_BIN"]).resolve()


def unique_name():
    return f"sbetc-test-{secrets.token_hex(4)}"


def inspect(name):
    return json.loads(run("docker", "inspect", name))[0]


def logs(container):
    return subprocess.check_output(["docker", "logs", container], stderr=subprocess.STDOUT, text=True)


def published(container):
    return run("docker", "port", container, "8080").splitlines()[0]


def compose(file, *arguments, env, **options):
    command = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    return run(*command, "-f", ROOT / "deploy" / file, *arguments, env=env, **options)


@contextmanager
def stand_in(kind):
    tag = f"{unique_name()}-{kind}"
    run(ROOT / ".ci/stand-in-images", kind, tag, env={"SBETC_BIN": str(binary())})
    try:
        yield tag
    finally:
        run("docker", "rmi", tag)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return outcome


class Api:
    def __init__(self, address, key=KEY):
        self.address, self.key = address, key

    @contextmanager
    def open(self, method, path, body=None, headers=None, timeout=30):
        connection = http.client.HTTPConnection(self.address, timeout=timeout)
        try:
            headers = {"Authorization": f"Bearer {self.key}"} | (headers or {})
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            yield connection.getresponse()
        finally:
            connection.close()

    def attempt(self, method, path, body=None, timeout=30, headers=None):
        """The status and the body; the status is None if no answer came."""
        try:
            with self.open(method, path, body, headers, timeout) as response:
                return response.status, response.read()
        except (OSError, http.client.HTTPException) as error:
            return None, error

    def call(self, method, path, body=None):
        status, answer = self.attempt(method, path, body)
        assert status in (200, 201, 202, 204), (method, path, status, answer)
        return json.loads(answer) if answer else None

    def wait_until_ready(self):
        wait_for(lambda: self.attempt("GET", "/readyz", timeout=2)[0] == 200)
        return self

    def step(self, session, step):
        return self.call("POST", f"/v1/sessions/{session}/steps", step)

    def play(self, session, steps):
        self.call("POST", "/v1/sessions", {"id": session})
        return [self.step(session, step) for step in steps]

    def history(self, session):
        return self.call("GET", f"/v1/sessions/{session}/steps?limit=10000")["steps"]

    def signal(self, session):
        return self.call("GET", f"/v1/sessions/{session}/signal")

    def rounds(self, session):
        return self.call("GET", f"/v1/sessions/{session}")["rounds"]


def seeded_steps(seed, count):
    draw = random.Random(seed)
    return [{"round": n, "context": [draw.gauss(0, 1), draw.gauss(0, 1)]} for n in range(1, count + 1)]


def serve_command(store, flags):
    usual = ["--listen=127.0.0.1:0", "--log-level=debug", f"--api-key={KEY}"]
    return [binary(), "serve", *usual, f"--store={store}", *flags]


def refusal(store, *flags, env=None):
    """What a server that must not start says."""
    command = serve_command(store, flags)
    with subprocess.Popen(command, env=os.environ | (env or {}), stderr=subprocess.PIPE, text=True) as server:
        said = ""
        for line in server.stderr:
            said += line
            if "listening on" in line:
                server.kill()
    assert server.returncode in (1, 2), f"it started: {said}"
    assert PASSWORD not in said
    return said


@contextmanager
def serve(store, *flags, env=None):
    with tempfile.TemporaryDirectory() as folder:
        log, command, env = Path(folder, "log"), serve_command(store, flags), os.environ | (env or {})
        with log.open("w") as stderr, subprocess.Popen(command, env=env, stderr=stderr) as server:

            def address():
                assert server.poll() is None, log.read_text()
                return re.search(r"listening on http://(\S+)\s", log.read_text())

            try:
                yield Api(wait_for(address)[1])
            finally:
                server.kill()
        assert PASSWORD not in log.read_text()
        assert KEY not in log.read_text()
