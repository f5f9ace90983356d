"""The one protocol between algorithms and objectives.

An oracle holds one set of rows, as a stack, and tells what another row would add to it. Candidates keep
only their members and take turns on the oracle, so state stays small and sets that share a prefix share
the work on it. A kernel leaves the oracle holding whatever it held last, so each begins with `condition_on`.

A compiled oracle is a named tuple of arrays whose methods Numba can compile. Any other object with these
methods is run by the same algorithm code, uncompiled.
"""

import functools
import types
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from knapwindow.jit import compile_kernel, inline, method
from knapwindow.selection.problem.arrays import Ints, SmallInts

F = TypeVar("F", bound=Callable[..., Any])


class Oracle(Protocol):
    def gain(self, row: int, floor: float) -> float:
        """What `row` adds to the held set. Under `floor`, any upper bound that is under `floor` will do."""

    def push(self, row: int) -> None:
        """Add `row`, which is not held yet."""

    def pop(self, row: int) -> None:
        """Take back `row`, the last one pushed."""

    def prefetch(self, first: int, count: int) -> None:
        """A hint that gains will be asked for most of the `count` rows from `first`. It changes none.

        A count of 0 ends the hint, which must happen before rows are appended.
        """


# Kernels cannot call a named tuple's methods, so they call these.
@method
def gain(self: Oracle, row: int, floor: float) -> float:
    return self.gain(row, floor)


@method
def push(self: Oracle, row: int) -> None:
    self.push(row)


@method
def pop(self: Oracle, row: int) -> None:
    self.pop(row)


@method
def prefetch(self: Oracle, first: int, count: int) -> None:
    self.prefetch(first, count)


def generic(function: F) -> F:
    """Make a kernel, whose first argument is an oracle, compile apart for each kind of oracle."""

    @functools.cache
    def version(kind: type) -> Callable[..., Any]:
        if not issubclass(kind, tuple):
            return function
        copy = types.FunctionType(function.__code__, function.__globals__, function.__name__)
        copy.__qualname__ = f"{function.__name__}_{kind.__name__}"
        return compile_kernel(copy)

    @functools.wraps(function)
    def call(oracle: Oracle, *arguments: Any) -> Any:
        return version(type(oracle))(oracle, *arguments)

    return cast(F, call)


class Stack(NamedTuple):
    """What an oracle holds: `rows[:depth[0]]`."""

    rows: SmallInts
    depth: Ints


@inline
def add(oracle: Oracle, stack: Stack, row: int) -> None:
    push(oracle, row)
    stack.rows[stack.depth[0]] = row
    stack.depth[0] += 1


@inline
def truncate(oracle: Oracle, stack: Stack, depth: int) -> None:
    while stack.depth[0] > depth:
        stack.depth[0] -= 1
        pop(oracle, stack.rows[stack.depth[0]])


@inline
def condition_on(oracle: Oracle, stack: Stack, members: SmallInts, count: int) -> None:
    """Make the oracle hold exactly `members[:count]`, keeping the prefix that it has already."""
    shared = 0
    while shared < min(count, stack.depth[0]) and stack.rows[shared] == members[shared]:
        shared += 1
    truncate(oracle, stack, shared)
    for at in range(shared, count):
        add(oracle, stack, members[at])
