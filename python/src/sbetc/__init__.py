"""Backtests on DataFrames, and a client for the sbetc trading-signal service."""

from .aio import AsyncClient, AsyncSession
from .client import Client
from .errors import (
    BacktestError,
    Conflict,
    DataWarning,
    Expired,
    InvalidRequest,
    NotFound,
    ProgramError,
    Refused,
    SbetcError,
    ServiceError,
    Unauthorized,
    Unavailable,
    WebhookError,
)
from .program import Server, find_program, serve
from .research import backtest, sweep
from .results import MarketResult, PriceResult, RewardResult
from .session import Session
from .values import Alert, Bar, Event, Order, Signal, Status
from .webhooks import WebhookMessage, verify_webhook

__all__ = [
    "Alert",
    "AsyncClient",
    "AsyncSession",
    "BacktestError",
    "Bar",
    "Client",
    "Conflict",
    "Expired",
    "DataWarning",
    "Event",
    "InvalidRequest",
    "MarketResult",
    "NotFound",
    "Order",
    "PriceResult",
    "ProgramError",
    "Refused",
    "RewardResult",
    "SbetcError",
    "Server",
    "ServiceError",
    "Session",
    "Signal",
    "Status",
    "Unauthorized",
    "Unavailable",
    "WebhookError",
    "WebhookMessage",
    "backtest",
    "find_program",
    "serve",
    "sweep",
    "verify_webhook",
]
