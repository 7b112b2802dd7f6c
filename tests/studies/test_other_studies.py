import numpy as np
import pytest

import gpulp
from gpulp.kernels.philox import Streams
from gpulp.models.nulls.precursory import Precursors, Reordered, smoothed
from tests.calibration import measure, on_the_map
from tests.catalog.test_real_files import NSHM
from tests.studies.examples import run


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
    assert "tc on its upper bound" in found.attrs["warnings"][0]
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


@pytest.mark.parametrize(
    ("study", "null"),
    [
        ("precursors", "etas"),
    ],
)
def test_the_other_nulls_agree_across_back_ends(study, null, standin):
    name = "null_gain" if study == "precursors" else "null_hurst"
    device, host = (
        run(study, null=null, realizations=3, backend=b)[name] for b in ("cupy", "numba")
    )
    assert np.isfinite(host).all()
    np.testing.assert_allclose(device, host, rtol=1e-2)


@pytest.mark.slow
def test_bath_estimates_the_truth_and_rejects_a_wrong_alpha():
    catalog = on_the_map(0, end=4000)
    found = gpulp.bath(catalog, min_magnitude=3, realizations=39, scan=False).attrs["summary"]
    assert {n: found["etas"][n] for n in ("alpha", "p", "background")} == pytest.approx(
        {"alpha": 0.8, "p": 1.2, "background": 1}, rel=0.08
    )
    assert found["etas"]["spatial_exponent"] == pytest.approx(1, abs=0.25)
    wrong = gpulp.bath(catalog, min_magnitude=3, alpha=0.2, b=1, realizations=39)
    assert wrong["p_value"] == 2 / 40
    assert "ETAS, given: alpha 0.2." in wrong.attrs["lines"]
    assert wrong["scan_p_value"].sel(alpha=0.8, branching_ratio=0.6) > wrong["scan_p_value"].sel(
        alpha=0.2, branching_ratio=0.6
    )


@pytest.mark.long
@pytest.mark.parametrize("study", ["bath", "intervals"])
@pytest.mark.parametrize("name", ["hmtk_iscgem_v3_global.csv", "comcat_japan_m45_tohoku.csv"])
def test_real_catalogues_need_no_options(catalogs, cli, study, name):
    done = cli(study, catalogs / name, "--json", "-n", 100)
    assert done.json()["events"] > 5000
    assert "Smallest magnitude" in done.err


@pytest.mark.long
@pytest.mark.parametrize("case", ["precursors", "multifractal", "intervals"])
def test_the_level(case):
    assert measure(case).iloc[:, 1:].mean().between(0.03, 0.08).all()
