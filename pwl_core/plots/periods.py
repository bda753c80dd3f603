"""Draw a period diagram."""

import collections
import itertools
from fractions import Fraction
from typing import Literal

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, to_rgb
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from pwl_core._support.checks import one_of
from pwl_core._support.spelling import in_order
from pwl_core.dynamics.periods import PeriodDiagram
from pwl_core.dynamics.simulation import Simulation, simulate
from pwl_core.maps import Map
from pwl_core.plots._categories import (
    CHAOS,
    ESCAPE,
    OTHER,
    Category,
    hatch,
    legend_beside,
    paint,
    palette_of,
    same_family,
)
from pwl_core.plots._plane import Plane, infer_plane
from pwl_core.plots.style import period_color
from pwl_core.words import abbreviate_word

__all__ = ["period_diagram"]

_OWN_COLORS = 16
_OWN_WORDS = 12
_LONG_PERIODS = LinearSegmentedColormap.from_list("long", ["#FFF3A0", "#FFC533", "#B86A00"])
_TITLES = {
    "period": "Least stable period",
    "word": "Shortest stable orbit",
    "rotation": "",
    "count": "Stable orbits",
}


def period_diagram(
    diagram: PeriodDiagram,
    ax: Axes | None = None,
    *,
    show: Literal["period", "word", "rotation", "count"] = "period",
    simulated: bool | Simulation = False,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    numbered: bool = True,
    legend: bool = True,
    hatched: bool = True,
) -> Axes:
    """Draw the stable orbits over a plane of parameters, and hatch where several coexist.

    Colours are results of the formulas, and greys are results of simulation. The cells are a
    bitmap, as sharp as the ``dpi`` of ``savefig``; the axes and text stay vector graphics.

    Parameters
    ----------
    diagram : PeriodDiagram
        What `pwl_core.period_diagram` returned, for a family with exactly two axes longer than 1.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    show : {"period", "word", "rotation", "count"}
        The period, the word or the rotation number of each cell's shortest stable orbit, or how
        many stable orbits it has. Periods past 16 go in bands, from yellow to brown. Of the words,
        the twelve that cover most have a colour each.
    simulated : bool or Simulation
        Whether to fill the cells that have no stable orbit with escape, chaos or "other". True
        runs `simulation.simulate` on them; pass its result to choose its settings.
    x, y : array_like, optional
        Coordinates for the axes, as in `regions`.
    numbered : bool
        Whether to write each number or word on its widest region, if there is room.
    legend : bool
        Whether to add a legend to the right. The handles are labelled either way, so
        ``ax.legend(...)`` puts one elsewhere. Rotation numbers get a colour bar.
    hatched : bool
        Whether to hatch the cells with several stable orbits, unless their count is shown.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    TypeError
        If `diagram` or `simulated` is not such a result.
    ValueError
        If the family is not a plane, or `simulated` is of another family.

    Examples
    --------
    >>> import pwl_core as pwl
    >>> from matplotlib.figure import Figure
    >>> family = pwl.NormalForm((np.linspace(0.1, 0.9, 9),), (np.linspace(-3, 0.5, 8)[:, None],))
    >>> diagram = pwl.period_diagram(family, ["R", "LR"])
    >>> ax = period_diagram(diagram, Figure().subplots(), simulated=True)
    >>> ax.get_legend_handles_labels()[1][:3]
    ['1', '2', 'chaos (simulated)']
    """
    if not isinstance(diagram, PeriodDiagram):
        raise TypeError(
            f"diagram must be what pwl_core.period_diagram returns, not {type(diagram).__name__}"
        )
    one_of("show", show, tuple(_TITLES))
    plane = infer_plane(diagram.family, x, y)
    count = np.asarray(diagram.count)
    blank = _blank_cells(diagram.family, count == 0, simulated)
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    if show == "rotation":
        paint(ax, plane, blank)
        found = _paint_rotations(ax, plane, diagram, legend)
    else:
        found = _counts(count) if show == "count" else _KINDS[show](diagram)
        paint(ax, plane, [*found, *blank])
    if hatched and show != "count":
        dark = np.any([count < 0, *(cells for cells, c, _ in found if _ink(c) == "white")], axis=0)
        hatch(ax, plane, count > 1, dark, "several orbits")
    if numbered:
        for cells, color, label in found:
            _write_on(ax, plane, plane.orient(cells), color, label)
    if legend and show != "rotation":
        legend_beside(ax, _TITLES[show])
    elif legend and ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderpad=0)
    return ax


def _periods(diagram: PeriodDiagram) -> list[Category]:
    values = np.asarray(diagram.period)
    present = np.unique(values[values > 0]).tolist()
    short = [period for period in present if period <= _OWN_COLORS]
    own: list[Category] = [(values == p, period_color(p), str(p)) for p in short]
    # The palette repeats, so longer periods take shades that it does not have.
    return own + _shades(values, present[len(short) :], 5, _LONG_PERIODS)


def _words(diagram: PeriodDiagram) -> list[Category]:
    words = np.asarray(diagram.shortest_word)
    sizes = collections.Counter(filter(None, words.ravel().tolist()))
    shown = in_order(word for word, _ in sizes.most_common(_OWN_WORDS))
    palette = palette_of(shown, shown, {})
    own: list[Category] = [(words == word, palette[word], _name(word)) for word in shown]
    others = np.logical_and.reduce([words != "", *(~cells for cells, _, _ in own)])
    return [*own, (others, _LONG_PERIODS(0.3), f"{len(sizes) - len(shown):,} other words")]


def _name(word: str) -> str:
    short = abbreviate_word(word)
    return short if len(short) <= 14 else f"{short[:8]}… ({len(word)})"


_KINDS = {"period": _periods, "word": _words}


def _counts(values: np.ndarray) -> list[Category]:
    blues = ListedColormap(mpl.colormaps["YlGnBu"](np.linspace(0.2, 1, 256)))
    return _shades(values, np.unique(values[values > 0]).tolist(), 8, blues)


def _shades(values: np.ndarray, present: list[int], most: int, ramp: Colormap) -> list[Category]:
    """A shade for each value present, or for bands of them that widen in a constant ratio."""
    groups = [[value] for value in present]
    if len(present) > most:
        edges = np.geomspace(present[0], present[-1], most + 1)[1:-1]
        bands = itertools.groupby(present, lambda value: edges.searchsorted(value))
        groups = [list(band) for _, band in bands]
    return [
        (
            (group[0] <= values) & (values <= group[-1]),
            tuple(color),
            f"{group[0]}–{group[-1]}" if len(group) > 1 else str(group[0]),
        )
        for group, color in zip(groups, ramp(np.linspace(0, 1, len(groups))), strict=True)
    ]


def _paint_rotations(ax: Axes, plane: Plane, diagram: PeriodDiagram, bar: bool) -> list[Category]:
    """Paint on a continuous scale, and return the widest tongues, to be named."""
    values, top = diagram.rotation_number, 1 if diagram.family.dimension == 1 else 0.5
    mesh = ax.pcolormesh(plane.x.edges, plane.y.edges, plane.orient(values), rasterized=True)
    mesh.set(cmap="turbo", clim=(0, top))
    if bar:
        ticks = sorted({Fraction(m, n) for n in range(1, 6) for m in range(int(top * n) + 1)})
        colorbar = ax.figure.colorbar(
            mesh, ax.inset_axes((1.03, 0, 0.035, 1)), label="Rotation number"
        )
        colorbar.set_ticks(list(map(float, ticks)), labels=list(map(str, ticks)))
    present, sizes = np.unique(values[values >= 0], return_counts=True)
    return [
        (values == value, mesh.cmap(value / top), str(Fraction(value).limit_denominator()))
        for value in present[np.argsort(-sizes)[:_OWN_COLORS]].tolist()
    ]


def _blank_cells(family: Map, blank: np.ndarray, simulated: object) -> list[Category]:
    if isinstance(simulated, bool | np.bool_):
        if not simulated:
            return [(blank, "white", "none found")]
        # A plane that is being drawn fits in memory, even if its parameters are Dask arrays.
        simulated = simulate(family.from_table(family.table.in_memory()), where=blank)
    elif not isinstance(simulated, Simulation):
        raise TypeError(
            f"simulated must be a bool or what simulate returns, not {type(simulated).__name__}"
        )
    elif simulated.escaped.shape != blank.shape or not same_family(simulated.family, family):
        raise ValueError("simulated must be of the diagram's own family, with one start in a cell")
    return [
        (blank & simulated.chaotic, CHAOS, "chaos (simulated)"),
        (blank & simulated.other, OTHER, "other (simulated)"),
        (blank & simulated.escaped, ESCAPE, "escape (simulated)"),
        (blank & ~(simulated.chaotic | simulated.other | simulated.escaped), "white", "none found"),
    ]


def _write_on(ax: Axes, plane: Plane, cells: np.ndarray, color: ColorType, label: str) -> None:
    """Write `label` at the centre of the largest square of `cells`, if that has room for it."""
    rows, columns = (np.linspace(0, n - 1, 200).round().astype(int) for n in cells.shape)
    core, depth = cells[np.ix_(rows, columns)], 0
    while (smaller := _erode(_erode(core).T).T).any():
        core, depth = smaller, depth + 1
    if depth >= 1 + len(label):
        inside = np.argwhere(core)
        row, column = inside[len(inside) // 2]
        ink = _ink(color)
        at = plane.x.values[columns[column]], plane.y.values[rows[row]]
        text = ax.text(*at, label, color=ink, ha="center", va="center_baseline", size=8)
        text.set(clip_on=True, bbox={"fc": color, "lw": 0, "pad": 1})  # Clear of any hatching.


def _ink(color: ColorType) -> str:
    return "black" if np.dot(to_rgb(color), (0.3, 0.59, 0.11)) > 0.5 else "white"


def _erode(cells: np.ndarray) -> np.ndarray:
    return np.pad(cells[:-2] & cells[1:-1] & cells[2:], ((1, 1), (0, 0)))
