import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import pwl_core as pwl
from pwl_core.dynamics._traps import trap
from pwl_core.dynamics.simulation import find_basins, sample_attractor, simulate

# Stable for every k, and the first few have basins large enough to sample.
MANY = pwl.NormalForm((Fraction(-55, 117), Fraction(4, 9)), (Fraction(-5, 2), Fraction(3, 2)))
MANY_WORDS = [f"(RLR)^{k} LR" for k in (1, 2, 3)]
DANGEROUS = pwl.NormalForm(left=(-0.3, 0.9), right=(-1.6, 0.9))


def iterate(f, x, steps):
    """Plain matrix products, which share nothing with the compiled loops."""
    left, right = (pwl.companion(tuple(map(float, side))) for side in (f.left, f.right))
    with np.errstate(all="ignore"):
        for _ in range(steps):
            x = np.where(x[..., :1] <= 0, x @ left.T, x @ right.T)
            x[..., 0] += f.mu
    return x


def test_skew_tent_maps_fall_into_their_known_classes():
    # With a > 1 the attractor is chaotic for b < -1, until the peak's image passes the fixed point.
    a, b = np.linspace(1.2, 3, 13), np.linspace(-5.03, -0.07, 31)[:, None]
    result = simulate(pwl.NormalForm((a,), (b,)), transient=30_000)  # Some leave very late.
    escapes = 1 + b < 1 / (1 - a)
    assert np.array_equal(result.escaped, escapes)
    assert np.array_equal(result.chaotic, ~escapes & (b < -1))
    assert np.array_equal(result.other, ~escapes & (b > -1))
    assert np.array_equal(np.isnan(result.exponent), escapes)
    assert min(result.escaped.sum(), result.chaotic.sum(), result.other.sum()) > 20


@pytest.mark.parametrize("N", [1, 2, 3, 12, 50])
def test_exponent_of_a_fixed_point_is_that_of_its_matrix(N):
    rho = (0.6, *np.random.default_rng(N).uniform(-0.1, 0.1, N - 1) / N)
    radius = np.abs(np.linalg.eigvals(pwl.companion(rho))).max()
    result = simulate(pwl.NormalForm(rho, rho))
    assert result.other
    assert result.exponent == pytest.approx(np.log(radius), abs=2e-3)


def test_exponent_of_a_cycle_is_that_of_its_word():
    f = pwl.NormalForm(left=(1.7, 1.4, 0.7), right=(-0.5, 1.4, 0.7))
    orbit = pwl.find_orbit(f, "L^4R")
    result = simulate(f, orbit.points[0] + 1e-6)
    assert result.exponent == pytest.approx(orbit.exponents[0], abs=1e-3)


@pytest.mark.parametrize("slope", [1.006, 1.008, 1.02, 1e200])
def test_escape_at_any_measurable_rate_is_not_taken_for_chaos(slope):
    assert simulate(pwl.NormalForm((slope,), (slope,))).escaped


def test_rotation_is_neither_chaos_nor_escape():
    rho = (np.linspace(-1.99, 1.99, 40), 1)
    assert simulate(pwl.NormalForm(rho, rho)).other.all()


def test_a_flat_piece_counts_only_if_the_attractor_visits_it():
    assert simulate(pwl.NormalForm((0,), (-3,))).exponent == -np.inf
    passing = simulate(pwl.NormalForm((0,), (0.5,)), (-1,))
    assert passing.exponent == pytest.approx(np.log(0.5))


def test_collapse_to_the_origin_at_mu_zero_is_not_chaos():
    result = simulate(pwl.NormalForm((3,), (0.1,), mu=0))
    assert result.other and np.isnan(result.exponent)


def test_the_size_of_mu_changes_no_fate():
    mu = np.array([1e-300, 1e-9, 1, 1e9, 1e307])
    result = simulate(pwl.NormalForm((1.5,), (np.array([[-0.5], [-1.5], [-4]]),), mu))
    assert result.other[0].all() and result.chaotic[1].all() and result.escaped[2].all()


def test_tiles_threads_and_masks_change_nothing():
    family = pwl.NormalForm((np.linspace(-2, 1.5, 60), 0.2), (np.linspace(-2, 1, 30)[:, None], 1.5))
    chosen = np.random.default_rng(1).random(family.shape) < 0.5
    whole, part = simulate(family, threads=1), simulate(family, where=chosen, threads=3)
    np.testing.assert_array_equal(part.exponent, np.where(chosen, whole.exponent, np.nan))
    assert np.array_equal(part.escaped * 1 + part.chaotic + part.other, chosen)


def test_memory_is_that_of_the_result():
    line = np.linspace(0, 0.5, 500)
    family = pwl.NormalForm((line, *[0] * 19), (line[:, None], *[0] * 19))
    simulate(DANGEROUS)
    tracemalloc.start()
    simulate(family, transient=0, steps=1, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * line.size**2 * 61 * 8  # A quarter of what all the rows would take.


@pytest.mark.parametrize("N", [1, 2, 5])
def test_samples_are_the_trajectory(N):
    rng = np.random.default_rng(N)
    left, right, start = rng.uniform(-0.8, 0.8, (3, N))
    mu = np.array([-3.0, 0.0, 0.7])
    samples = sample_attractor(pwl.NormalForm(left, right, mu), start, transient=4, keep=3)
    expected = [[iterate(pwl.NormalForm(left, right, m), start, t) for t in (4, 5, 6)] for m in mu]
    np.testing.assert_allclose(samples.points, expected, atol=1e-13)


def test_several_starts_find_several_fates_and_are_left_unchanged():
    family = pwl.NormalForm((2,), (0.5,), mu=np.array([1.0, 2, 4]))
    starts = np.array([-3.0, 1])[:, None, None]
    samples = sample_attractor(family, starts, keep=5)
    assert samples.escaped.tolist() == [[True, True, False], [False] * 3]
    assert np.isnan(samples.points[0, :2]).all()
    np.testing.assert_allclose(samples.points[1, :, -1, 0], [2, 4, 8])
    assert starts.ravel().tolist() == [-3, 1]


def test_basins_agree_with_long_plain_iteration():
    starts = np.random.default_rng(3).uniform(-2, 2, (1500, 2))
    basins = find_basins(MANY, MANY_WORDS, starts)
    ends = iterate(MANY, starts, 2500)
    assert np.array_equal(basins.escaped, ~(np.abs(ends).max(axis=1) < 1e12))
    for k, orbit in enumerate(basins.orbits):
        arrived = (np.abs(ends[:, None] - orbit.points).max(axis=2) < 1e-8).any(axis=1)
        assert arrived.any() and np.array_equal(basins.index == k, arrived)
    assert basins.other.any()


@pytest.mark.parametrize("word", [*MANY_WORDS, "(RLR)^8 LR"])
def test_the_corners_of_a_trap_follow_the_word_in_exact_arithmetic(word):
    orbit = pwl.find_orbit(MANY, word)
    _, (centre, *_), (radius, _) = trap(orbit)
    corners = centre + radius * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    x = np.frompyfunc(Fraction, 1, 1)(corners)
    for letter in orbit.word * 12:
        assert np.all((x[:, 0] > 0) == (letter == "R"))
        x = MANY(x)
    assert np.abs(x.astype(float) - centre).max() < radius


def test_a_basin_ends_at_the_unstable_fixed_point():
    x = np.linspace(-2, 2, 400)
    basins = find_basins(pwl.NormalForm((2,), (0.5,)), "R", (x,))
    assert np.array_equal(basins.index, np.where(x > -1, 0, -1))


def test_too_few_steps_leave_a_start_undecided():
    assert find_basins(DANGEROUS, "R", (50, 50), steps=1).other


def test_an_empty_family_gives_empty_results():
    family = pwl.NormalForm((np.empty(0),), (0.5,))
    assert simulate(family).exponent.shape == (0,)
    assert sample_attractor(family, keep=3).points.shape == (0, 3, 1)


HUGE = pwl.NormalForm((np.broadcast_to(0.5, (10**7, 10**7)),), (0.5,))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: simulate("f"), TypeError, "family must be a NormalForm"),
        (lambda: simulate(DANGEROUS, (0,)), ValueError, "start must have 2 coordinates"),
        (lambda: simulate(DANGEROUS, (0, np.nan)), ValueError, "start must be finite"),
        (lambda: simulate(DANGEROUS, steps=0), ValueError, "steps must be at least 1"),
        (lambda: simulate(DANGEROUS, steps=10**30), ValueError, "Take fewer steps"),
        (lambda: simulate(DANGEROUS, where=[1, 0]), TypeError, "where must hold booleans"),
        (lambda: simulate(DANGEROUS, bound=np.nan), ValueError, "bound must be above 1"),
        (lambda: simulate(HUGE), ValueError, "too large"),
        (lambda: sample_attractor(HUGE), ValueError, "too large"),
        (lambda: sample_attractor(DANGEROUS, keep=2.5), TypeError, "keep must be a whole"),
        (lambda: find_basins(HUGE, "R", (0,)), ValueError, "needs a single map"),
        (lambda: find_basins(DANGEROUS, "LRR", (0, 0)), ValueError, "LR² is unstable"),
        (lambda: find_basins(DANGEROUS, ["R", "RR"], (0, 0)), ValueError, "one cycle twice"),
        (lambda: find_basins(pwl.NormalForm((0.5,), (2,), 0), "L", (0,)), ValueError, "border"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
