"""The `knapwindow` command."""

import sys

from knapwindow.cli import process

__all__ = ["main"]


def main() -> None:
    """Run the command line, and exit with 0, 1 for a failure or 2 for a wrong call."""
    process.prepare()
    try:
        from knapwindow.cli.app import app

        app(prog_name="knapwindow")
    except KeyboardInterrupt:
        sys.exit(130)
