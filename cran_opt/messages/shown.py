"""How an object shows itself. This is the one place that imports upward, and only once a report is asked for."""

import os
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def views() -> ModuleType:
    from cran_opt.report import views

    return views


class Shown:
    """Gives a table in a notebook, and a plot."""

    def plot(self, ax: "Axes | None" = None, what: str | None = None) -> "Axes":
        """Draw this on the Matplotlib axes `ax`, or on new ones, and return the axes.

        Args:
            ax: Where to draw.
            what: The quantity, by default the first that fits. docs/notebooks.md lists them, and so does the error
                for an unknown one.
        """
        return views().plot(self, ax, what)

    def _repr_html_(self) -> str:
        return views().html(self)


class Reported(Shown):
    """Also prints as its report, and saves that as a page."""

    def save_report(
        self, path: str | os.PathLike[str], title: str | None = None, *, plots: str | os.PathLike[str] | None = None
    ) -> None:
        """Write one HTML page to `path`, headed by `title`. It needs no other file and no network.

        The folder `plots` also gets each figure as PDF, SVG and PNG, and its data as CSV.
        """
        views().save_page(self, path, title, plots)

    def __repr__(self) -> str:
        return views().text(self)
