"""What every result offers in a notebook: named tables, plots and a short summary.

A result knows nothing of how it is shown. `reports/views` does, and is loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes


class Views:
    """The part of a result that shows it."""

    @property
    def table_names(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return tuple(self._view().tables)

    @property
    def plot_names(self) -> tuple[str, ...]:
        """The names that `plot` takes."""
        return tuple(self._view().plots)

    def table(self, name: str | None = None) -> "pl.DataFrame":
        """One of the result's tables, as a Polars frame.

        Parameters
        ----------
        name : str, optional
            One of `table_names`. Left out, it is the first.
        """
        return self._view().table(name)

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the result's plots, and return the Matplotlib axes that hold it.

        Parameters
        ----------
        name : str, optional
            One of `plot_names`. Left out, it is the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, pyplot makes a new figure.
        """
        return self._view().plot(name, ax)

    def _repr_html_(self) -> str:
        return self._view().html()

    def _view(self) -> Any:
        return import_module("bridgeopt.reports.view_of").view_of(self)
