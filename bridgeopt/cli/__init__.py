"""The `bridgeopt` command: signals and exit codes.

Nothing slow is imported before `main` listens for signals, so Ctrl-C never prints a traceback.
"""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable

_BAD_INPUT, _SIGNALLED = 2, 128
_received: list[int] = []
_before_stopping: list[Callable[[], None]] = []


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bridgeopt.cli.application import app

    return app


def main() -> None:
    try:
        _listen_for_signals()
        _run()
    except BaseException as error:
        # A library that is interrupted, above all while it is imported, may raise anything.
        is_interrupt = isinstance(error, KeyboardInterrupt)
        if _received or is_interrupt or getattr(error, "code", None) == _SIGNALLED + signal.SIGINT:
            _stop()
        raise


def _run() -> None:
    # Our matrices are small: idle BLAS threads would only take cores from the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for cycles, above all at exit, took a twentieth of a run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show β or m²
    from bridgeopt.cli.application import app
    from bridgeopt.cli.common import printable
    from bridgeopt.common.errors import InputError
    from bridgeopt.common.files import discard_unfinished

    _before_stopping[:] = [discard_unfinished]
    try:
        app(prog_name="bridgeopt")
    except (InputError, MemoryError) as error:
        cause = error if isinstance(error, InputError) else "not enough memory for this input"
        if not _received:
            print(printable(f"Error: {cause}"), file=sys.stderr)
        sys.exit(_BAD_INPUT)


def _listen_for_signals() -> None:
    """A request to end unwinds the run as Ctrl-C does, so that nothing is left half written."""

    def interrupt(number: int, frame: object) -> None:
        _received.append(number)
        if len(_received) > 1:
            _stop()
        raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), interrupt)
    usual = sys.unraisablehook  # an interrupt that lands in a finalizer would be printed and lost
    sys.unraisablehook = lambda lost: _stop() if _received else usual(lost)


def _stop() -> None:
    try:
        for clean_up in _before_stopping:
            clean_up()
        print("Interrupted.", file=sys.stderr, flush=True)
    finally:
        os._exit(_SIGNALLED + (_received or [signal.SIGINT])[0])  # do not wait for busy threads
