"""What is set for the process as a whole: thread pools, the garbage collector, and how it ends."""

import atexit
import contextlib
import faulthandler
import gc
import io
import logging
import os
import signal
import sys
from typing import NoReturn

log = logging.getLogger("knapwindow")


def prepare() -> None:
    """Call before NumPy is imported, and call `settle` once the imports are done."""
    # A BLAS pool starts a thread a core, and each spins after every call, for products too small to share.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and almost no garbage.
    gc.disable()
    with contextlib.suppress(OSError, RuntimeError):  # Standard error may be no file.
        faulthandler.enable()  # Or a crash in native code would leave no line.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def settle() -> None:
    """Collect garbage again, without ever walking through what has been loaded so far."""
    gc.freeze()
    # At the default of 700, compiling and each batch of events would set off many collections.
    gc.set_threshold(50_000)
    gc.enable()


def announce_compilation() -> None:
    """Explain the pause when a kernel is not in the cache."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, started: event.Event) -> None:
            # Numba also compiles small helpers of its own on every run.
            if not self.announced and started.data["dispatcher"].__module__.startswith("knapwindow"):
                self.announced = True
                log.info("Compiling kernels for this machine; later runs reuse them")

        def on_end(self, _ended: event.Event) -> None:
            pass

    event.register("numba:compile", Announcer())


def exit_on_sigterm() -> None:
    """For while there is nothing to save. A container's first process ignores a signal with no handler."""
    signal.signal(signal.SIGTERM, lambda *_: exit_now(0))


def exit_now(status: int) -> NoReturn:
    """End without the interpreter's teardown, where a Kafka client waits for a broker that is down."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)
