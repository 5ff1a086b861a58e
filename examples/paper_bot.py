"""Paper-trades a price file. The session is the only state, so the bot can be stopped and started at any time."""

import argparse
import sys
import time
from pathlib import Path

from price_file import read_bars
from sbetc_client import Client, ServiceError, Status, Unavailable


def describe(status: Status) -> str:
    signal, totals = status["signal"], status["totals"]
    position = f"{signal['action']} {signal['asset'] or ''}".strip()
    headline = (
        f"round {signal['round']}: {position} ({signal['phase']}); "
        f"paper log return {totals['net_reward']:+.4f} after {totals['sides_traded']} sides"
    )
    return "\n  ".join([headline, status["evidence"], *status["warnings"]])


def trade(client: Client, args: argparse.Namespace) -> str:
    bars = read_bars(args.prices, is_growing=args.follow is not None)
    session = client.open_session(args.session, list(bars[0].prices), policy=args.policy, cost=args.cost)
    if not session.catch_up(bars):
        raise ValueError(f"session {args.session} is already past the end of {args.prices}: use another --session")
    return describe(session.status())


def follow(client: Client, args: argparse.Namespace) -> None:
    shown = None
    while True:
        try:
            if (report := trade(client, args)) != shown:
                print(shown := report, flush=True)
        except Unavailable as error:
            print(f"warning: {error}", file=sys.stderr)
        time.sleep(args.follow)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="SBETC_URL and SBETC_API_KEY name the service.")
    parser.add_argument("prices", type=Path, help="CSV: an ISO 8601 time, then one close per asset")
    parser.add_argument("--session", default="paper", help="the session's id (default: %(default)s)")
    parser.add_argument("--policy", default="adaptive", help="default: %(default)s")
    parser.add_argument("--cost", type=float, default=0.0005, help="per side (default: %(default)s)")
    parser.add_argument("--follow", type=float, metavar="SECONDS", help="keep looking for new lines, this often")
    args = parser.parse_args()
    try:
        if args.follow is None:
            print(trade(Client(), args))
        else:
            follow(Client(), args)
    except (ServiceError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
