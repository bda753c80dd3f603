"""Carry exact numbers to FLINT and back, and set the precision of its balls."""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
from flint import ctx, fmpq, fmpq_mat, fmpz

from pwl_core._support.types import Array

_lock = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at `bits` of precision, one thread at a time, since the setting is the process's."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def to_flint(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def to_fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def to_matrix(array: Array) -> fmpq_mat:
    return fmpq_mat(len(array), array.shape[1], list(map(to_flint, array.flat)))


def to_array(matrix: fmpq_mat) -> Array:
    entries = list(map(to_fraction, matrix.entries()))
    return np.array(entries, object).reshape(matrix.nrows(), matrix.ncols())


def common_denominator(row: Iterable[Fraction]) -> int:
    return math.lcm(*(int(x.denominator) for x in row))


def integers(row: Iterable[Fraction], scale: int) -> list[int]:
    """The row times a multiple of its `common_denominator`."""
    return [x.numerator * (scale // x.denominator) for x in row]


def nearest_float(numerator: fmpz, denominator: fmpz) -> float:
    """The quotient of two FLINT integers of any length, which may be infinite."""
    shift = max(0, min(numerator.bit_length(), denominator.bit_length()) - 128)
    try:
        return int(fmpz(numerator) >> shift) / int(denominator >> shift)
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf
