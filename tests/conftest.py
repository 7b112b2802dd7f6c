"""Fixtures that all tests share."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from gpulp.cli.app import main

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def catalogs():
    """The folder of real catalogues, which keep their own licences and are not in the project."""
    folder = os.environ.get("GPULP_CATALOGS")
    if not folder:
        pytest.skip("set GPULP_CATALOGS to the folder of real catalogues")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `gpulp ...` in a scratch folder; gives `status`, `out`, `err` and `json()`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(
            status=stop.value.code, out=out, err=err, json=lambda: json.loads(out)
        )

    return run
