import numpy as np
import pytest
from scipy import optimize

import gpulp
from gpulp import simulate
from gpulp.kernels.philox import Streams
from gpulp.models.foreshocks import foreshock_score
from gpulp.models.nulls.precursory import Precursors, Reordered, smoothed
from tests.calibration import measure
from tests.catalog.test_real_files import NSHM
from tests.studies.examples import run

ALL = {"before": 1e9, "min_magnitude": 5}


def test_the_31_events_before_loma_prieta(catalogs):
    events = gpulp.read_catalog(catalogs / "nshm2008_wus_undeclustered.txt", columns=NSHM)
    region = {
        "box": (36.5, 39.5, -123.5, -121),
        "after": "1940",
        "before": "1989-10-17",
        "min_magnitude": 5,
    }
    found = gpulp.precursors(
        events, lead=(0.01, 15), m=(0.05, 1), omega=(2, 20), realizations=50, **region
    )
    assert found.sizes["event"] == 31
    assert found["lppl_sse"] == pytest.approx(0.014469, abs=1e-6)
    assert [found["lppl_m"], found["lppl_omega"]] == pytest.approx([0.249, 10.46], abs=5e-3)
    assert "tc on its upper bound" in found.attrs["lines"][-2]
    assert "no prediction" in found.attrs["lines"][-1]


def test_smoothing_is_the_papers_repeated_average():
    values = expected = np.cumsum(np.random.default_rng(0).exponential(size=30))
    for _ in range(50):
        expected = np.concatenate(
            [expected[:1], np.convolve(expected, np.ones(3) / 3, "valid"), expected[-1:]]
        )
    np.testing.assert_allclose(smoothed(values, 50), expected, atol=0.02)


def test_reordering_keeps_the_ranks_of_the_magnitudes(backend):
    t, sizes = np.arange(20.0), np.random.default_rng(0).uniform(5, 7, 20)
    null = Reordered(Precursors(days=t, magnitude=sizes, t=t, lead=(1, 2)))
    drawn = backend.fetch(null.simulate(Streams.of(backend, 0, slice(0, 5))).arrays)
    assert (np.argsort(drawn["magnitude"]) == np.argsort(sizes)).all()
    assert (np.diff(drawn["days"]) > 0).all()


@pytest.mark.parametrize("null", ["etas", "smoothed"])
def test_the_other_nulls_agree_across_back_ends(null, standin):
    device, host = (
        run("precursors", null=null, realizations=3, backend=b) for b in ("cupy", "numba")
    )
    for name in ("null_gain", "null_contrast"):
        assert np.isfinite(host[name]).all()
        np.testing.assert_allclose(device[name], host[name], rtol=1e-2)


def test_the_score_matches_a_direct_fit(backend):
    """SciPy maximises the plain likelihood, and the score is summed and integrated directly."""
    random = np.random.default_rng(0)
    parents = 1000 * (1 - random.uniform(size=40) ** 2)
    t = np.sort(np.concatenate([[0, 1000], parents, parents[:25] + random.exponential(0.02, 25)]))
    t, omega, tc = t[t <= 1000], np.array([3.0, 7.0]), 1020.0
    m, inner = random.exponential(0.43, t.size), t[1:-1]
    found = foreshock_score(
        backend,
        backend.asarray([t]),
        backend.asarray([m]),
        duration=1000,
        leads=np.array([0.02]),
        omega=omega,
    )

    lag, productivity = inner[:, None] - t, 10 ** (0.5 * m)
    g = (
        (lag > 0)
        / (np.abs(lag) + 0.01)
        @ productivity
        / (np.log1p((1000 - t) / 0.01) @ productivity)
    )

    def background(at, share, exponent):
        return share * exponent * (tc - at) ** (exponent - 1) / (tc**exponent - 20**exponent)

    best = optimize.minimize(
        lambda x: -np.log(background(inner, *x) + (1 - x[0]) * g).sum(),
        [0.5, 0.5],
        bounds=[(0.01, 0.99), (0.01, 3)],
    ).x
    chance = background(inner, *best) / (background(inner, *best) + (1 - best[0]) * g)
    grid = np.linspace(0, 1000, 200_001)
    expected = np.trapezoid(background(grid, *best) * (tc - grid) ** (1j * omega[:, None]), grid)
    u = (tc - inner) ** (1j * omega[:, None]) @ chance - inner.size * expected
    assert backend.to_host(found.background_share).item() == pytest.approx(best[0], abs=1e-3)
    np.testing.assert_allclose(
        backend.to_host(found.statistic)[0, 0],
        2 * abs(u) ** 2 / (chance @ chance),
        rtol=0.01,
        atol=0.01,
    )


def test_a_modulation_is_found_and_a_few_events_cannot_decide():
    found = gpulp.precursors(simulate.precursors(events=200, amplitude=0.8), realizations=39, **ALL)
    assert found["p_value"] == 1 / 40
    assert found["contrast_omega"] == pytest.approx(6, abs=1.5)
    assert found.outcome == "evidence"
    assert found["amplitude"] == pytest.approx(0.8, abs=3 * found["amplitude_error"].item())
    few = [
        gpulp.precursors(simulate.precursors(events=15, seed=k), realizations=39, **ALL)
        for k in range(4)
    ]
    assert all(np.isnan(one["detection_limit"]) for one in few)
    # One in twenty is rejected by chance, and then there is no limit to state.
    undecided = [one.verdict for one in few if one["p_value"] > 0.05]
    assert len(undecided) >= 2
    assert all(v.startswith("Inconclusive.") and "cannot decide" in v for v in undecided)


def test_the_detection_limit_is_near_theory():
    # The score of an amplitude a in N independent events is about a² N / 2, and about 24 is needed.
    found = gpulp.precursors(simulate.precursors(events=400), realizations=99, **ALL)
    assert 0.8 < found["detection_limit"] / np.sqrt(2 * 24 / 400) < 1.6
    assert found.outcome == "no evidence"


@pytest.mark.slow
def test_real_windows_and_the_power_quickly(catalogs):
    # At a true 5%, six or more of 30 would be rejected three times in a thousand.
    assert measure("precursors-socal", 30)["rejected"].sum() < 6
    assert measure("precursors-planted-100", 12)["evidence"].sum() >= 9


@pytest.mark.long
def test_the_level_on_real_windows(catalogs):
    assert measure("precursors-socal")["rejected"].mean() <= 0.08


@pytest.mark.long
def test_the_level_and_the_power():
    assert 0.03 <= measure("precursors")["rejected"].mean() <= 0.08
    assert measure("precursors-planted-100")["evidence"].mean() >= 0.75


@pytest.mark.long
def test_a_better_network_is_no_evidence():
    runs = measure("precursors-network")
    assert runs["rejected"].mean() > 0.15
    assert runs["evidence"].mean() <= 0.08
