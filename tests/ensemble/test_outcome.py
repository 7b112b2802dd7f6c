import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import gpulp
from gpulp.ensemble import Check, Estimate

CAUSE = "One burst on 2016-10-30 makes the peak."


def failed(failure):
    return Check(name="burst", question="Is it?", passed=False, finding=CAUSE, failure=failure)


def study(p_value=0.01, **told):
    def conclude(result, backend):
        return gpulp.findings(result, p_value=p_value, title="?", verdict="Evidence.", **told)

    return gpulp.Study(
        name="mine",
        observed={"x": np.array([2.0])},
        simulate=lambda random: {"x": random.uniform("x", 1)[:, 0]},
        analyse=lambda batch, backend: batch,
        outputs={"x": gpulp.Label("value")},
        conclude=conclude,
    )


def run(study, realizations=19, **options):
    return gpulp.run_study(study, realizations=realizations, backend="numpy", **options)


@pytest.mark.parametrize(
    ("failures", "if_significant", "if_not"),
    [
        ([], "evidence", "no evidence"),
        (["fragile"], "fragile", "no evidence"),
        (["inconclusive"], "inconclusive", "inconclusive"),
        (["no power"], "evidence", "inconclusive"),
        (["fragile", "inconclusive"], "inconclusive", "inconclusive"),
        (["fragile", "no power"], "fragile", "inconclusive"),
    ],
)
def test_the_outcome_follows_from_the_p_value_and_the_checks(failures, if_significant, if_not):
    checks = [replace(failed(failure), name=failure) for failure in failures]
    checks.append(replace(failed("inconclusive"), passed=np.True_, finding="All is well."))
    for p_value, outcome in ((0.05, if_significant), (0.051, if_not)):
        result = run(study(p_value, checks=checks))
        assert result.attrs["outcome"] == result.attrs["summary"]["outcome"] == outcome
        assert result["p_value"] == p_value
        if outcome in ("fragile", "inconclusive"):
            assert result.verdict.startswith(f"{outcome.capitalize()}. {CAUSE}")
            assert "All is well" not in result.verdict
        else:
            assert result.verdict == "Evidence."


def test_the_face_value_ends_a_doubtful_verdict():
    result = run(study(checks=[failed("fragile")], face_value="The peak is at 3."))
    assert result.verdict == f"Fragile. {CAUSE} The peak is at 3."


@pytest.mark.parametrize(("sides", "own_need", "needed"), [(1, 19, 19), (2, 19, 39), (1, 60, 60)])
def test_too_few_realizations_are_inconclusive(sides, own_need, needed):
    mine = replace(study(0.5, sides=sides, checks=[]), min_realizations=own_need)
    assert run(mine, needed).outcome == "no evidence"
    assert run(mine, needed - 1).verdict.startswith("Inconclusive.")
    assert f"Use {needed} or more" in run(mine, needed - 1).verdict


def test_a_call_without_checks_keeps_its_verdict_and_its_own_names():
    result = run(study(0.5), realizations=5)
    assert (result.outcome, result.verdict) == ("inconclusive", "Evidence.")
    assert "cannot reach 0.05" in result.attrs["warnings"][0]
    own = run(replace(study(), data=xr.Dataset({"check": ("day", [1, 2, 3])})))
    assert own["check"].values.tolist() == [1, 2, 3]
    assert own.outcome == "evidence"


def test_what_is_known_before_the_run_is_announced_and_counts(caplog):
    mine = replace(study(checks=[]), checks=[failed("inconclusive")])
    mine.announce(5)
    assert [CAUSE in caplog.text, "Use 19 or more" in caplog.text] == [True, True]
    assert run(mine).verdict.startswith(f"Inconclusive. {CAUSE}")


def test_checks_and_estimates_open_with_plain_xarray(tmp_path):
    slope = Estimate(name="slope", label=gpulp.Label("slope", "1/day"), value=1.1623, error=0.031)
    check = replace(failed("fragile"), p_value=0.002)
    result = run(study(checks=[check], estimates=[slope]), store=tmp_path / "out.zarr")
    gpulp.write_result(result, tmp_path / "out.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(tmp_path / "out.zarr").load()
    for stored in (plain, gpulp.open_result(tmp_path / "out.nc")):
        burst = stored.sel(check="burst")
        assert (burst["check_finding"], burst["check_p_value"]) == (CAUSE, 0.002)
        assert stored["check_passed"].values.tolist() == [False, True]
        assert (stored["slope"], stored["slope_error"]) == (1.1623, 0.031)
        assert stored["slope_error"].attrs["units"] == "1/day"
    summary = json.loads(json.dumps(plain.attrs["summary"], allow_nan=False))
    assert [row["name"] for row in summary["verdict_checks"]] == ["burst", "realizations"]
    assert str(slope) == "1.162 ± 0.031"


def test_a_mistaken_check_is_refused():
    with pytest.raises(gpulp.InputError, match="failure must be one of"):
        failed("fatal")
    with pytest.raises(gpulp.InputError, match="a name of its own"):
        run(study(checks=[failed("fragile")] * 2))
