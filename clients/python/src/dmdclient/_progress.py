"""Tells the user how a long upload is going."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from .records import Progress

Report = Callable[[Progress], None]
_DELAY_S = 0.5
_INTERVAL_S = 0.1
_WIDTH = 24


class _Bar:
    """One line that redraws itself, which terminals and notebooks both understand."""

    def __init__(self) -> None:
        self._due_at = time.monotonic() + _DELAY_S
        self._length = 0

    def draw(self, progress: Progress) -> None:
        if time.monotonic() < self._due_at:
            return
        self._due_at = time.monotonic() + _INTERVAL_S
        share = min(progress.done_bytes / max(progress.total_bytes, 1), 1)
        self._write(
            f"{progress.stage:<6} [{'#' * round(share * _WIDTH):-<{_WIDTH}}] {share:4.0%} of "
            f"{progress.total_bytes / 1e6:.1f} MB, {progress.time_left_ns / 1e9:.0f} s left"
        )

    def erase(self) -> None:
        if self._length:
            self._write("")

    def _write(self, line: str) -> None:
        print(f"\r{line:<{self._length}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._length = len(line)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextlib.contextmanager
def reporting(choice: bool | Report | None) -> Iterator[Report]:
    """`choice` is what the user gave to `connect` as `progress`."""
    if callable(choice):
        yield choice
    elif choice or (choice is None and _is_watched()):
        bar = _Bar()
        try:
            yield bar.draw
        finally:
            bar.erase()
    else:
        yield lambda _: None
