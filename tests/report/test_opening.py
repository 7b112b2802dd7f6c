"""What a reader meets first: the top of a report, and `result.gpulp`."""

import errno
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import gpulp
from gpulp.ensemble import Estimate
from tests.ensemble.test_outcome import CAUSE, failed, run, study
from tests.report.test_methods import stored

SLOPE = Estimate(name="slope", label=gpulp.Label("<i>slope", "1/day"), value=1.1623, error=0.031)
HELD = Estimate(name="c", label=gpulp.Label("c"), value=0.5, note="given")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("gpulp.report.page._drawn", lambda result: [])


@pytest.fixture(scope="module")
def fragile():
    check = replace(failed("fragile"), question="Is it <b>?")
    table = {"title": "Mine", "columns": ["a", "b"], "rows": [[1, 2]]}
    return run(study(checks=[check], estimates=[SLOPE, HELD], tables=[table]))


def test_each_outcome_has_its_word_and_its_colour(no_figures, tmp_path):
    cases = {
        "evidence": study(0.01, checks=[]),
        "fragile": study(0.01, checks=[failed("fragile")]),
        "no evidence": study(0.5, checks=[]),
        "inconclusive": study(0.5, checks=[failed("no power")]),
    }
    colours = set()
    for outcome, one in cases.items():
        page = gpulp.report.write_report(run(one), tmp_path / "a.html").read_text()
        assert f"<strong>{outcome.capitalize()}</strong>" in page
        style = re.search(r'class="verdict ([a-z-]+)"', page)[1]
        colours.add(re.search(rf"\.{style} {{ --ink: (#\w+)", page)[1])
    assert len(colours) == 4


def test_the_checks_and_parameters_follow_the_verdict_as_text(fragile, no_figures, tmp_path):
    page = gpulp.report.write_report(fragile, tmp_path / "a.html").read_text()
    for text in (page, fragile.gpulp._repr_html_()):
        parts = [CAUSE, "Is it &lt;b&gt;?", "&lt;i&gt;slope (1/day)", "1.162 ± 0.031", "given"]
        places = [text.index(part) for part in parts]
        assert places == sorted(places)


def test_a_failed_write_leaves_the_earlier_report(fragile, no_figures, tmp_path, monkeypatch):
    path = gpulp.report.write_report(fragile, tmp_path / "a.html")
    earlier = path.read_bytes()

    def half(self, data):
        with self.open("wb") as file:
            file.write(data[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match="No space"):
        gpulp.report.write_report(fragile, path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == earlier


def test_a_link_to_a_report_stays_a_link(fragile, no_figures, tmp_path):
    (tmp_path / "link.html").symlink_to(tmp_path / "real.html")
    gpulp.report.write_report(fragile, tmp_path / "link.html")
    assert CAUSE in (tmp_path / "real.html").read_text()


def test_the_accessor_shows_the_verdict_and_leaves_xarray_alone(fragile):
    assert f"Outcome: fragile\nVerdict: {fragile.verdict}" in repr(fragile.gpulp)
    assert repr(fragile).startswith("<xarray.Dataset>")
    assert "not the result" in repr(xr.Dataset().gpulp)
    with pytest.raises(gpulp.InputError, match="not the result"):
        xr.Dataset().gpulp.table()


def test_the_accessor_gives_tables_and_figures(fragile):
    np.testing.assert_array_equal(
        fragile.gpulp.table().loc[["slope", "c"], ["value", "error"]],
        [[1.1623, 0.031], [0.5, np.nan]],
    )
    assert fragile.gpulp.table("checks")["passed"].to_dict() == {"burst": 0, "realizations": 1}
    assert fragile.gpulp.table("Mine").to_dict("list") == {"a": [1], "b": [2]}
    with pytest.raises(gpulp.InputError, match="parameters, checks, Mine"):
        fragile.gpulp.table("other")
    with pytest.raises(gpulp.InputError, match="one of x"):
        fragile.gpulp.plot("y")
    axes = fragile.gpulp.plot("x")
    assert axes.has_data()
    pyplot.close(axes.figure)


def test_a_store_of_an_earlier_release_is_given_no_outcome(tmp_path):
    old = stored("bath", tmp_path)
    assert old.verdict in repr(old.gpulp)
    assert 'class="outcome"' not in old.gpulp._repr_html_()
    assert old.gpulp.table().empty


@pytest.mark.slow
def test_opening_a_store_is_enough_to_have_the_accessor(tmp_path):
    run(study(checks=[]), store=tmp_path / "a.zarr")
    code = f"import gpulp; print(gpulp.open_result({str(tmp_path / 'a.zarr')!r}).gpulp)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Outcome: evidence" in done.stdout
