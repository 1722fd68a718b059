"""A folder of results, written on a few threads: all of its files, or none."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bridgeopt.common.files import Inputs, PathLike, atomic_folder
from bridgeopt.common.parallel import run_tasks, thread_count

Writers = Mapping[str, Callable[[Path], None]]


def write_folder(folder: PathLike, writers: Writers, inputs: Inputs, jobs: int | None) -> None:
    with atomic_folder(folder, inputs) as scratch:
        run_writers(scratch, writers, jobs)


def run_writers(scratch: Path, writers: Writers, jobs: int | None) -> None:
    # The pool closes first: after a failure, no thread writes into a folder that is being removed.
    with ThreadPoolExecutor(min(thread_count(jobs), 4)) as pool:
        run_tasks(lambda name: writers[name](scratch / name), list(writers), executor=pool)
