"""Follow many trajectories at once, and read the cycles that their itineraries repeat.

Nothing here is proved: these loops only propose words. A lane is one start in one cell. Eight
vectors of lanes take each step together, which hides the wait for a step's result, and makes the
sides of 64 trajectories one integer.
"""

import numpy as np

from pwl_core._support.types import Bools, Bytes, Floats, Indices

from . import inner, kernel
from . import words as rotations
from .lanes import ALL, WIDTH, LaneArray, Lanes, Mask, lane, load, room, spread, where

_VECTORS = 8
GROUP = _VECTORS * WIDTH
#: A tuple's length is known to the compiler, which then unrolls its loops. An array's is not.
_Axes = tuple[int, ...] | Indices
_Sides = tuple[tuple[int, ...], ...] | Indices


@inner
def _step_normal_form(own: LaneArray, N: int) -> Mask:
    """`own` holds a point, room for another, and the map. Return the lanes on the right."""
    first, carry = own[0], own[4 * N]
    right = first > 0.0
    for k in range(N):
        rest = own[k + 1] + carry if k + 1 < N else carry
        own[k], carry = where(right, own[3 * N + k], own[2 * N + k]) * first + rest, spread(-0.0)
    return right


@inner
def _dot(own: LaneArray, N: int, row: int, total: Lanes) -> Lanes:
    """Add a row of the table times the second point."""
    for k in range(N):
        total = total + own[2 * N + row * (N + 1) + k] * own[N + k]
    return total


@inner
def _step_pieces(own: LaneArray, N: int, sides: _Sides, above: Bytes, v: int) -> None:
    """The last piece whose borders a point is above is its own."""
    pieces, borders = len(sides), len(sides[0])
    for k in range(N):
        own[N + k] = own[k]
    for piece in range(pieces):
        inside: Mask = ALL
        for j in range(borders if piece else 0):
            if pieces == 2 or sides[piece][j] > 0:
                row = pieces * N + j
                mask = _dot(own, N, row, spread(-0.0)) > own[3 * N + row * (N + 1)]
                above[j, v], inside = mask, inside & mask
        for k in range(N):
            row = piece * N + k
            own[k] = where(inside, _dot(own, N, row, own[3 * N + row * (N + 1)]), own[k])


@inner
def _step(own: LaneArray, N: int, sides: _Sides | None, above: Bytes, v: int) -> None:
    if sides is None:
        above[0, v] = _step_normal_form(own, N)
    else:
        _step_pieces(own, N, sides, above, v)


@inner
def _four_steps(own: LaneArray, N: int, sides: _Sides | None, above: Bytes, t: int, v: int) -> None:
    """Between these steps the point can stay in registers. Before t = 0 no record is needed."""
    if sides is None and t < 0:
        for _ in range(4):
            _step_normal_form(own, N)
    else:
        for k in range(4):
            _step(own, N, sides, above[max(t, 0) + k], v)


@inner
def _gather(
    source: Floats, columns: Indices, first: int, buffer: Floats, into: LaneArray, at: int
) -> None:
    """A group's columns, as lanes. The last column is repeated to fill the last group."""
    for row in range(len(source)):
        for i in range(GROUP):
            buffer[0, i] = source[row, columns[min(first + i, len(columns) - 1)]]
        for v in range(_VECTORS):
            into[v, at + row] = load(buffer, 0, v * WIDTH)


@kernel
def advance(
    parameters: Floats,
    axes: _Axes,
    sides: _Sides | None,
    cells: Indices,
    points: Floats,
    which: Indices,
    steps: int,
    above: Bytes,
) -> Bools:
    """Move points[:, which[i]] on by `steps` steps of the map in cells[i]; say if it is finite.

    A normal form has no `sides`. above[group, t, j] gets a bit for each lane that was above
    border j, over the last steps. Both numbers of steps are multiples of four.
    """
    N, window, buffer = len(axes), above.shape[1], np.empty((1, GROUP))
    own, finite = (
        room((_VECTORS, 2 * N + len(parameters)), spread(0.0)),
        np.ones(len(cells), np.bool_),
    )
    for group in range(len(above)):
        first = group * GROUP
        _gather(points, which, first, buffer, own, 0)
        _gather(parameters, cells, first, buffer, own, 2 * N)
        _steps(own, axes, sides, above[group], window - steps)
        for i in range(min(GROUP, len(cells) - first)):
            for k in range(N):
                points[k, which[first + i]] = x = lane(own[i // WIDTH, k], i % WIDTH)
                finite[first + i] &= abs(x) < np.inf
    return finite


@inner
def _steps(own: LaneArray, axes: _Axes, sides: _Sides | None, above: Bytes, start: int) -> None:
    for t in range(start, len(above), 4):
        for v in range(_VECTORS):
            _four_steps(own[v], len(axes), sides, above, t, v)


@inner
def _repeating(history: np.ndarray, lag: int, asked: np.uint64) -> np.uint64:
    """Those of the lanes asked whose history equals itself `lag` entries earlier."""
    t, back, one = np.uintp(len(history)), np.uintp(lag), np.uintp(1)
    while asked and t > back:
        for _ in range(8):  # The compiler unrolls this, and one test serves eight entries.
            t = max(t - one, back)
            asked &= ~(history[t] ^ history[t - back])
    return asked


@kernel
def read_cycles(above: Bytes, radix: int, periods: Indices, words: Bytes) -> None:
    """Where a lane's record has a period that fits a row of `words`: the least, and one turn.

    A piece's number has a digit for each border, in this radix. Other periods are left at 0.
    """
    borders, one = above.shape[2], np.uint64(1)
    histories = above.reshape(len(above), -1).view(np.uint64)
    for group in range(len(above)):
        first, history, asked = group * GROUP, histories[group], ~np.uint64(0)
        asked >>= np.uint64(max(0, first + GROUP - len(periods)))
        for period in range(1, words.shape[1] + 1):
            settled = _repeating(history, period * borders, asked)
            asked ^= settled
            while settled:
                own = settled & ~(settled - one)  # The lowest bit, whose place a float can tell.
                i, settled = first + (np.float64(own).view(np.int64) >> 52) - 1023, settled ^ own
                periods[i], word = period, words[i]
                for t in range(period):
                    word[t] = history[np.uintp(t * borders)] & own != 0
                for j in range(1, borders):
                    for t in range(period):
                        word[t] = radix * word[t] + (history[t * borders + j] & own != 0)


@kernel
def name_cycles(words: Bytes, periods: Indices, letters: Bytes) -> tuple[Indices, Bytes]:
    """The distinct cycles, as lines of text in their first rotations, and the line of each row.

    Cycles are told apart by a hash. A clash would lose a proposal, and do no other harm.
    """
    size = 2 * len(periods) + 1
    hashes, lines = np.zeros(size, np.uint64), np.empty(size, np.intp)
    which, twice = np.full(len(periods), -1), np.empty(2 * words.shape[1], np.uint8)
    text, count, end = np.empty(words.size + len(words), np.uint8), 0, 0
    for row, period in enumerate(periods):
        if period < 1:
            continue
        for t in range(period):
            twice[t] = twice[np.uintp(period + t)] = letters[words[row, t]]
        best = rotations.first_start(twice, period)
        if best < 0:
            continue
        code = np.uint64(period)
        for t in range(period):
            text[np.uintp(end + t)] = letter = twice[np.uintp(best + t)]
            code = (code ^ np.uint64(letter)) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.intp((code >> np.uint64(32)) * np.uint64(size) >> np.uint64(32))
        while hashes[slot] and hashes[slot] != code:
            slot = (slot + 1) % size
        if not hashes[slot]:
            hashes[slot], lines[slot], text[end + period] = code, count, 10
            count, end = count + 1, end + period + 1
        which[row] = lines[slot]
    return which, text[:end]


@kernel
def partners(words: Bytes, periods: Indices, lower: Bytes, upper: Bytes) -> None:
    """The lesser and the greater letters of each word and the rotation of it that differs least.

    That rotation takes each point of a rotational word to the next one round the circle. So the
    two results are the words with one point more, and one fewer, on the first piece.
    """
    twice = np.empty(2 * words.shape[1], np.uint8)
    for row, period in enumerate(periods):
        for t in range(period):
            twice[t] = twice[period + t] = words[row, t]
        fewest, best = period + 1, 0
        for shift in range(1, period // 2 + 1):
            t, differences = 0, 0
            while t < period and differences < fewest:
                t, differences = t + 1, differences + (twice[t] != twice[t + shift])
            if differences < fewest:
                fewest, best = differences, shift
        for t in range(period):
            lower[row, t] = min(twice[t], twice[t + best])
            upper[row, t] = max(twice[t], twice[t + best])
