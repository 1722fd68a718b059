"""The one place that decides thread counts and hands work to an executor."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

from bridgeopt.common.errors import require

Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The default `Progress`: reports nothing."""


def thread_count(jobs: int | None) -> int:
    """Threads to use: `jobs`, or every core that this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if jobs is None:
        return cores or 1
    require(1 <= jobs <= 1024, f"jobs must be between 1 and 1024, not {jobs}")
    return int(jobs)


def threads_per_task(tasks: Sequence[object], jobs: int | None) -> int:
    """Threads for a kernel inside one task: those that the tasks themselves leave idle."""
    return max(thread_count(jobs) // len(tasks), 1)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = no_progress,
    stage: str = "",
) -> list[Result]:
    """Results in the order of `tasks`, from `executor` or else from local threads."""
    pool = executor or ThreadPoolExecutor(thread_count(jobs))
    futures = []
    try:
        for task in tasks:
            futures.append(pool.submit(function, task))
        results = []
        progress(stage, 0, len(futures))
        for future in futures:
            results.append(future.result())
            progress(stage, len(results), len(futures))
        return results
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def run_in_turn(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    executor: Executor | None,
    progress: Progress,
    stage: str,
) -> list[Result]:
    """For long tasks that use threads themselves: on `executor`, or else here, one by one."""
    if executor is not None and tasks:
        return run_tasks(function, tasks, executor=executor, progress=progress, stage=stage)
    results: list[Result] = []
    for task in tasks:
        progress(stage, len(results), len(tasks))
        results.append(function(task))
        progress(stage, len(results), len(tasks))
    return results
