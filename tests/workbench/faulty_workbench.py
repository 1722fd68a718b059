"""`bridgeopt`, but a budget of $777 plans until it is cancelled, and saving "fatal" is fatal."""

import os
import signal
import time

from bridgeopt.cli import main
from bridgeopt.structures.program.planning import Planner
from bridgeopt.workbench.recipe import Recipe

plan, write = Planner.plan, Recipe.write


def endless_plan(self, budget=None, **options):
    while budget == 777:
        options["progress"]("Endless", 1, 2)
        time.sleep(0.01)
    return plan(self, budget, **options)


def fatal_write(self, folder, name):
    if name == "fatal":
        os.kill(os.getpid(), signal.SIGKILL)
    write(self, folder, name)


Planner.plan, Recipe.write = endless_plan, fatal_write
main()
