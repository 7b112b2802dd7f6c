import pytest


@pytest.mark.long
@pytest.mark.parametrize("study", ["intervals"])
@pytest.mark.parametrize("name", ["hmtk_iscgem_v3_global.csv", "comcat_japan_m45_tohoku.csv"])
def test_real_catalogues_need_no_options(catalogs, cli, study, name):
    done = cli(study, catalogs / name, "--json", "-n", 100)
    assert done.json()["events"] > 5000
    assert "Smallest magnitude" in done.err
