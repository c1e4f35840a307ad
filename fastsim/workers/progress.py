"""A progress bar on standard error, which appears once work has lasted a second."""

import sys
import time
from contextlib import suppress
from typing import Any

_DELAY = 1.0


class Progress:
    def __init__(self, wanted: bool | None, total: int, label: str) -> None:
        """If `wanted` is None, the bar shows only in terminals and notebooks."""
        if wanted is None:
            wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._due = time.monotonic() + _DELAY if wanted else float("inf")
        self._total, self._label = total, label
        self._bar: Any = None

    def show(self, done: float) -> None:
        with suppress(OSError):  # its reader has gone, and the work goes on
            self._draw(min(done, self._total))

    def _draw(self, done: float) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total,
                initial=done,
                desc=self._label,
                leave=False,
                miniters=0,
                bar_format="{l_bar}{bar}| {remaining} left",
            )

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()
