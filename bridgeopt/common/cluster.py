"""A Dask cluster as a standard executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from bridgeopt.common.errors import InputError, require


@contextmanager
def dask_executor(address: str, *, timeout_seconds: float = 5.0) -> Iterator[Executor]:
    """Connect to a Dask scheduler for the length of a `with` block.

    Every worker needs the same release of bridgeopt. A lost worker's tasks are run again elsewhere.

    Parameters
    ----------
    address
        The scheduler's, such as ``"tcp://127.0.0.1:8786"``.
    timeout_seconds
        How long to wait for it to answer.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask: install bridgeopt with its [dask] extra"
        ) from error
    # Given no address, Dask would quietly start a cluster of its own.
    require(address.strip(), "the scheduler's address is empty")
    # Made in two steps, so that one which fails can be closed. Left to the garbage collector, its
    # closing can deadlock the start of the next.
    client = Client.__new__(Client)
    try:
        Client.__init__(client, address.strip(), timeout=timeout_seconds, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        with suppress(AttributeError):  # it failed before it had anything to close
            client.close()
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=timeout_seconds)
        except TimeoutError as error:
            raise InputError(f"the Dask scheduler at {address} has no workers") from error
        _check_releases(client)
        yield client.get_executor(pure=False)


def _check_releases(client: Any) -> None:
    release = version("bridgeopt")
    for worker, found in client.run(version, "bridgeopt", on_error="return").items():
        has = f"has bridgeopt {found}" if isinstance(found, str) else "does not have bridgeopt"
        require(found == release, f"the worker at {worker} {has}; it needs release {release}")
