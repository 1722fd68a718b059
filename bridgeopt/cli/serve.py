"""`bridgeopt serve`."""

import secrets
import socket
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from bridgeopt.cli.common import JobsOption, printable
from bridgeopt.common.errors import InputError, require

_LOOPBACK = "127.0.0.1"


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where your files and scenarios are kept.")
    ],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    jobs: JobsOption = None,
) -> None:
    """Plan, steer and compare scenarios in a browser, on this machine alone."""
    require(
        find_spec("fastapi") and find_spec("uvicorn"),
        'the workbench needs the extra `serve`: in the clone, run pip install ".[serve]"',
    )
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}. Try --port 0.") from error
    with listener:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from error
        token = secrets.token_hex(24)
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
        # A request that comes while the libraries load waits on the socket.
        advice = f"Open this address to work in {folder}. Ctrl-C stops the server."
        print(printable(f"{address}\n{advice}"), flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        from bridgeopt.workbench.server import serve

        serve(folder, listener, token, jobs)
