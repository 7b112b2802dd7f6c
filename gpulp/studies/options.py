"""The keywords that studies pass on."""

import inspect
from collections.abc import Mapping
from typing import Any, cast

from gpulp.catalog import select
from gpulp.ensemble import Run, RunOptions


def split_options(options: Mapping[str, Any]) -> tuple[Run, dict[str, Any]]:
    """A study's further keywords, as a checked run and the options of `gpulp.catalog.select`."""
    selects = inspect.signature(select).parameters
    selecting = {name: value for name, value in options.items() if name in selects}
    running = {name: value for name, value in options.items() if name not in selects}
    return Run.of(cast(RunOptions, running)), selecting
