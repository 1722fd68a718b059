"""What work to do on bridges and culverts, when, and what a budget buys.

Start at `plan_program` for whole structures, and at `solve_facility` or `plan_network` for decks.
Each public name is listed in `__init__.pyi`, and is imported on first use for a quick start.
"""

import sys as _sys

from bridgeopt.common.release import __version__ as __version__

# A released example took public names from these modules, which have moved. Copies of it still run.
for _former in (
    "model.twenty_bridges",
    "schedule",
    "schedule.evaluation",
    "schedule.optimize",
    "schedule.policies",
):
    _sys.modules[f"{__name__}.{_former}"] = _sys.modules[__name__]


def _attach() -> None:
    import lazy_loader  # not before it is needed: the command must first listen for Ctrl-C

    attached = lazy_loader.attach_stub(__name__, __file__)
    globals().update(zip(("__getattr__", "__dir__", "__all__"), attached, strict=True))


def __getattr__(name: str) -> object:
    _attach()
    return globals()[name] if name == "__all__" else __getattr__(name)


def __dir__() -> list[str]:
    _attach()
    return __dir__()
