import numpy as np
import pytest

import gpulp
from gpulp import simulate
from tests.studies.examples import run


@pytest.mark.parametrize("null", ["etas", "iaaft", "poisson"])
def test_the_other_nulls_agree_across_back_ends(null, standin):
    device, host = (
        run("multifractal", null=null, realizations=3, backend=name)["null_hurst"]
        for name in ("cupy", "numba")
    )
    assert np.isfinite(host).all()
    np.testing.assert_allclose(device, host, rtol=1e-2)


def test_memory_and_multifractality_are_told_apart():
    memory = gpulp.multifractal(simulate.fbm(hurst=0.85)[0], integrated=True, realizations=99)
    assert memory["memory_p_value"] == 0.01
    assert memory["hurst"] == pytest.approx(0.85, abs=0.15)
    masses = np.diff(simulate.staircase(weights=[0.25, 0.75], levels=12)[0])
    signs = np.random.default_rng(0).choice([-1, 1], masses.size)
    cascade = gpulp.multifractal(signs * np.sqrt(masses), realizations=99)
    assert cascade["multifractal_p_value"] <= 0.05
    assert cascade["hurst"] == pytest.approx(0.5, abs=0.15)


def test_a_change_of_rate_is_warned_of():
    found = gpulp.multifractal(
        simulate.poisson(change_after=1320)[["days", "magnitude"]], min_magnitude=3, realizations=20
    )
    assert "change of rate" in found.attrs["warnings"][0]
    assert found.attrs["summary"]["rate_change"]["after"] == pytest.approx(1320, abs=40)
    assert found.attrs["summary"]["rate_change"]["hurst_without"] == pytest.approx(0.5, abs=0.15)


def test_vrancea_and_a_declustered_californian_year(catalogs):
    vrancea = gpulp.multifractal(
        catalogs / "romplus_relocated_2014_2024.csv",
        min_depth=60,
        min_magnitude=2.6,
        realizations=99,
    )
    assert vrancea.sizes["event"] == 1817
    assert vrancea["central_h"] == pytest.approx(
        0.56, abs=2 * vrancea["null_central_h"].std().item()
    )
    raw, thinned = (
        gpulp.multifractal(
            catalogs / "scedc_1994_northridge.catalog", min_magnitude=2, decluster=d, realizations=5
        )
        for d in (None, "reasenberg")
    )
    assert thinned.sizes["event"] < 0.7 * raw.sizes["event"]
    assert thinned["hurst"] < raw["hurst"]
