"""What the tests of the dashboard and of the reports share."""

import datetime
import random

HOSTILE_NAME = "</script><b>x</b>"
PHONE = {"width": 360, "height": 700}


def day(number):
    return (datetime.date(2020, 1, 1) + datetime.timedelta(days=number)).isoformat()


def price_file(assets, bars):
    """Daily closes with enough momentum that a policy trades them."""
    seeded, closes, moves = random.Random(1), [100.0] * len(assets), [0.0] * len(assets)
    lines = [",".join(["date", *assets])]
    for bar in range(bars):
        lines.append(",".join([day(bar), *(f"{close:.4f}" for close in closes)]))
        moves = [0.6 * move + seeded.gauss(0, 0.01) for move in moves]
        closes = [close * (1 + move) for close, move in zip(closes, moves, strict=True)]
    return "\n".join(lines) + "\n"


def chart(page, place, expression):
    """Evaluates `expression` on the Chart.js `chart` inside `place`."""
    script = f"canvas => {{ const chart = Chart.getChart(canvas); return {expression}; }}"
    return page.locator(f"{place} canvas").evaluate(script)


def lines(page, place):
    return dict(chart(page, place, "chart.data.datasets.map(set => [set.label, set.data])"))


def fits(page):
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def all_in_sight(cells):
    """Whether there are cells, and none needs scrolling sideways to be read."""
    edges = cells.evaluate_all("all => all.map(cell => cell.offsetWidth && cell.getBoundingClientRect().right)")
    return bool(edges) and all(0 < edge <= PHONE["width"] for edge in edges)
