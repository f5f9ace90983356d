"""Small consecutive numbers for 64-bit hashes, so that kernels can index arrays by term."""

import numpy as np

from knapwindow.jit import kernel
from knapwindow.selection.problem.arrays import Flags, Hashes, SmallInts


class HashIndex:
    """Numbers hashes 0, 1, 2, ... in order of first appearance. An open-addressed table."""

    def __init__(self, expected: int = 0) -> None:
        self.size = 0
        self._allocate(expected)

    @property
    def hashes(self) -> Hashes:
        return self._hashes[: self.size]

    @property
    def nbytes(self) -> int:
        return self._slots.nbytes + self._hashes.nbytes

    def add(self, hashes: Hashes) -> SmallInts:
        """The number of each hash, new ones included."""
        numbers = np.empty(len(hashes), np.int32)
        done = 0
        while True:
            done, self.size = _number(self._slots, self._hashes, self.size, hashes, numbers, done, True)
            if done == len(hashes):
                return numbers
            known, self.size = self.hashes, 0
            self._allocate(2 * len(known))
            self.add(known)

    def find(self, hashes: Hashes) -> SmallInts:
        """The number of each hash, or -1."""
        numbers = np.empty(len(hashes), np.int32)
        _number(self._slots, self._hashes, self.size, hashes, numbers, 0, False)
        return numbers

    def firsts(self, hashes: Hashes) -> Flags:
        """Add the hashes, and tell which had never appeared before."""
        before = self.size - 1
        highest = np.maximum.accumulate(np.concatenate(([before], self.add(hashes))))
        return highest[1:] > highest[:-1]

    def _allocate(self, room: int) -> None:
        room = 1 << max(room - 1, 255).bit_length()
        self._hashes = np.empty(room, np.uint64)
        self._slots = np.full(4 * room, -1, np.int32)


@kernel
def _number(
    slots: SmallInts, known: Hashes, size: int, hashes: Hashes, numbers: SmallInts, start: int, grow: bool
) -> tuple[int, int]:
    """Fill `numbers` from `start` until `known` is full. Returns how far it came, and the new size."""
    mask = np.uint64(len(slots) - 1)
    for at in range(start, len(hashes)):
        wanted = hashes[at]
        slot = wanted & mask
        while slots[slot] >= 0 and known[np.uint32(slots[slot])] != wanted:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] < 0 and grow:
            if size == len(known):
                return at, size
            slots[slot] = size
            known[size] = wanted
            size += 1
        numbers[at] = slots[slot]
    return len(hashes), size
