"""`sbetc sessions` and `sbetc completions`, as they are used from a shell."""

import json
import os
import pty
import socket
import subprocess
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from price_file import read_bars
from sbetc_client import Client


@pytest.fixture
def sessions(server, binary):
    def sessions(*arguments, fails=False, stdin=subprocess.DEVNULL):
        done = subprocess.run([binary, "sessions", *arguments], stdin=stdin, text=True, capture_output=True)
        assert done.returncode in ([1, 2] if fails else [0]), done.stderr
        return done.stderr if fails else done.stdout

    return sessions


@pytest.fixture
def bars(prices):
    return read_bars(prices)


@pytest.fixture
def live(server, bars):
    session = Client().open_session("live", ["A", "B"], policy="adaptive")
    session.catch_up(bars[:101])
    return session


@contextmanager
def losing_an_answer(server, method, meanwhile=lambda: None):
    """The URL of a proxy that passes on the first request with this method, but hangs up instead of answering."""
    lost = []

    def relay(listener):
        while request := (caller := listener.accept()[0]).recv(1 << 16):
            with caller, socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as upstream:
                head, _, body = request.partition(b"\r\n\r\n")
                length = next((line[15:] for line in head.split(b"\r\n") if line.startswith(b"content-length:")), 0)
                while len(body) < int(length):
                    body += caller.recv(1 << 16)
                upstream.sendall(head + b"\r\nconnection: close\r\n\r\n" + body)
                answer = b"".join(iter(lambda: upstream.recv(1 << 16), b""))
                if request.startswith(method.encode()) and not lost:
                    lost.append(request)
                    meanwhile()
                else:
                    caller.sendall(answer)
        caller.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=relay, args=[listener], daemon=True)).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        socket.create_connection(listener.getsockname()).close()
        thread.join()
    assert lost


def test_list_gives_every_page(sessions):
    ids = [f"bot:{number:03}" for number in range(101)]
    for name in ids:
        Client().open_session(name, ["A"])
    Client().request("POST", "/v1/sessions", {"id": "general", "arms": ["left", "right"], "context_dim": 1})
    assert [session["id"] for session in json.loads(sessions("list", "--json"))] == [*ids, "general"]
    assert sessions("list").splitlines()[-1].split() == ["general", "sb-etc", "0", "left,", "right"]
    assert "signal: left in round 1 (explore)\n" in sessions("show", "general")


def test_show_agrees_with_the_service(sessions, live):
    Client().request("POST", f"{live.path}/bars", {"asset": "A", "time": "2021-01-01T00:00:00Z", "close": 100})
    status, shown = live.status(), sessions("show", "live")
    assert json.loads(sessions("show", "live", "--json")) == status
    for fact in [
        "100 rounds",
        f"net reward {status['totals']['net_reward']:.6f}",
        status["evidence"],
        "waiting for: B",
    ]:
        assert fact in shown


def test_names_stay_text(sessions):
    Client().open_session("odd", ["{0}$(x)", "\u202eDSU", "円"])
    for shown in [sessions("list"), sessions("show", "odd")]:
        assert "{0}$(x), \\u{202e}DSU, 円" in shown


def test_an_id_cannot_reach_another_session(sessions, live):
    for name in ["live?", "live#old", "other/../live", "%6cive"]:
        assert "letters, digits" in sessions("delete", name, fails=True)
    assert "404" in sessions("delete", "missing", fails=True)
    assert live.status()["rounds"] == 100


def test_an_export_moves_a_session_and_overwrites_nothing(sessions, live, tmp_path):
    file = tmp_path / "live.json"
    sessions("export", "missing", "--output", file, fails=True)
    sessions("export", "live", "--output", file)
    assert "cannot create" in sessions("export", "live", "--output", file, fails=True)
    assert file.read_text() == sessions("export", "live")
    assert "409" in sessions("import", file, fails=True)
    with file.open() as stdin:
        assert json.loads(sessions("import", "-", "--id", "copy", "--json", stdin=stdin)) == live.status() | {
            "id": "copy"
        }
    file.write_text(file.read_text()[:-100])
    assert "400" in sessions("import", file, "--id", "cut", fails=True)


def test_a_rewind_may_be_run_twice(sessions, live, bars):
    rewind = ["rewind", "live", "--to-round", "90", "--from-round", "100"]
    assert "90 rounds" in sessions(*rewind)
    assert "90 rounds" in sessions(*rewind)
    live.catch_up(bars[:96])
    assert "95 rounds are closed" in sessions(*rewind, fails=True)
    assert "at most 95" in sessions("rewind", "live", "--to-round", "96", fails=True)


def test_a_retried_rewind_spares_newer_rounds(sessions, server, live, bars):
    with losing_an_answer(server, "POST") as url:
        assert "90 rounds" in sessions("rewind", "live", "--to-round", "90", "--url", url)
    with losing_an_answer(server, "POST", lambda: live.catch_up(bars[:84])) as url:
        assert "80 rounds" in sessions("rewind", "live", "--to-round", "80", "--url", url)
    assert live.status()["rounds"] == 83


def test_a_delete_with_no_answer_spares_a_session_made_since(sessions, server, live):
    with losing_an_answer(server, "DELETE", lambda: Client().open_session("live", ["C"])) as url:
        assert "may be a new one" in sessions("delete", "live", "--url", url, fails=True)
    assert live.status()["assets"] == ["C"]
    with losing_an_answer(server, "DELETE") as url:
        sessions("delete", "live", "--url", url)
    assert json.loads(sessions("list", "--json")) == []


def test_an_import_with_no_answer_says_so(sessions, server, live, tmp_path):
    sessions("export", "live", "-o", tmp_path / "live.json")
    with losing_an_answer(server, "POST") as url:
        assert "may have gone" in sessions("import", tmp_path / "live.json", "--id", "copy", "--url", url, fails=True)


def test_a_terminal_is_asked_first(sessions, live):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\nno\ny\n")
    assert "Delete session live" in sessions("delete", "live", stdin=terminal, fails=True)
    assert "last 10 rounds" in sessions("rewind", "live", "--to-round", "90", stdin=terminal, fails=True)
    assert live.status()["rounds"] == 100
    assert "90 rounds" in sessions("rewind", "live", "--to-round", "90", stdin=terminal)
    os.write(keyboard, b"no\n")
    sessions("delete", "live", "--yes", stdin=terminal)
    assert json.loads(sessions("list", "--json")) == []


def test_a_missing_key_or_server_is_named(sessions, server):
    server.kill()
    assert "is `sbetc serve` running" in sessions("list", "--retry-seconds", "0", fails=True)
    server.start("--api-key", "a-key-only-for-this-test")
    assert "--api-key" in sessions("list", fails=True)
    assert "line break" in sessions("list", "--api-key", "a-key-only-for-this-test\r", fails=True)
    assert sessions("--api-key", "a-key-only-for-this-test", "list").startswith("id")


@pytest.mark.parametrize(("typed", "completed"), [("sessions rew", "rewind"), ("feed --warm", "--warm-up")])
def test_bash_completes_commands_and_flags(binary, typed, completed):
    script = f"""eval "$({binary} completions bash)"
        COMP_WORDS=(sbetc {typed}) COMP_CWORD=2
        _sbetc sbetc "${{COMP_WORDS[2]}}" "${{COMP_WORDS[1]}}"
        echo "${{COMPREPLY[@]}}" """
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == [completed]


@pytest.mark.parametrize("shell", ["zsh", "fish", "elvish", "powershell"])
def test_other_shells_get_a_script(binary, shell):
    assert "to-round" in subprocess.check_output([binary, "completions", shell], text=True)
