import mpmath
import numpy as np
import pytest
from mpmath import mpf

import betcast as bc


def norm(p):
    return mpmath.sqrt(p * p + (1 - p) ** 2)


LOSSES = {
    bc.Brier(): lambda p, y: (p - y) ** 2,
    bc.Logarithmic(): lambda p, y: -mpmath.log(abs(1 - y - p)),
    bc.Spherical(): lambda p, y: 1 - abs(1 - y - p) / norm(p),
}
DENSITIES = {
    bc.Brier(): lambda t: 2 + 0 * t,
    bc.Logarithmic(): lambda t: 1 / (t * (1 - t)),
    bc.Spherical(): lambda t: (2 * t * t - 2 * t + 1) ** -1.5,
}
PAIRS = [
    (0.2, 0.7),
    (0.9, 0.05),
    (0.3, 0.3 + 1e-15),
    (0.3, 0.3 - 1e-9),
    (0.5, float(np.nextafter(0.5, 1))),
    (1e-12, 3e-12),
    (1e-200, 1.5e-200),
    (1e-320, 0.5),
    (1 - 1e-12, 1 - 3e-12),
    (1e-9, 1 - 1e-9),
]


class Cubic(bc.Score):
    """Its mixing density is 6θ."""

    def loss(self, forecast, outcome):
        return 2 * forecast**3 + outcome * (1 - 3 * forecast**2)


@pytest.mark.parametrize("score", LOSSES, ids=repr)
@pytest.mark.parametrize(("p", "q"), PAIRS)
def test_boundary_and_loss_against_mpmath(score, p, q):
    with mpmath.workdps(800):
        d0, d1 = (LOSSES[score](mpf(p), y) - LOSSES[score](mpf(q), y) for y in (0, 1))
        exact, losses = float(d0 / (d0 - d1)), [float(LOSSES[score](mpf(p), y)) for y in (0, 1)]
    kappa = score.boundary(p, q)
    assert kappa == pytest.approx(exact, rel=2e-15, abs=0)
    assert min(p, q) <= kappa <= max(p, q)
    assert score.loss(p, [0, 1]) == pytest.approx(losses, rel=1e-14, abs=1e-300)


@pytest.mark.parametrize("score", DENSITIES, ids=repr)
def test_boundary_is_the_mean_of_the_mixing_measure(score):
    density, mixture = DENSITIES[score], bc.MixtureScore(DENSITIES[score])
    for p, q in PAIRS[:4] + PAIRS[5:6]:
        with mpmath.workdps(40):
            mean = mpmath.quad(lambda t: t * density(t), [p, q]) / mpmath.quad(density, [p, q])
        assert score.boundary(p, q) == pytest.approx(float(mean), rel=1e-13, abs=0)
        assert mixture.boundary(p, q) == pytest.approx(float(mean), rel=1e-11, abs=0)


@pytest.mark.parametrize("score", DENSITIES, ids=repr)
def test_mixture_of_a_density_is_the_named_score_up_to_0_and_1(score):
    mixture, grid = bc.MixtureScore(DENSITIES[score]), np.array([0, 1e-6, 0.3, 0.5, 0.999, 1])
    for y in (0, 1):
        assert mixture.loss(grid, y) == pytest.approx(score.loss(grid, y), rel=1e-9)
    p, q = np.meshgrid(grid, grid)
    p, q = p[p != q], q[p != q]
    assert mixture.boundary(p, q) == pytest.approx(score.boundary(p, q), rel=1e-9, nan_ok=True)


def test_density_with_jumps_or_for_one_number_at_a_time():
    window = bc.MixtureScore(lambda t: 1.0 if 0.2137 < t < 0.61 else 0.0)
    assert window.boundary([0.1, 0.5, 0.0], [0.5, 0.9, 1.0]) == pytest.approx(
        [(0.2137 + 0.5) / 2, 0.555, (0.2137 + 0.61) / 2], abs=1e-12
    )
    assert np.isnan(window.boundary(0.7, 0.9))


@pytest.mark.parametrize("offset", np.linspace(0, 1, 12))
def test_a_jump_is_found_anywhere_in_a_panel(offset):
    jump = (200 + offset) / 512
    score = bc.MixtureScore(lambda t: t > jump)
    assert score.boundary(0.1, 0.5) == pytest.approx((jump + 0.5) / 2, abs=1e-12)


def test_density_with_integrable_poles():
    arcsine = bc.MixtureScore(lambda t: (t * (1 - t)) ** -0.5)
    assert arcsine.loss([1, 0], [0, 1]) == pytest.approx(np.pi / 2, rel=1e-7)


def test_atoms_are_a_sum_of_elementary_scores():
    atoms, weights, p = [0.7, 0.25, 0.5], [2, 1, 0.5], np.linspace(0, 1, 21)
    mixture = bc.MixtureScore(atoms=atoms, weights=weights)
    for y in (0, 1):
        parts = sum(w * bc.Elementary(a).loss(p, y) for a, w in zip(atoms, weights, strict=True))
        assert mixture.loss(p, y) == pytest.approx(parts)
    assert mixture.boundary(0.25, 0.7) == pytest.approx((0.25 + 0.25) / 1.5)


def test_elementary_score_is_the_papers_and_its_interval_is_half_open():
    score = bc.Elementary(0.4)
    assert score.loss([0.5, 0.4, 0.4, 0.5], [0, 0, 1, 1]) == pytest.approx([0.4, 0, 0.6, 0])
    kappa = score.boundary([0.4, 0.2, 0.6, 0.5], [0.6, 0.4, 0.4, 0.9])
    assert kappa == pytest.approx([0.4, np.nan, 0.4, np.nan], nan_ok=True)


def test_log_score_takes_limits_at_0_and_1():
    kappa = bc.Logarithmic().boundary([0, 0.3, 1, 0.3, 0, -0.0], [0.3, 0, 0.3, 1, 1, 0.3])
    assert kappa == pytest.approx([0, 0, 1, 1, np.nan, 0], nan_ok=True)


def test_a_subclass_gets_its_boundary_for_free():
    p, q = np.array([0.2, 0.9, 0.0, 0.3]), np.array([0.7, 0.1, 1.0, 0.3 + 1e-9])
    exact = 2 / 3 * (p * p + p * q + q * q) / (p + q)
    assert Cubic().boundary(p, q) == pytest.approx(exact, abs=1e-9)
    assert 0.3 <= Cubic().boundary(0.3, 0.3 + 1e-15) <= 0.3 + 1e-15


def test_a_subclass_with_infinite_losses_takes_the_same_limits():
    class Log(bc.Score):
        def loss(self, forecast, outcome):
            return -np.log(abs(1 - outcome - forecast))

    p, q = [0, 0.3, 1, 0.3, 0], [0.3, 0, 0.3, 1, 1]
    assert Log().boundary(p, q) == pytest.approx([0, 0, 1, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "loss",
    [lambda p, y: abs(p - y), lambda p, y: -((p - y) ** 2), lambda p, y: p + 0 * y],
    ids=["absolute error", "a reward", "blind to the outcome"],
)
def test_a_visibly_improper_score_is_refused_by_row(loss):
    score = type("Bad", (bc.Score,), {"loss": lambda self, p, y: loss(p, y)})()
    with pytest.raises(ValueError, match=r"improper.* at row 1; use a proper score"):
        bc.compare(outcomes=[1, 0], benchmark=[0.4, 0.1], challenger=[0.4, 0.3], score=score)


def test_an_overridden_boundary_outside_the_forecasts_is_refused():
    class Off(bc.Brier):
        def boundary(self, benchmark, challenger):
            return np.full(len(benchmark), 0.01)

    with pytest.raises(ValueError, match="improper"):
        bc.compare(outcomes=[1], benchmark=0.2, challenger=0.4, score=Off())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either density"),
        ({"density": np.sqrt, "atoms": [0.5]}, "either density"),
        ({"atoms": [0.5, 1.0]}, r"atoms\[1\]"),
        ({"atoms": [0.5], "weights": [-1]}, r"weights\[0\]"),
        ({"atoms": [0.5], "weights": [1, 2]}, "one entry per atom"),
        ({"density": lambda t: t - 0.5}, "0 or more"),
        ({"density": lambda t: 0 * t}, "somewhere positive"),
    ],
)
def test_bad_mixture_scores(keywords, message):
    with pytest.raises(ValueError, match=message):
        bc.MixtureScore(**keywords)
