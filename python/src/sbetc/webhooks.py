"""Checks a webhook's request as Standard Webhooks specifies, and drops the orders that are out of date."""

import base64
import hmac
import json
import time
from dataclasses import dataclass
from datetime import datetime

from .encoding import Labelled
from .errors import WebhookError
from .values import Alert, Signal

# A request that someone has recorded cannot be played back after this long.
TOLERANCE_SECONDS = 300


@dataclass(frozen=True)
class WebhookMessage:
    id: str  # A message that is delivered twice has the same one.
    type: str  # `signal.changed`, or `feed.silent` for a webhook with `alerts`.
    time: datetime  # When it happened.
    session: str
    signal: Signal | None  # A silent feed's message has none.
    alerts: list[Alert]
    is_correction: bool


def key_of(secret: str) -> bytes:
    try:
        return base64.b64decode(secret.removeprefix("whsec_") + "==")
    except ValueError:
        raise ValueError("the secret must be whsec_ and base64, as it was given to set_webhook") from None


def verify_webhook(body: bytes, headers: Labelled, secret: str) -> WebhookMessage | None:
    """Returns the message, or None if a later signal has replaced it. Answer 2xx either way.

    `body` must be the request's own bytes, before any parsing. It raises `WebhookError` unless the service signed them
    within the last five minutes.
    """
    sent = {str(name).lower(): str(value) for name, value in headers.items()}
    try:
        id, timestamp, signatures = (sent[f"webhook-{name}"] for name in ["id", "timestamp", "signature"])
        age = abs(int(time.time()) - int(timestamp))
    except (KeyError, ValueError):
        raise WebhookError("the request lacks a webhook-id, a webhook-timestamp or a webhook-signature") from None
    if not (key := key_of(secret)):
        raise ValueError("the secret is empty, so anyone could sign a request")
    expected = b"v1," + base64.b64encode(hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256"))
    if not any(hmac.compare_digest(expected, signature.encode()) for signature in signatures.split()):
        raise WebhookError("the signature does not match: check the secret, and pass the body's bytes unchanged")
    if age > TOLERANCE_SECONDS:
        raise WebhookError(f"the request was signed over {TOLERANCE_SECONDS} s from now: check this machine's clock")
    message = json.loads(body)
    if (data := message["data"]).get("is_superseded"):
        return None
    return WebhookMessage(
        id=id,
        type=message["type"],
        time=datetime.fromisoformat(message["timestamp"]),
        session=data["session"],
        signal=Signal.of(data) if "signal" in data else None,
        alerts=Alert.all_of(data),
        is_correction=data.get("is_correction", False),
    )
