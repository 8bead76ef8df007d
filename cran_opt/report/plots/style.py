"""One look for every figure. Colour is never the only cue, so figures survive grey print and colour blindness."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator

from cran_opt.core.views import SUM_RATE
from cran_opt.system.shelter import muted

# The palette of Okabe and Ito, without its yellow, which fades on white.
BLACK, BLUE, VERMILION, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
ORANGE, PURPLE, SKY, GREY = "#E69F00", "#CC79A7", "#56B4E9", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">")
LINES = ("-", "--", "-.", ":")
COLOUR_MAP = "cividis"
PAGE_WIDTH, COLUMN_WIDTH = 7.16, 3.5  # inches, as in an IEEE paper; every figure has one of the two widths
PARTIAL, NO_VALUE = "mean leaves out unsolved runs", " (no value)"

_METHODS = {
    "exact": (BLACK, "o", "-"),
    "milp": (GREY, "+", "-"),
    "minlp": (GREY, "x", "-."),
    "brute": (GREY, "1", ":"),
    "relaxed": (GREY, ".", "--"),
    "conic": (SKY, "d", "--"),
    "conic:clarabel": (SKY, "d", "--"),
    "conic:ecos": (SKY, "p", "-."),
    "conic:scs": (SKY, "h", ":"),
    "dual": (PURPLE, "*", ":"),
    "round-ir": (BLUE, "s", "--"),
    "round-ra": (VERMILION, "^", "-."),
    "greedy-slicing": (GREEN, "D", ":"),
    "greedy-uniform": (ORANGE, "v", "--"),
    "round-robin": (BLUE, "s", ":"),
    "proportional-fair": (VERMILION, "^", "--"),
}
_SPARE_COLOURS = ("#882255", "#332288", "#999933", "#44AA99", "#AA4499")
_SPARE_MARKERS = ("H", "<", "X", ">", "P", "8")
_BOLD = {"linewidth": 2.2, "markeredgewidth": 1.4, "zorder": 1.9}  # it lies under the finer lines, so all show

_SETTINGS = {
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "font.size": 8,
    "grid.color": "#e3e3e3",
    "hatch.linewidth": 0.6,
    "image.cmap": COLOUR_MAP,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 2.6,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markeredgewidth": 0.8,
    "lines.markersize": 4.5,
    "lines.markerfacecolor": "none",
    "savefig.dpi": 200,
}


@contextmanager
def style() -> Iterator[None]:
    """Draw and save inside this block. It sets aside the user's matplotlibrc, and restores it afterwards."""
    # A label may be in a script that the font lacks.
    with muted("Glyph .* missing from"), matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(columns: int = 1, height: float = 2.6) -> Figure:
    """A figure for so many panels side by side. It needs no display, and pyplot does not hold on to it."""
    return Figure(figsize=(COLUMN_WIDTH if columns == 1 else PAGE_WIDTH, height), layout="constrained")


def drawn(subject: Any, *drawings: Callable[[Axes, Any], None], height: float = 2.4) -> Figure:
    """A figure with a panel for each of these drawings of `subject`."""
    figure = new_figure(len(drawings), height)
    for at, draw in enumerate(drawings, 1):
        draw(figure.add_subplot(1, len(drawings), at), subject)
    return with_legend(figure)


def with_legend(figure: Figure, only: Axes | None = None) -> Figure:
    """Add a strip with one legend for all the axes, or for `only` one, in as many columns as fit."""
    handles: dict[str, Any] = {}
    for axes in [only] if only else figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    for label in list(handles):
        handles.pop(label + NO_VALUE, None)
    if any(line.get_gid() == PARTIAL for axes in figure.axes for line in axes.lines):
        handles[f"filled: {PARTIAL}"] = Line2D([], [], color=BLACK, marker="o", markerfacecolor=BLACK, linestyle="none")
    for columns in range(min(len(handles), 4), 0, -1):
        legend = figure.legend(handles.values(), [*handles], loc="outside lower center", ncols=columns)
        if (box := legend.get_window_extent()).width <= figure.bbox.width or columns == 1:
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
            break
        legend.remove()
    return figure


def nested(look: Mapping[str, Any], k: int, count: int) -> dict[str, Any]:
    """The look of the k-th of `count` curves. Each is finer than the one before, so that equal curves all show."""
    left = 1 - k / (count - 1) if count > 1 else 0.3
    return {"markersize": 3.5 + 4 * left, "linewidth": 0.8 + 0.5 * left, **look}


def series_style(index: int) -> dict[str, Any]:
    """Keywords for `Axes.plot`, for the `index`-th of several curves that are not methods."""
    return _keywords(COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)], LINES[index % len(LINES)])


def method_styles(labels: Iterable[str], own: Container[str] | None = None) -> dict[str, dict[str, Any]]:
    """Keywords for `Axes.plot` by label. A built-in method looks the same in every figure; no two look alike.

    The user's `own` methods are boldest. By default they are those whose labels name no built-in method.
    """
    looks: dict[str, tuple[str, str, str]] = {}
    styles, spare = {}, 0
    for label in dict.fromkeys(labels):
        look = _METHODS.get(label) or _METHODS.get(label.partition(":")[0])
        bold = look is None if own is None else label in own
        if look is None or look in looks.values():
            colour, marker = _SPARE_COLOURS[spare % len(_SPARE_COLOURS)], _SPARE_MARKERS[spare % len(_SPARE_MARKERS)]
            look = colour, marker, LINES[spare % len(LINES)]
            spare += 1
        looks[label], styles[label] = look, _keywords(*look) | (_BOLD if bold else {})
    return styles


def plain_ticks(axis: Axis, ticks: Sequence[float]) -> None:
    """On a logarithmic axis, these ticks alone, and not as powers of ten."""
    axis.set(major_locator=FixedLocator(ticks), major_formatter="{x:g}", minor_locator=NullLocator())


def objective_title(name: str) -> str:
    """An axis's title for a model's `objective_name`."""
    return "Sum rate (Mbps)" if name == SUM_RATE else f"{name.capitalize()}\n(in the instance's units)"


def plain(text: object, most: int = 40) -> str:
    """Users' text as a label that shows as typed, cut to `most` characters.

    Matplotlib would read a pair of dollar signs as a formula, and leave a label that starts with "_" out of a legend.
    """
    label = "".join(character if character.isprintable() else " " for character in str(text))
    label = label if len(label) <= most else label[: most - 1] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def _keywords(colour: str, marker: str, line: str) -> dict[str, Any]:
    return {"color": colour, "marker": marker, "linestyle": line, "markerfacecolor": "none"}
