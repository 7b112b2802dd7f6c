"""What the checks of the GPU path need; in CI, their absence is a failure."""

import os
import shutil
from importlib.util import find_spec

import pytest


def need(present, what):
    if not present:
        stop = pytest.fail if os.environ.get("GPULP_REQUIRE_GPU_CHECKS") else pytest.skip
        stop(f"the checks of the GPU path need {what}")


def need_cupy():
    need(find_spec("cupy"), "CuPy")


def need_compiler():
    need(shutil.which("g++"), "g++")
