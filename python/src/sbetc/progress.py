"""Shows how far a long run has got, on one line of stderr, which a terminal and a notebook both redraw."""

import sys
import time
from typing import Self

# A run that ends sooner shows nothing.
QUIET_SECONDS = 2.0
WIDTH = 30


class Progress:
    def __init__(self, label: str, *, is_shown: bool, parts: int = 1) -> None:
        self.label, self.is_shown, self.parts = label, is_shown, parts
        self.parts_done, self.started, self.line = 0, time.monotonic(), ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.line:
            print("\r" + " " * len(self.line) + "\r", end="", file=sys.stderr, flush=True)

    def show(self, share_of_part: float) -> None:
        if not self.is_shown or time.monotonic() - self.started < QUIET_SECONDS:
            return
        share = (self.parts_done + share_of_part) / self.parts
        if (line := f"{self.label} [{'#' * int(WIDTH * share):-<{WIDTH}}] {share:4.0%}") != self.line:
            print("\r" + line, end="", file=sys.stderr, flush=True)
            self.line = line
