"""The workbench's addresses. A GET shows a page; a POST starts a job, which names the next page."""

import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.requests import ClientDisconnect

from bridgeopt.common.errors import InputError, require
from bridgeopt.common.parallel import Progress
from bridgeopt.workbench.bench import Bench, Draft
from bridgeopt.workbench.choices import Choices, Form
from bridgeopt.workbench.folder import SETTINGS_SUFFIXES, TABLE_SUFFIXES, Folder, check_name
from bridgeopt.workbench.guard import Guard
from bridgeopt.workbench.jobs import Jobs, describe
from bridgeopt.workbench.screens import DOWNLOADS, Screens
from bridgeopt.workbench.steering import Steer


class _Files(Form):
    inventory: str = ""
    settings: str = ""


class _Settings(Form):
    choices: Choices
    earlier: str = ""


class _Name(Form):
    name: str


def serve(folder: Path, listener: socket.socket, token: str, jobs: int | None = None) -> None:
    """Answer on a socket that is listening already, until the process is told to stop."""
    bench = Bench(Folder(folder), jobs)
    screens = Screens(bench, token)
    app = FastAPI(openapi_url=None, redirect_slashes=False)  # its API pages load others' scripts
    _add_pages(app, bench, screens)
    _add_jobs(app, bench)
    _add_uploads(app, bench.folder)
    _add_errors(app, screens)
    config = uvicorn.Config(
        Guard(app, token, listener.getsockname()[1]),
        log_level="error",
        access_log=False,  # it would hold the token
        proxy_headers=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=1,
    )
    uvicorn.Server(config).run([listener])


def _add_pages(app: FastAPI, bench: Bench, screens: Screens) -> None:
    page = partial(app.get, response_class=HTMLResponse)

    @page("/")
    def start() -> str:
        return screens.start()

    @page("/drafts/{draft}")
    def result(draft: str) -> str:
        return screens.result(bench.draft(draft))

    @page("/drafts/{draft}/settings")
    def settings(draft: str) -> str:
        return screens.settings(bench.draft(draft))

    @page("/scenarios/{name}")
    def scenario(name: str) -> str:
        return screens.result(bench.open(name))

    @page("/compare")
    def comparison(first: str, second: str) -> str:
        return screens.comparison(first, second)

    @app.get("/scenarios/{name}/{file}")
    def download(name: str, file: str) -> FileResponse:
        path = bench.folder.scenario(name) / file
        require(file in DOWNLOADS and path.is_file(), f"{name} has no such file to download.")
        return FileResponse(path, filename=f"{name} {file}")


def _add_jobs(app: FastAPI, bench: Bench) -> None:
    jobs = Jobs()

    def drafting(work: Callable[..., Draft], *given: Any) -> dict[str, str]:
        return {"job": jobs.start(lambda progress: f"/drafts/{work(*given, progress).id}").id}

    @app.post("/read")
    def read(files: _Files) -> dict[str, str]:
        return drafting(bench.read, files.inventory, files.settings)

    @app.post("/example")
    def example() -> dict[str, str]:
        return drafting(bench.read, bench.add_example(), "")

    @app.post("/drafts/{draft}/plan")
    def plan(draft: str, form: _Settings) -> dict[str, str]:
        return drafting(bench.plan, bench.draft(draft), form.choices)

    @app.post("/drafts/{draft}/fit")
    def fit(draft: str, form: _Settings) -> dict[str, str]:
        return drafting(bench.fit, bench.draft(draft), form.choices, form.earlier)

    @app.post("/drafts/{draft}/steer")
    def steer(draft: str, form: Steer) -> dict[str, str]:
        return drafting(bench.steer, bench.draft(draft), form)

    @app.post("/drafts/{draft}/release/{number}")
    def release(draft: str, number: int) -> dict[str, str]:
        return drafting(bench.release, bench.draft(draft), number)

    @app.post("/drafts/{draft}/keep")
    def keep(draft: str, form: _Name) -> dict[str, str]:
        def work(progress: Progress) -> str:
            bench.keep(bench.draft(draft), form.name, progress)
            return f"/scenarios/{quote(form.name)}"

        return {"job": jobs.start(work).id}

    @app.get("/jobs/{job}")
    async def status(job: str) -> dict[str, Any]:
        return jobs.get(job).status

    @app.delete("/jobs/{job}")
    async def cancel(job: str) -> None:
        jobs.get(job).is_cancelled = True


def _add_uploads(app: FastAPI, folder: Folder) -> None:
    @app.put("/files/{name}")
    async def upload(name: str, request: Request) -> dict[str, str]:
        """The guard has checked its length, and the server holds it to that."""
        check_name(name)
        suffixes = (*TABLE_SUFFIXES, *SETTINGS_SUFFIXES)
        require(Path(name).suffix.lower() in suffixes, f"A name must end in {', '.join(suffixes)}.")
        with folder.scratch() as scratch:
            with (scratch / name).open("wb") as file:
                async for chunk in request.stream():
                    file.write(chunk)
            return {"name": await run_in_threadpool(folder.add_file, scratch / name)}


def _add_errors(app: FastAPI, screens: Screens) -> None:
    def refusal(request: Request, error: Exception) -> Response:
        is_plain = isinstance(error, InputError | OSError | MemoryError)
        message = describe(error) if is_plain else "The request is not one that the pages make."
        if "text/html" in request.headers.get("accept", ""):
            return HTMLResponse(screens.error(message), 400)
        return JSONResponse({"errors": {"": message}}, 400)

    for kind in (InputError, OSError, MemoryError, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, refusal)
