"""A stream of made-up news, for `demo` and `produce --demo`."""

from knapwindow.cli.demo.stream import DEFAULT_RATE, live_batches

__all__ = ["DEFAULT_RATE", "live_batches"]
