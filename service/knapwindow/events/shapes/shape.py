"""What it takes to describe a platform's message."""

from typing import ClassVar

import msgspec

from knapwindow.events.model import Reading

Id = str | int
Time = str | int | float | None


class Part(msgspec.Struct, gc=False, kw_only=True):
    """An object in a message: the keys that are read, and their types. Other keys are skipped."""


class Shape(Part, gc=False, kw_only=True):
    """A message is of this shape if it has one of the marks, fits the types, and `read` takes it."""

    marks: ClassVar[tuple[str, ...]]
    """Each is one or more paths, of one or two keys, that must all have a value. The rarest comes first.

    A message that fits the types and that `read` takes must have a mark: the fast path does not look.
    """

    def read(self) -> Reading | None:
        """None if the message is not of this shape after all."""
        raise NotImplementedError
