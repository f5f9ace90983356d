"""How a command says that it cannot go on."""

import contextlib
from collections.abc import Iterator

from knapwindow.settings.catalog import SettingsError


class Failure(Exception):
    """The call was right, and the work failed: the message is logged and the exit status is 1."""


@contextlib.contextmanager
def checking_settings() -> Iterator[None]:
    """Around a part that checks its own settings, and refuses one with a `ValueError`."""
    try:
        yield
    except ValueError as error:
        raise SettingsError(str(error)) from None
