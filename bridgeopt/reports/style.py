"""One look for every plot, in the colour-blind-safe palette of Okabe and Ito."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#666666"

_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "savefig.dpi": 130,
    "text.parse_math": False,  # labels hold dollar signs and users' text
    "axes.formatter.useoffset": False,
}


@contextmanager
def new_figure(width: float = 6.4, height: float = 4.0) -> Iterator["Figure"]:
    """A figure, sized in inches, to draw and save inside the block. It needs no display."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    cycle = cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY])
    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": cycle}):
        yield Figure(figsize=(width, height), layout="constrained")
