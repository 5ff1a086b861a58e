"""Paper-trades a price file. The session is the only state, so the bot can be stopped and started at any time."""

import argparse
import sys
import time
from pathlib import Path

from price_file import read_prices
from sbetc import Bar, Client, ServiceError, Status, Unavailable


def describe(status: Status) -> str:
    signal, totals = status.signal, status.raw["totals"]
    position = f"{signal.action} {signal.asset or ''}".strip()
    headline = (
        f"round {signal.round}: {position} ({signal.phase}){', order due' if signal.changed else ''}; "
        f"paper log return {totals['net_reward']:+.4f} after {totals['sides_traded']} sides"
    )
    return "\n  ".join([headline, status.evidence, *status.warnings])


def trade(args: argparse.Namespace, assets: list[str], bars: list[Bar]) -> str:
    session = Client().session(args.session, assets=assets, policy=args.policy, cost=args.cost)
    if not session.catch_up(bars, warm_up=not args.replay and session.signal().time is None):
        raise ValueError(f"session {args.session} is already past the end of {args.prices}: use another --session")
    return describe(session.status())


def follow(args: argparse.Namespace) -> None:
    sent: list[Bar] = []
    while True:
        try:
            assets, bars = read_prices(args.prices, is_growing=True)
            if bars != sent:
                print(trade(args, assets, bars), flush=True)
                sent = bars
        except (Unavailable, OSError, ValueError) as error:  # A file that is being rewritten is empty for a moment.
            if not sent and not isinstance(error, Unavailable):
                raise
            print(f"warning: {error}", file=sys.stderr)
        time.sleep(args.follow)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="SBETC_URL and SBETC_API_KEY name the service.")
    parser.add_argument("prices", type=Path, help="CSV: an ISO 8601 time, then one close per asset")
    parser.add_argument("--session", default="paper", help="the session's id (default: %(default)s)")
    parser.add_argument("--policy", default="adaptive", help="default: %(default)s")
    parser.add_argument("--cost", type=float, default=0.0005, help="per side (default: %(default)s)")
    parser.add_argument("--replay", action="store_true", help="trade a new session's history instead of warming up")
    parser.add_argument("--follow", type=float, metavar="SECONDS", help="keep looking for new lines, this often")
    args = parser.parse_args()
    try:
        if args.follow is None:
            print(trade(args, *read_prices(args.prices)))
        else:
            follow(args)
    except (ServiceError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
