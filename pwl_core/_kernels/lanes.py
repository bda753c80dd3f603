"""Eight numbers that a kernel treats as one.

A value of the type `Lanes` holds one float for each of eight cells, words or matrices, and
arithmetic on it becomes vector instructions on any processor. A kernel then reads like the
scalar formula. A comparison gives a `Mask`, an integer with one bit for each lane.
"""

from typing import TYPE_CHECKING

from . import COMPILED
from .plain_lanes import *  # noqa: F403

if COMPILED and not TYPE_CHECKING:
    from .vector_lanes import *  # noqa: F403
