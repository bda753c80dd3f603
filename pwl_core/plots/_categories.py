"""What the pictures share: a colour for each word, cells by category, and a legend."""

import math
import string
from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.typing import ColorType

from pwl_core.maps import Map
from pwl_core.plots._plane import Plane
from pwl_core.plots.style import COLORS, period_color, word_color
from pwl_core.words import expand_word

# Colour means a periodic orbit; grey means only that a simulation did not find one.
ESCAPE, OTHER, CHAOS = "#F0F0F0", "#C2C2C2", "#484848"

Category = tuple[np.ndarray, ColorType, str]


def palette_of(
    shown: Sequence[str], scanned: Sequence[str], colors: Mapping[str, ColorType]
) -> dict[str, ColorType]:
    """Give each word a colour that no other word has, unless the user says otherwise."""
    palette = {expand_word(word, string.ascii_uppercase): color for word, color in colors.items()}
    if unknown := [word for word in palette if word not in scanned]:
        raise ValueError(f"colors names {unknown[0]!r}, which is not a word of the scan")
    for word in shown:
        if word not in palette and word_color(word) not in palette.values():
            palette[word] = word_color(word)
    waiting = [word for word in shown if word not in palette]
    spare: list[ColorType] = [
        c for c in map(period_color, range(16, 0, -1)) if c not in palette.values()
    ]
    spare += map(mpl.colormaps["turbo"], np.linspace(0.05, 0.95, len(waiting)))
    return palette | dict(zip(waiting, spare, strict=False))


def paint(ax: Axes, plane: Plane, categories: Sequence[Category]) -> None:
    """Draw each (cells, colour, label), and give each that has a cell a handle for the legend."""
    shown = [category for category in categories if category[0].any()]
    codes = np.zeros((len(plane.y.values), len(plane.x.values)), np.int32)
    for code, (cells, color, label) in enumerate(shown):
        codes[plane.orient(cells)] = code
        swatch = Rectangle((np.nan, np.nan), 0, 0, fc=color, ec=COLORS["border"], lw=0.4)
        swatch.set(label=label, in_layout=False)
        ax.add_artist(swatch)
    colors = ListedColormap([to_rgba(color) for _, color, _ in shown] or ["white"])
    norm = Normalize(-0.5, colors.N - 0.5)
    # As vector graphics, a PDF would hold one rectangle for each cell.
    ax.pcolormesh(plane.x.edges, plane.y.edges, codes, cmap=colors, norm=norm, rasterized=True)
    plane.frame(ax)


def hatch(ax: Axes, plane: Plane, cells: np.ndarray, dark: np.ndarray, label: str) -> None:
    """Hatch exactly these cells, in white where they are `dark`, by a box for each run in a row."""
    for own, ink, name in [(cells & ~dark, "black", label), (cells & dark, "white", "")]:
        rows, ends = np.nonzero(np.diff(plane.orient(own), axis=1, prepend=False, append=False))
        x, y = plane.x.edges[ends].reshape(-1, 2), plane.y.edges[rows[::2, None] + np.arange(2)]
        boxes = np.stack([x[:, [0, 1, 1, 0]], y[:, [0, 0, 1, 1]]], axis=-1)
        patch = PathPatch(Path.make_compound_path_from_polys(boxes), label=name, in_layout=False)
        patch.set(fill=False, hatch="/////", lw=0, ec=to_rgba(ink, 0.55), rasterized=True)
        if cells.any():
            ax.add_artist(patch)


def legend_beside(ax: Axes, title: str | None = None, handlelength: float = 1.2) -> None:
    """Put the legend to the right of a picture that has no empty corner."""
    entries = len(ax.get_legend_handles_labels()[1])
    ax.legend(
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        ncols=max(1, math.ceil(entries / 16)),
        alignment="left",
        frameon=False,
        borderaxespad=0,
        handlelength=handlelength,
        handletextpad=0.5,
        columnspacing=1,
    )


def same_family(one: Map, other: Map) -> bool:
    """Whether two results can share a picture."""
    return (one.table.rule, one.shape) == (other.table.rule, other.shape) and all(
        np.all(a == b) for a, b in zip(one.table.floats, other.table.floats, strict=True)
    )
