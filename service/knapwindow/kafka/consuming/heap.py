"""Gives freed memory back to the system.

glibc keeps the holes that messages and working arrays leave between retained events. They add up with
large events or many partitions.
"""

import ctypes
import mmap
import sys
import time
from pathlib import Path

_GROWTH_BYTES = 16 << 20
_LONGEST_WAIT = 20.0
_STATM = Path("/proc/self/statm")


class Heap:
    """Pages that are given back cost time to get again, so a process that does not grow seldom trims."""

    def __init__(self) -> None:
        usable = sys.platform == "linux" and _STATM.exists()
        self._trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if usable else None
        self._highest, self._due_at = 0, 0.0

    def trim_if_due(self) -> None:
        """Does nothing with another C library than glibc."""
        if self._trim is not None:
            resident, now = int(_STATM.read_bytes().split()[1]) * mmap.PAGESIZE, time.monotonic()
            if resident > self._highest + _GROWTH_BYTES or now >= self._due_at:
                self._highest, self._due_at = resident, now + _LONGEST_WAIT
                self._trim(0)
