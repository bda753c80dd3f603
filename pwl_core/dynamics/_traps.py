"""Boxes about a map's stable orbits that provably lie in their basins."""

from collections.abc import Iterable

import numpy as np

from pwl_core._kernels.simulation import trap_radius
from pwl_core._support import slips
from pwl_core._support.spelling import cycle_of, indices, read_words
from pwl_core._support.types import Floats
from pwl_core.dynamics._trajectories import frame
from pwl_core.dynamics.search import Orbits
from pwl_core.maps import Map
from pwl_core.orbits import Orbit, find_orbit
from pwl_core.words import abbreviate_word

#: An orbit's gaps to the borders, its points, and the half-widths of a box about the first.
Trap = tuple[Floats, Floats, Floats]


def trap_each(f: Map, words: str | Orbit | Iterable[str | Orbit]) -> dict[Orbit, Trap]:
    trapped, reasons = {}, []
    for orbit in _attractors(f, words):
        try:
            trapped[orbit] = trap(orbit)
        except ValueError as error:
            if not isinstance(words, Orbits):  # A search's list was not chosen word by word.
                raise
            reasons.append(str(error).removeprefix("words: "))
    if reasons:
        slips.warn(f"{len(reasons)} of the stable orbits will count as `other`: {reasons[0]}")
    return trapped


def _attractors(f: Map, words: str | Orbit | Iterable[str | Orbit]) -> tuple[Orbit, ...]:
    if isinstance(words, Orbits):
        words = [orbit for orbit in words if orbit.stable and orbit.attracting is not False]
    elif isinstance(words, str | Orbit):
        words = [words]
    elif isinstance(words, bytes | set | frozenset) or not isinstance(words, Iterable):
        raise TypeError(f"words must be a list of words or orbits, not {type(words).__name__}")
    given = list(words)
    names = [item.word if isinstance(item, Orbit) else item for item in given]
    spelled = read_words(names, f.letters) if given else ()
    if len(set(map(cycle_of, spelled))) < len(spelled):
        raise ValueError("words names one cycle twice: give each attractor once")
    orbits = tuple(find_orbit(f, word) for word in spelled)
    for item, orbit in zip(given, orbits, strict=True):
        if isinstance(item, Orbit) and item != orbit:
            name = abbreviate_word(item.word)
            raise ValueError(f"words: {name} is an orbit of another map. Give its word instead")
    return orbits


def trap(orbit: Orbit) -> Trap:
    name, table = abbreviate_word(orbit.word), orbit.f.table
    if orbit.points is None or not orbit.stable:
        raise ValueError(f"words: {name} is {orbit.status}, and only a stable orbit has a basin")
    if orbit.on_border:
        raise ValueError(f"words: {name} touches the border, so it may attract from one side only")
    rule, row, points = table.rule, np.array(table.floats), np.array(orbit.points)
    borders = table.borders()
    gaps = abs(points @ borders[:, :-1].T - borders[:, -1])
    scales = frame(table, row[None])[1][0]
    scales, word = scales / scales.max(), indices(orbit.word, rule.letters)
    periods = 1 + 2**27 // (len(word) * (rule.dimension * len(row) + 120))
    radius = trap_radius(row, rule.pieces, word, gaps, scales, periods)
    if not 0 < radius < np.inf:
        raise ValueError(f"words: {name} attracts too weakly for its basin to be simulated")
    return gaps, points, radius * scales
