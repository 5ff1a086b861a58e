"""What can go wrong, as types that a bot can catch."""

import json
from collections.abc import Mapping
from typing import Any


class SbetcError(Exception):
    """Every error of this package is one of these."""


class ServiceError(SbetcError):
    """The service gave no usable answer."""


class Unavailable(ServiceError):
    """Every attempt failed, and a write may or may not have been carried out.

    To find out, send the same request again with this `idempotency_key`. A bar with its time is safe to send again
    without it.
    """

    def __init__(self, message: str, idempotency_key: str | None = None) -> None:
        super().__init__(message)
        self.idempotency_key = idempotency_key


class Refused(ServiceError):
    """The request was refused, and changed nothing. `code` is stable, and `detail` names the cause and the cure."""

    def __init__(
        self, status: int, code: str, detail: str, field: str | None = None, expected_round: int | None = None
    ) -> None:
        super().__init__(status, code, detail, field, expected_round)
        self.status, self.code, self.detail = status, code, detail
        self.field, self.expected_round = field, expected_round

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}"


class InvalidRequest(Refused):
    """The request is malformed, too large, or has a value that cannot be right. `field` says which."""


class Unauthorized(Refused):
    """The key is missing, wrong, or may only read."""


class NotFound(Refused):
    """There is no such session, backtest, inbox or webhook."""


class Conflict(Refused):
    """The request does not fit what the session has recorded. `expected_round` is the round to send next."""


class Expired(Refused):
    """The request reaches back to rounds that have expired under `keep_rounds`."""


class BacktestError(SbetcError, ValueError):
    """The data or the options of a backtest were refused."""


class ProgramError(SbetcError):
    """The sbetc program was not found, or did not run."""


class WebhookError(SbetcError):
    """A webhook's request is not from the service, or is too old to trust."""


class DataWarning(UserWarning):
    """A backtest ran, but has a doubt about its data or its settings."""


REFUSALS: dict[int, type[Refused]] = {
    **dict.fromkeys([400, 413, 415, 422], InvalidRequest),
    **dict.fromkeys([401, 403], Unauthorized),
    404: NotFound,
    409: Conflict,
    410: Expired,
}


def refusal_in(problem: Mapping[str, Any]) -> Refused:
    kind = REFUSALS.get(problem["status"], Refused)
    return kind(
        problem["status"], problem["code"], problem["detail"], problem.get("field"), problem.get("expected_round")
    )


def refusal_of(status: int, body: bytes) -> Refused:
    try:
        return refusal_in(json.loads(body))
    except (ValueError, KeyError, TypeError):  # A proxy's error page, for instance.
        return refusal_in({"status": status, "code": "", "detail": repr(body[:200])})
