import pytest

import gpulp
from tests.calibration import on_the_map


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
