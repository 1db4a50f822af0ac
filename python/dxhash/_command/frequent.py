"""Finds the most frequent keys of a stream in constant memory, by the summary of Misra and Gries."""

from collections import Counter

from .inputs.keys import Batch

_ROOM = 1 << 15
_ROOM_BYTES = 1 << 25


class FrequentKeys:
    """A key's true count is from `counts[key]` to that plus `error`."""

    def __init__(self) -> None:
        self.counts: Counter[bytes | int] = Counter()
        self.error = 0
        self._bytes = 0

    def update(self, batch: Batch) -> None:
        known = len(self.counts)
        self.counts.update(batch.keys)
        # An estimate, so that long keys cannot fill the memory.
        self._bytes += (len(self.counts) - known) * len(b"".join(batch.lines)) // len(batch.lines)
        if len(self.counts) > _ROOM or self._bytes > _ROOM_BYTES:
            self._prune()

    def _prune(self) -> None:
        """Lowers every count by as much as leaves an eighth of the keys."""
        known = len(self.counts)
        cut = sorted(self.counts.values(), reverse=True)[known // 8]
        self.counts = Counter({key: count - cut for key, count in self.counts.items() if count > cut})
        self.error += cut
        self._bytes = self._bytes * len(self.counts) // known
