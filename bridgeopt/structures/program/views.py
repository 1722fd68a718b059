"""What a program offers besides its figures: tables, plots, and a planner to go on with."""

from importlib import import_module
from typing import Any

from bridgeopt.reports.result import Views
from bridgeopt.structures.question import Question


class ProgramViews(Views):
    """The part of `Program` that shows it, and plans on from it."""

    question: Question

    def planner(self, *, jobs: int | None = None) -> Any:
        """A `Planner` with all that this program was made from. Its `plan()` repeats the program.

        Parameters
        ----------
        jobs : int, optional
            Threads to use. Left out, every core is used.
        """
        return import_module("bridgeopt").Planner(**vars(self.question), jobs=jobs)
