"""The public routes of Binance's spot REST API, as its documents give them, with a clock that the test moves."""

import json
import random
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import exp
from urllib.parse import parse_qsl, urlsplit

import ccxt

MINUTE_MS = 60_000
FIRST_OPENING_MS = 1_700_000_040_000
MINUTES = 2_500


def persistent_closes(seed, close):
    """Returns that persist, so that a learner has reason to trade."""
    draw, change, closes = random.Random(seed), 0.0, {}
    for minute in range(MINUTES):
        change = 0.6 * change + draw.gauss(0, 0.005)
        closes[minute] = close = round(close * exp(change), 2)
    return closes


def market(base, quote):
    return {
        "symbol": base + quote,
        "status": "TRADING",
        "baseAsset": base,
        "baseAssetPrecision": 8,
        "quoteAsset": quote,
        "quotePrecision": 8,
        "quoteAssetPrecision": 8,
        "orderTypes": ["LIMIT", "MARKET"],
        "isSpotTradingAllowed": True,
        "isMarginTradingAllowed": False,
        "permissions": ["SPOT"],
        "filters": [
            {"filterType": "PRICE_FILTER", "minPrice": "0.01", "maxPrice": "1000000.00", "tickSize": "0.01"},
            {"filterType": "LOT_SIZE", "minQty": "0.00010000", "maxQty": "9000.00000000", "stepSize": "0.00010000"},
            {"filterType": "MIN_NOTIONAL", "minNotional": "5.00000000", "applyToMarket": True, "avgPriceMins": 5},
        ],
    }


class Binance(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        # By symbol, then by the minute that the candle opens. Deleting some makes a gap.
        self.closes = {"BTCUSDT": persistent_closes(1, 40_000), "ETHUSDT": persistent_closes(2, 2_000)}
        # What the next requests for candles get instead: a status, or None for a dropped connection.
        self.faults = []
        # By symbol: how long after its time a candle, or its final close, is published.
        self.lag_ms = {}
        # The interval's name, and how long its candles really are.
        self.interval, self.length_ms = "1m", MINUTE_MS
        self.limited_until, self.is_banned, self.requests = 0.0, False, []
        self.open_candle(1_200)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def open_candle(self, minute, seconds_ago=10):
        self.now_ms = FIRST_OPENING_MS + minute * self.length_ms + seconds_ago * 1000

    def ccxt_config(self):
        """Moves every address that ccxt has for Binance, so that no call can leave this machine."""
        own = f"http://127.0.0.1:{self.server_port}"
        return {"urls": {"api": {name: own + urlsplit(url).path for name, url in ccxt.binance().urls["api"].items()}}}

    def answer(self, path, query):
        self.requests.append(path)
        self.is_banned |= time.monotonic() < self.limited_until
        if self.is_banned:
            return 418, {"code": -1003, "msg": "Way too much request weight used; IP banned."}, {"Retry-After": "120"}
        if path == "/api/v3/time":
            return 200, {"serverTime": self.now_ms}, {}
        if path.endswith("/exchangeInfo"):
            pairs = [("BTC", "USDT"), ("ETH", "USDT"), ("ETH", "BTC")] if path.startswith("/api/") else []
            return 200, {"timezone": "UTC", "serverTime": self.now_ms, "symbols": [market(*pair) for pair in pairs]}, {}
        if path != "/api/v3/klines":
            return 404, {}, {}
        fault = self.faults.pop(0) if self.faults else 200
        if fault == 429:
            self.limited_until = time.monotonic() + 2
            return 429, {"code": -1003, "msg": "Too much request weight used."}, {"Retry-After": "2"}
        if fault != 200:
            return fault, {"code": -1001, "msg": "Internal error; unable to process your request."}, {}
        if query["interval"] != self.interval:
            return 400, {"code": -1120, "msg": "Invalid interval."}, {}
        return 200, self.klines(query), {}

    def klines(self, query):
        rows, limit = [], min(int(query.get("limit", 500)), 1000)
        now_ms, length_ms = self.now_ms - self.lag_ms.get(query["symbol"], 0), self.length_ms
        for minute, close in self.closes[query["symbol"]].items():
            opened_ms = FIRST_OPENING_MS + minute * length_ms
            if int(query.get("startTime", 0)) <= opened_ms <= now_ms:
                # An unfinished candle looks like any other, and its close is not the final one.
                price = f"{close if opened_ms + length_ms + 1000 <= now_ms else 1.5 * close:.8f}"
                rows.append([opened_ms, *[price] * 4, "1.0", opened_ms + length_ms - 1, price, 3, "0.5", "0.5", "0"])
        return rows[:limit] if "startTime" in query else rows[-limit:]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        status, body, headers = self.server.answer(url.path, dict(parse_qsl(url.query)))
        if status is None:
            return
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
