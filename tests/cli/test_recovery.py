"""The same command goes on after a stop, and paths mean what a user means by them."""

import errno
from pathlib import Path

import pandas as pd
import pytest

from tests.ensemble.test_identity import AREA, events

STUDY = ("multifractal", "events.csv", "--min-magnitude", 3, "--null", "shuffled", "--no-ladder")
JOB = """
[[run]]
study = "multifractal"
files = "{files}"
polygon = "{polygon}"
min_magnitude = 3
null = "shuffled"
ladder = false
realizations = 4
"""


@pytest.fixture(autouse=True)
def _catalogue(cli, no_pictures):
    events().to_csv("events.csv", index=False)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def verdict(done):
    (line,) = (line for line in done.out.splitlines() if line.startswith("Verdict"))
    return line


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Stopped"),
        (OSError(errno.ENOSPC, "No space left on device"), 2, "out.html is full"),
        (MemoryError(), 2, "Out of memory"),
    ],
)
def test_the_same_command_after_a_stop_in_the_report(cli, monkeypatch, error, status, words):
    command = (*STUDY, "-n", 4, "-o", "out.zarr")
    with monkeypatch.context() as patch:
        patch.setattr("gpulp.report.page._drawn", failing(error))
        stopped = cli(*command)
    assert (stopped.status, Path("out.html").exists()) == (status, False)
    assert words in stopped.err
    assert "same command" in stopped.err
    monkeypatch.setattr("gpulp.ensemble.chunks.realize", failing(AssertionError("computed again")))
    again = cli(*command)
    assert (again.status, verdict(again), Path("out.html").exists()) == (0, verdict(stopped), True)
    assert cli(*command, "--json").json()["verdict"] in verdict(stopped)


@pytest.mark.parametrize("error", [MemoryError("8 GiB"), RuntimeError("CUFFT_ALLOC_FAILED")])
def test_running_out_of_memory_is_one_message(cli, monkeypatch, error):
    monkeypatch.setattr("gpulp.ensemble.chunks.realize", failing(error))
    done = cli(*STUDY)
    assert (done.status, done.err.count("Error: Out of memory")) == (2, 1)


def test_a_fault_of_the_program_keeps_its_traceback(cli, monkeypatch):
    monkeypatch.setattr("gpulp.ensemble.chunks.realize", failing(RuntimeError("a fault")))
    with pytest.raises(RuntimeError, match="a fault"):
        cli(*STUDY)


def test_a_tilde_is_the_home_folder(cli, monkeypatch, tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "area.txt").write_text(AREA)
    monkeypatch.setenv("HOME", str(home))
    Path("job.toml").write_text(JOB.format(files="~/sim*.csv", polygon="~/area.txt"))
    events().to_csv(home / "similar.csv", index=False)
    commands = [
        (*STUDY, "-n", 4, "--store=~/x.zarr", "--polygon=~/area.txt"),
        ("report", "~/x.zarr", "-o~/y.html"),
        ("simulate", "omori", "--backend", "numpy", "--output=~/z.csv"),
        ("run", "job.toml"),
    ]
    assert [cli(*command).status for command in commands] == [0] * 4
    assert {"x.zarr", "x.html", "y.html", "z.csv"} <= {path.name for path in home.iterdir()}
    assert not Path("~").exists()


def test_a_job_finds_its_polygon_from_anywhere_and_sees_a_revised_file(cli, monkeypatch):
    Path("work").mkdir()
    Path("events.csv").rename("work/events.csv")
    Path("work/area.txt").write_text(AREA)
    Path("area.txt").write_text("0,0\n0,1\n1,1\n")
    Path("work/job.toml").write_text(JOB.format(files="events.csv", polygon="area.txt"))
    (first,) = cli("run", "work/job.toml", "--json").json()["runs"]
    monkeypatch.chdir("work")
    (second,) = cli("run", "job.toml", "--json").json()["runs"]
    assert first["status"] == "finished"
    assert first | {"store": None} == second | {"store": None}

    table = pd.read_csv("events.csv")
    table.assign(latitude=table["latitude"].values[::-1]).to_csv("events.csv", index=False)
    (revised,) = cli("run", "job.toml", "--json").json()["runs"]
    assert (revised["status"], revised["p_value"]) == ("failed", None)
    assert "different run" in revised["message"]


def test_no_report_leaves_the_drawing_for_later(cli):
    command = (*STUDY, "-n", 4, "-o", "out.zarr")
    Path("job.toml").write_text(JOB.format(files="events.csv", polygon="30,5;30,25;50,15"))
    done = cli(*command, "--no-report")
    assert (done.status, cli("run", "job.toml", "--no-report").status) == (0, 0)
    outcome, _, saved = done.out.splitlines()[-3:]
    assert outcome.startswith("Outcome: inconclusive")
    assert saved.startswith("Saved out.zarr (")
    assert not list(Path().rglob("*.html"))
    assert cli(*command, "--json").json()["report"] == "out.html"
    assert "out.html is from an earlier run" in cli(*command, "-n", 8, "--no-report").err
