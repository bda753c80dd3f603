"""Draw the conditions of an orbit as labelled curves in a plane of parameters."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike, NDArray

from pwl_core._support import numbers
from pwl_core._support.checks import one_of
from pwl_core._support.extras import require
from pwl_core._support.types import Expression
from pwl_core.plots.style import COLORS

if TYPE_CHECKING:
    from pwl_core.symbolic.conditions import Condition, Conditions

__all__ = ["boundaries"]

_LOOKS: dict[str, dict[str, Any]] = {
    "border collision": {"color": COLORS["border"], "linestyle": "-"},
    "multiplier +1": {"color": COLORS["singular"], "linestyle": "-."},
    "multiplier -1": {"color": COLORS["unstable"], "linestyle": "--"},
    "complex pair": {"color": COLORS["neutral"], "linestyle": (0, (4, 1, 1, 1, 1, 1))},
}
_TAGS = {"multiplier +1": "$+1$", "multiplier -1": "$-1$", "complex pair": r"$e^{\pm i\theta}$"}


def boundaries(
    conditions: "Conditions",
    grid: Mapping[Expression, ArrayLike],
    ax: Axes | None = None,
    *,
    legend: bool = True,
    region: str = "stable",
    extend: bool = True,
) -> Axes:
    """Draw the boundary of each condition, bold where it is an edge of the stable region.

    A border collision is labelled with its point, as X₂, and the others with their multiplier.
    Auxiliary conditions are not drawn. Curves are traced in floating point on the grid.

    Parameters
    ----------
    conditions : Conditions
        What `pwl_core.symbolic.conditions.orbit_conditions` returned.
    grid : mapping of symbol to array
        The horizontal symbol and its values, then the vertical one and its values.
    ax : matplotlib.axes.Axes, optional
        Where to draw, such as over `regions`. By default, on a new figure.
    legend : bool
        Whether to add a legend. The lines are labelled either way.
    region : {"stable", "exists"}
        The region whose edges are bold. With "exists", only the conditions of existence are drawn.
    extend : bool
        Whether to draw the curves, thin, where they are no edge of the region.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    TypeError, ValueError
        If `grid` is not two symbols with monotonic values, or the conditions hold another symbol.

    Examples
    --------
    >>> import sympy
    >>> from matplotlib.figure import Figure
    >>> from pwl_core import NormalForm
    >>> from pwl_core.symbolic.conditions import orbit_conditions
    >>> a, b = sympy.symbols("a b")
    >>> found = orbit_conditions(NormalForm(left=(a,), right=(b,)), "LR")
    >>> grid = {a: np.linspace(-2, 2, 50), b: np.linspace(-4, 1, 50)}
    >>> boundaries(found, grid, Figure().subplots()).get_legend_handles_labels()[1]
    ['border collision', 'multiplier +1', 'multiplier −1']
    """
    sympy = require("sympy", extra="symbolic")
    from pwl_core.symbolic.conditions import Conditions

    if not isinstance(conditions, Conditions):
        raise TypeError(
            f"conditions must be what orbit_conditions returns, not {type(conditions).__name__}"
        )
    one_of("region", region, ("stable", "exists"))
    x, y = _read_grid(grid)
    if others := {s for c in conditions for s in c.expression.free_symbols} - set(grid):
        raise ValueError(f"grid has no values for {sorted(map(str, others))}")
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]

    traced = list(_trace(ax, conditions, list(grid), x, y, region, extend))
    named: set[str] = set()
    for condition, pieces, edges in traced:
        look = _LOOKS[condition.kind]
        for piece, edge in zip(pieces, edges, strict=True):
            label = "" if condition.kind in named else condition.kind.replace("-", "−")
            named.add(condition.kind)
            if extend:
                ax.plot(*piece.T, linewidth=0.8, label=label, **look)
            if edge.any():
                bold, label = np.where(edge, piece.T, np.nan), "" if extend else label
                ax.plot(*bold, linewidth=2.4, color=look["color"], zorder=3, label=label)

    # Each condition is labelled once, on its bold part if any, then wherever there is room.
    taken: list[NDArray] = []
    further = []
    for condition, pieces, edges in traced:
        main = max(range(len(pieces)), key=lambda k: (edges[k].sum(), len(pieces[k])))
        _tag(ax, condition, pieces[main][edges[main] | ~edges[main].any()], (x, y), taken, 0)
        further += [(condition, piece) for k, piece in enumerate(pieces) if k != main]
    for condition, piece in further:
        _tag(ax, condition, piece, (x, y), taken, 0.08)

    horizontal, vertical = (f"${sympy.latex(symbol)}$" for symbol in grid)
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xlabel=horizontal, ylabel=vertical)
    if legend and named:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _read_grid(grid: Mapping[Expression, ArrayLike]) -> list[NDArray]:
    if not isinstance(grid, Mapping) or not all(getattr(s, "is_Symbol", False) for s in grid):
        raise TypeError("grid must map SymPy symbols to their values, as in {a: xs, b: ys}")
    if len(grid) != 2:
        raise ValueError(f"grid must have two symbols, not {len(grid)}")
    axes = [np.squeeze(np.asarray(values, dtype=float)) for values in grid.values()]
    for symbol, values in zip(grid, axes, strict=True):
        usable = values.ndim == 1 and len(values) > 1 and np.isfinite(values).all()
        if not usable or not numbers.is_monotonic(values):
            raise ValueError(f"grid: the values of {symbol} must be finite and monotonic")
    return [np.sort(values) for values in axes]


def _trace(
    ax: Axes,
    conditions: "Conditions",
    symbols: list[Expression],
    x: NDArray,
    y: NDArray,
    region: str,
    extend: bool,
) -> Iterator[tuple["Condition", list[NDArray], list[NDArray]]]:
    """Each condition in view, the pieces of its curve, and where on them all the others hold."""
    sympy = require("sympy", extra="symbolic")

    def numeric(expression: Expression) -> Callable[..., NDArray]:
        function = sympy.lambdify(symbols, expression.evalf(17), "numpy")
        return np.errstate(all="ignore")(lambda x, y: function(x, y) + 0 * x * y)

    # The first condition of existence has the same boundary as the first of stability.
    listed = [*conditions.existence[1:], *conditions.stability[: 1 if region == "exists" else None]]
    # Where the orbit is stable the points' denominator is positive; on the edge it may be zero.
    denominator = conditions.stability[0].expression
    margins = [numeric(_margin(c, denominator)) for c in listed]
    for condition in (c for c in listed if not c.auxiliary):
        pieces, edges = [], []
        # Factor by factor, since a squared one does not change sign.
        for base in _bases(condition):
            others = [m for c, m in zip(listed, margins, strict=True) if base not in _bases(c)]
            for piece in _zeros(ax, x, y, numeric(base)(x, y[:, None])):
                signs = np.reshape([margin(*piece.T) for margin in others], (-1, len(piece)))
                # An orbit also exists where every margin, and so the denominator, is negative.
                edge = (signs >= 0).all(axis=0) | (signs <= 0).all(axis=0) & (region == "exists")
                cuts = np.flatnonzero(np.diff(edge) & (not extend)) + 1
                for part, own in zip(np.split(piece, cuts), np.split(edge, cuts), strict=True):
                    if extend or own.sum() > 2:
                        pieces.append(part)
                        edges.append(own)
        if pieces:
            yield condition, pieces, edges


def _margin(condition: "Condition", denominator: Expression) -> Expression:
    """An expression that is positive where the condition holds and the orbit is stable."""
    if condition.point is None:
        return condition.expression
    if not condition.inequality.is_Relational:
        return denominator * (1 if condition.inequality else -1)
    return denominator * condition.expression * (1 if condition.inequality.rel_op == ">" else -1)


def _bases(condition: "Condition") -> list[Expression]:
    """The factors of a boundary, without their powers and signs."""
    factors = condition.boundary.as_ordered_factors()
    bases = (f.base if f.is_Pow and f.exp.is_Integer and f.exp > 0 else f for f in factors)
    return [-base if base.could_extract_minus_sign() else base for base in bases]


def _zeros(ax: Axes, x: NDArray, y: NDArray, heights: NDArray) -> list[NDArray]:
    if not ((heights < 0).any() and (heights > 0).any()):
        return []
    contours = ax.contour(x, y, heights, levels=[0])
    contours.remove()
    return [piece for piece in contours.allsegs[0] if len(piece)]


def _tag(
    ax: Axes,
    condition: "Condition",
    curve: NDArray,
    axes: tuple[NDArray, ...],
    taken: list[NDArray],
    room: float,
) -> None:
    """Label the curve where it is farthest from its own ends, the frame and the other labels."""
    unit = np.column_stack(
        [np.interp(at, v, np.linspace(0, 1, len(v))) for at, v in zip(curve.T, axes, strict=True)]
    )
    distances = [np.hypot(*(unit - point).T) for point in [unit[0], unit[-1], *taken]]
    clearance = np.min([*distances, *(2 * unit.T), *(2 - 2 * unit.T)], axis=0)
    best = np.argmax(clearance)
    if clearance[best] < room:
        return
    taken.append(unit[best])
    ax.text(
        curve[best, 0],
        curve[best, 1],
        _TAGS.get(condition.kind, f"$X_{{{condition.point}}}$"),
        ha="center",
        va="center",
        path_effects=[withStroke(linewidth=4, foreground="white")],
        zorder=4,
        clip_on=True,
    )
