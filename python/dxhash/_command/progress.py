"""A line on the terminal that counts keys while the work is long."""

import sys
import time
from typing import Self

from .output import counted, is_terminal, warn


class Progress:
    """It appears after a second, and is erased at the end of its `with` block."""

    def __init__(self, wanted: bool = True) -> None:
        self._visible = wanted and is_terminal(sys.stderr)
        self._due = time.monotonic() + 1
        self._width = 0

    def update(self, keys: int, fraction: float | None) -> None:
        if self._visible and (now := time.monotonic()) >= self._due:
            self._due = now + 0.2
            line = counted(keys, "key") + ("" if fraction is None else f", {min(fraction, 1):.0%}")
            self._width = max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        # Spaces, since older Windows consoles know no escape codes.
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def warn(self, message: str) -> None:
        self.erase()
        warn(message)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.erase()
