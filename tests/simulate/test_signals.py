import numpy as np
import pytest

import gpulp
from gpulp import simulate
from gpulp.models.fault.stiffness import stiffness


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.9])
def test_fbm_has_its_exact_covariance(hurst):
    signal = simulate.fbm(realizations=20_000, points=16, hurst=hurst).values
    t = np.arange(1.0, 17)
    exact = (
        t ** (2 * hurst) + t[:, None] ** (2 * hurst) - np.abs(t - t[:, None]) ** (2 * hurst)
    ) / 2
    scale = np.outer(t**hurst, t**hurst)
    np.testing.assert_allclose(np.cov(signal.T) / scale, exact / scale, atol=0.04)


def test_surrogates_keep_the_values_and_iaaft_the_memory():
    series = np.exp(np.diff(simulate.fbm(points=2049, hurst=0.85)[0]) / 2)
    shuffled = simulate.shuffled(series, realizations=20).values
    kept = simulate.iaaft(series, realizations=20).values

    def memory(rows):
        return np.mean([np.corrcoef(row[1:], row[:-1])[0, 1] for row in rows])

    assert (np.sort(np.vstack([shuffled, kept])) == np.sort(series)).all()
    assert memory(shuffled) == pytest.approx(0, abs=0.02)
    assert memory(kept) == pytest.approx(memory([series]), abs=0.02)


def test_stiffness_matches_triangular_dislocations_in_a_half_space():
    # From the package cutde, after Nikkhoo and Walter (2015), a little off each cell's centre.
    found = stiffness(4, 4, 1.0, 0.8)[[0, 0, 2, 3], [0, 1, 0, 3], [3, 4, 5, 6]]
    np.testing.assert_allclose(found, [0.99106, -0.056105, -0.0067293, -0.0042485], rtol=1e-3)


@pytest.mark.parametrize(
    ("years", "cells"),
    [(450, {"columns": 32, "rows": 8}), pytest.param(150, {}, marks=pytest.mark.long)],
)
def test_the_fault_keeps_pace_with_the_plate(years, cells):
    catalog = simulate.fault(years=years, creep_share=0, **cells)
    # However long the run, a cell lags or leads by less than the metre that an M 6.5 slips.
    assert abs(catalog["slip_rate"] - 35).max() * years < 1000
    assert catalog["days"].max() > (years - 5) * 365
    assert catalog["depth"].max() < 12
    assert 6 < catalog["magnitude"].max() < 7
    result = gpulp.multifractal(catalog[["days", "magnitude"]], min_magnitude=0, realizations=20)
    assert 0 < result["central_h"] < 1.5


@pytest.mark.long
def test_the_fault_has_about_the_published_number_of_events():
    # Enescu et al. (2006) have 25,880. Their asperity is not published, hence the latitude.
    catalog = simulate.fault(burn_in=125)
    assert catalog.sizes["event"] == pytest.approx(25_880, rel=0.2)


def test_creeping_cells_multiply_the_events():
    plain, mixed = (
        simulate.fault(years=40, columns=64, rows=16, creep_share=share).sizes["event"]
        for share in (0, 0.2)
    )
    assert mixed > 2 * plain
