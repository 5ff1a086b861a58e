"""A webhook's receiver, which checks each signature with Standard Webhooks' own library."""

import base64
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from harness import wait_for
from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(b"a key for the webhook tests only").decode()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        message = json.loads(body) if self.path == "/chat" else Webhook(SECRET).verify(body, dict(self.headers))
        receiver.attempts.append((self.path, self.headers["webhook-id"]))
        if self.path == "/slow":
            receiver.may_answer.wait()
        if (status := receiver.status) == 204:
            receiver.accepted.setdefault(self.headers["webhook-id"], message)
        self.send_response(status)
        for name, value in {"Location": "/elsewhere", **receiver.answer_headers}.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.status, self.attempts, self.accepted, self.may_answer = 204, [], {}, threading.Event()
        self.answer_headers = {}
        self.host = f"127.0.0.1:{self.server_port}"
        self.flag = f"--webhook-allow={self.host}"

    def attach(self, api, session, path="/hook", **options):
        webhook = {"url": f"http://{self.host}{path}", "secret": SECRET, **options}
        return api.call("PUT", f"/v1/sessions/{session}/webhook", webhook)

    def messages(self):
        return list(self.accepted.values())

    def signals(self, session):
        """In order of arrival, without repeats."""
        return [sent["data"]["signal"] for sent in self.messages() if sent["data"]["session"] == session]

    def wait_for(self, session, signals):
        wait_for(lambda: len(self.signals(session)) >= len(signals))
        assert self.signals(session) == signals


@contextmanager
def receiving():
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        yield receiver
        receiver.may_answer.set()
        receiver.shutdown()
