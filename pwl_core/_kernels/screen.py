"""The quickest screen, for short words of a normal form with N ≤ 3: formula (9), letter by letter.

Along a word we carry the product P, the offset v of X ↦ PX + v, and their minors. Each minor has
its own recurrence, so Cramer's rule for (I − P)X = v subtracts no large products. The same
recurrences on absolute values give majorants (the names that start with w), and a value's
rounding error is at most a few roundoffs for each step, times its majorant. A verdict that this
bound does not settle is left UNKNOWN.

A letter is a mask of the lanes that are on the right, so the lanes may be words instead of cells.
"""

from typing import Any, NamedTuple

import numpy as np

from pwl_core._support.types import Bools, Bytes, Floats

from . import NO, PAPER, ROUNDOFF, STATUS, TIE, UNKNOWN, helper, inner, kernel
from .lanes import ALL, WIDTH, Axes, LaneArray, Lanes, Mask, load, room, spread, where

# _BYTES[mask] has 1 in byte i if the mask has bit i, and so stores eight verdicts at once.
_BYTES = np.unpackbits(np.arange(ALL + 1, dtype=np.uint8), bitorder="little").view(np.uint64)
# A word's totals are adj(I − P) v, then these: the ρ of P, and a majorant for them all.
_T, _S, _DET, _W = 3, 4, 5, 6
_Vector = tuple[Lanes, ...]
_Side = tuple[_Vector, _Vector]
# Numba compiles a function for each shape of tuple, and its length picks the branch.
_State = Any


class Packed(NamedTuple):
    """Words in an order in which each common prefix is multiplied once."""

    letters: Bytes  # Every word, end to end, as masks of the lanes on the right.
    starts: np.ndarray
    order: np.ndarray  # For each word, its row in the results.
    shared: np.ndarray  # For each word, the letters that it need not multiply again.
    kept: Bools  # For each letter, whether a later word resumes from there.


@inner
def _times(c: _Vector, x: _Vector, shift: Lanes | float) -> _Vector:
    """M x + shift·e₁, where c is the first column of M."""
    if len(c) == 2:
        return c[0] * x[0] + (x[1] + shift), c[1] * x[0]
    return c[0] * x[0] + (x[1] + shift), c[1] * x[0] + x[2], c[2] * x[0]


@inner
def _cofactors_times(c: _Vector, y: _Vector) -> _Vector:
    """(M a) × (M b), given y = a × b."""
    return c[2] * y[1], c[2] * y[2], y[0] - c[0] * y[1] - c[1] * y[2]


@inner
def _step_2d(side: _Side, state: _State) -> _State:
    """p0 and p1 are the columns of P, and u = adj(P) v. Adding −0.0 compiles to nothing."""
    (c, a), (p0, p1, v, u, w, (det, wu)) = side, state
    p0, p1, v = _times(c, p0, -0.0), _times(c, p1, -0.0), _times(c, v, 1.0)
    u, w = (p1[1] - c[1] * u[0], -p0[1] - c[1] * u[1]), _times(a, w, 1.0)
    return p0, p1, v, u, w, (-c[1] * det, a[1] * wu + w[1])


@inner
def _step_column(side: _Side, state: _State) -> _State:
    """In 3D: a column p of P, the same column q of its cofactors, r = p × v, and u = q · v."""
    c, (p, q, r, u) = side[0], state
    p, q = _times(c, p, -0.0), _cofactors_times(c, q)
    r = c[2] * r[1], c[2] * r[2] + p[2], (r[0] - p[1]) - c[0] * r[1] - c[1] * r[2]
    return p, q, r, c[2] * u + q[0]


@inner
def _step_rest(side: _Side, state: _State) -> _State:
    """In 3D: v and det P, and the majorants of p and v, of q and r, and of u and det P."""
    (c, a), (v, det, w, wq, wu) = side, state
    w = _times(a, w, 1.0)
    wq = a[2] * wq[1], a[2] * wq[2] + w[2], (wq[0] + w[1]) + a[0] * wq[1] + a[1] * wq[2]
    return _times(c, v, 1.0), c[2] * det, w, wq, a[2] * wu + wq[0]


@inner
def _step(side: _Side, state: _State) -> _State:
    """One more step on a side, which is the pair (c, |c|)."""
    if len(state) == 6:
        return _step_2d(side, state)
    if len(state) == 4:
        return _step_column(side, state)
    return _step_rest(side, state)


@inner
def _record(state: _State, j: int, totals: LaneArray, at: int) -> None:
    """Add one part's share to a word's totals. In 3D, adj(I − P) v = v + Σ e_j × r_j + u."""
    if len(state) == 6:
        p0, p1, v, u, w, (det, wu) = state
        totals[at, 0], totals[at, 1] = v[0] - u[0], v[1] - u[1]
        totals[at, _T], totals[at, _S], totals[at, _W] = p0[0] + p1[1], det, w[0] + w[1] + wu
    elif len(state) == 5:
        x, det, wp, wq, wu = state
        totals[at, 0], totals[at, 1], totals[at, 2], totals[at, _DET] = x[0], x[1], x[2], det
        totals[at, _W] = wu + (wp[0] + wp[1] + wp[2]) + (wq[0] + wq[1] + wq[2])
    else:
        p, q, r, s = state
        after, before = (j + 1) % 3, (j + 2) % 3
        totals[at, j] = totals[at, j] + s
        totals[at, after] = totals[at, after] - r[before]
        totals[at, before] = totals[at, before] + r[after]
        totals[at, _T] = totals[at, _T] + p[j] if j else p[j]
        totals[at, _S] = totals[at, _S] + q[j] if j else q[j]


@inner
def _walk(
    stack: LaneArray, j: int, sides: LaneArray, words: tuple[np.ndarray, ...], totals: LaneArray
) -> None:
    """Carry one part of the state through every word. It stays in registers while it can."""
    letters, starts, _, shared, kept = words
    state, depth = stack[0], np.uintp(0)
    for at in range(len(shared)):
        start, last = starts[at], starts[at + 1] - np.uintp(1)
        if shared[at] != depth:
            state = stack[shared[at]]
        k, depth = start + shared[at], last - start
        while k != last:
            state = _step(sides[letters[k]], state)
            if kept[k]:
                stack[k - start + np.uintp(1)] = state
            k += np.uintp(1)
        # The compiler drops the entries of this last step that are not recorded.
        _record(_step(sides[letters[last]], state), j, totals, at)


@helper
def _stack(empty_word: _State, depth: int) -> LaneArray:
    states = room((depth + 1,), empty_word)
    states[0] = empty_word
    return states


@helper
def _stacks(axes: Axes, depth: int) -> tuple[LaneArray, ...]:
    """Room for the state after each prefix. In 3D it is in four parts that fit in registers."""
    o, i = spread(0.0), spread(1.0)
    if len(axes) == 2:
        return (_stack(((i, o), (o, i), (o, o), (o, o), (i, i), (i, i)), depth),)
    x, y, z, none, ones = (i, o, o), (o, i, o), (o, o, i), (o, o, o), (i, i, i)
    return (
        _stack((none, i, ones, ones, i), depth),
        _stack((x, x, none, o), depth),
        _stack((y, y, none, o), depth),
        _stack((z, z, none, o), depth),
    )


@inner
def _multiply(
    stacks: tuple[LaneArray, ...],
    sides: LaneArray,
    words: tuple[np.ndarray, ...],
    totals: LaneArray,
) -> None:
    _walk(stacks[0], 0, sides, words, totals)
    if len(stacks) == 4:
        _walk(stacks[1], 0, sides, words, totals)
        _walk(stacks[2], 1, sides, words, totals)
        _walk(stacks[3], 2, sides, words, totals)


@inner
def _read(totals: LaneArray, at: int, axes: Axes) -> tuple[_Vector, _Vector, _Vector, Lanes]:
    """adj(I − P) v, a vector of ones, the ρ of P as in 3D, and det P."""
    x, y, T, S, one = totals[at, 0], totals[at, 1], totals[at, _T], totals[at, _S], spread(1.0)
    if len(axes) == 2:
        return (x, y), (one, one), (T, S, spread(0.0)), S
    return (x, y, totals[at, 2]), (one, one, one), (T, S, totals[at, _DET]), totals[at, _DET]


@inner
def _follow(
    sides: LaneArray,
    word: tuple[Bytes, np.uintp, np.uintp],
    X: _Vector,
    D: Lanes,
    w: _Vector,
    error: Lanes,
    turned: Mask,
) -> tuple[Mask, Mask]:
    """Iterate the point X/D: the lanes surely on the word's sides, and those surely off them.

    `error` bounds that of X and D, and w carries its growth. `turned` marks where D·μ < 0.
    """
    letters, k, stop = word
    on, off = ALL, 0
    while True:
        clear, wrong = abs(X[0]) > error * w[0], (X[0] > 0.0) ^ letters[k] ^ turned
        on, off = on & clear & ~wrong, off | (clear & wrong)
        c, a = sides[letters[k]]
        k += np.uintp(1)
        if off == ALL or k == stop:
            break
        X, w = _times(c, X, D), _times(a, w, 1.0)
    finite = abs(X[0]) < np.inf  # An overflow on the way stays in x₁.
    return on & finite, off & finite


@inner
def jury(rho: _Vector, det: Lanes, error: Lanes, slack: Lanes | float) -> tuple[Mask, Mask, Mask]:
    """The lanes surely stable, and those surely unstable, and those with |det| ≥ 1 − rounding."""
    T, S, Δ = rho
    at_one, at_minus_one = (1.0 + S) - (T + Δ), (1.0 + S) + (T + Δ)
    pair = (1.0 - Δ * Δ) - abs(S - T * Δ)
    pair_error = 2.0 * error * (1.0 + abs(Δ)) * (1.0 + abs(Δ))
    contracts = abs(det) < 1.0 - slack
    yes = (at_one > error) & (at_minus_one > error) & (pair > pair_error) & contracts
    no = (at_one < -error) | (at_minus_one < -error) | (pair < -pair_error)
    return yes, no | (abs(det) > 1.0 + slack), ALL ^ contracts


@inner
def record(
    verdicts: np.ndarray,
    at: int,
    exists: tuple[Mask, Mask],
    stable: tuple[Mask, Mask, Mask],
    strict: bool,
) -> Mask:
    """Store eight verdicts in each row, as one integer; return the lanes that are not YES or NO."""
    (on, off), (yes, no, tie) = exists, stable
    open_exists, open_stable = ALL ^ (on | off), ALL ^ ((on & yes) | off | no | tie)
    tie = tie & ~(off | no) if strict else tie & 0
    place, unknown = np.uintp(at), np.uint64(UNKNOWN)
    verdicts[0, place] = _BYTES[on] + unknown * _BYTES[open_exists]
    verdicts[1, place] = _BYTES[on & yes] + unknown * _BYTES[open_stable]
    if tie:
        verdicts[1, place] += np.uint64(TIE) * _BYTES[tie]
    return tie | open_exists | open_stable


@inner
def _side(parameters: Floats, at: int, letter: int, axes: Axes) -> _Side:
    """(c, |c|) for eight cells, on the right in the lanes that `letter` marks."""
    N = len(axes)
    a = where(letter, load(parameters, N, at), load(parameters, 0, at))
    b = where(letter, load(parameters, N + 1, at), load(parameters, 1, at))
    if len(axes) == 2:
        return (a, b), (abs(a), abs(b))
    c = where(letter, load(parameters, N + 2, at), load(parameters, 2, at))
    return (a, b, c), (abs(a), abs(b), abs(c))


@kernel
def screen(
    parameters: Floats,
    axes: Axes,
    N: int,
    words: tuple[np.ndarray, ...],
    question: int,
    verdicts: np.ndarray,
) -> bool:
    """`record` each word in each cell, word after word; return whether any is not YES or NO.

    The rows of `parameters` are the first columns of M_L and M_R, then the sign of μ. `axes` is
    (0, 1) or (0, 1, 2): its length picks the compiled dimension, and N = 1 is padded with δ = 0.
    `words` holds the fields of `Packed`.
    """
    letters, starts, order, shared, _ = words
    blocks = parameters.shape[1] // WIDTH
    stacks = _stacks(axes, int(np.intp(shared.max())))
    totals = room((len(order), _W + 1), spread(0.0))
    sides = room((ALL + 1,), _side(parameters, 0, 0, axes))
    pending: Mask = 0
    for block in range(blocks):
        # Only a single block can have words in its lanes; otherwise a letter is 0 or ALL.
        for letter in range(0, ALL + 1, ALL if parameters.shape[1] > WIDTH else 1):
            sides[letter] = _side(parameters, block * WIDTH, letter, axes)
        _multiply(stacks, sides, words, totals)
        mu = load(parameters, 2 * len(axes), block * WIDTH)
        moving, negative = abs(mu) > 0.0, mu < 0.0
        for at in range(len(order)):
            X, ones, rho, det = _read(totals, at, axes)
            # A step rounds a term at most six times, its parameter's own rounding included.
            slack = (6 * np.intp(starts[at + 1] - starts[at]) + 10) * ROUNDOFF
            majorant = 1.0 + totals[at, _W]
            error, D = slack * majorant, (1.0 + rho[1]) - (rho[0] + rho[2])
            bounded = majorant < 1e100
            sure = bounded & (abs(D) > error) & moving
            # The rounding of the steps from X adds less than the error in X itself.
            word, turned = (letters, starts[at], starts[at + 1]), (D < 0.0) ^ negative
            on, off = _follow(sides, word, X, D, ones, 2.0 * error, turned)
            on, off, place = on & sure, off & sure, np.intp(order[at]) * blocks + block
            if off == ALL:  # Most words are virtual in most cells.
                verdicts[0, np.uintp(place)] = verdicts[1, np.uintp(place)] = NO
                continue
            if question == PAPER:
                margin, tie = (rho[0] if N == 1 else det) - abs(rho[0] - 1.0), off & 0
                yes, no = margin > 2.0 * error, bounded & (margin < -2.0 * error)
            else:
                yes, no, tie = jury(rho, det, error, slack)
                no, tie = no & bounded, tie & bounded
            pending |= record(verdicts, place, (on, off), (yes, no, tie), question == STATUS)
    return pending != 0
