import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_agrees_with_the_project():
    listed = [
        item
        for item in yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
        if isinstance(item, str)
    ]
    needed = {
        *PROJECT["dependencies"],
        *PROJECT["optional-dependencies"]["cluster"],
        "pip",
        "python" + PROJECT["requires-python"],
    }
    assert {re.sub("-base|-core", "", item) for item in listed} == needed


@pytest.mark.parametrize("image", ["cpu", "cuda"])
def test_the_images_agree_with_the_project(image):
    text = (ROOT / "docker" / f"{image}.Dockerfile").read_text()
    extras = re.search(r'"/src\[(.*)\]"', text)[1].split(",")
    assert set(extras) <= set(PROJECT["optional-dependencies"])
    assert any(extra.startswith("cuda") for extra in extras) == (image == "cuda")
    assert int(re.search(r"FROM python:3\.(\d+)", text)[1]) >= int(
        PROJECT["requires-python"].split(".")[1]
    )
    copied = {
        name for line in re.findall(r"^COPY (.*) \S+$", text, re.MULTILINE) for name in line.split()
    }
    assert copied == {"pyproject.toml", "gpulp", PROJECT["readme"], *PROJECT["license-files"]}
    assert re.findall(r"^USER (.*)", text, re.MULTILINE) == ["gpulp"]
    # `--rm` discards all but volumes, and the kernels would be compiled in every run.
    (volume,) = re.findall(r"^# docker run .* -v [\w-]+:(\S+)", text, re.MULTILINE)
    caches = re.findall(r"(?:XDG_CACHE_HOME|CUPY_CACHE_DIR)=(\S+)", text)
    assert {Path(cache).is_relative_to(volume) for cache in caches} == {True}


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    wanted = {
        p.relative_to(ROOT).as_posix()
        for p in (ROOT / "gpulp").rglob("*")
        if p.suffix in (".py", ".cu", ".cuh", ".html", ".typed")
    }
    assert {"gpulp/kernels/lomb/kernel.cu", "gpulp/report/templates/report.html"} <= wanted <= names
