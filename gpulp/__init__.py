"""Is that pattern in an earthquake catalogue real?

gpulp fits a null model, simulates thousands of catalogues from it, passes each through the same
analysis as the observed one, and says where the observation falls.
"""

from importlib import import_module
from typing import Any

from gpulp.errors import InputError
from gpulp.version import __version__

# Names load on first use, so that `gpulp --help` imports no numerical library.
_HOMES = {
    "read_catalog": "catalog",
    "aftershocks": "studies.aftershocks",
    "sequences": "studies.sequences",
    "precursors": "studies.precursors",
    "multifractal": "studies.multifractal",
    "intervals": "studies.intervals",
    "bath": "studies.bath",
    "lomb": "analysis.lomb",
    "lomb_peaks": "analysis.lomb",
    "false_alarm": "analysis.lomb",
    "fit_omori": "analysis.rate_fits",
    "fit_etas": "analysis.rate_fits",
    "fit_lppl": "analysis.lppl",
    "fit_intervals": "analysis.interval_fits",
    "cwt": "analysis.cwt",
    "icwt": "analysis.cwt",
    "wtmm": "analysis.wtmm",
    "dfa": "analysis.fluctuation",
    "rescaled_range": "analysis.fluctuation",
    "box_counting": "analysis.fluctuation",
    "Study": "ensemble",
    "findings": "ensemble",
    "Label": "labels",
    "run_study": "ensemble",
    "open_result": "ensemble",
}
_PACKAGES = ("catalog", "report", "simulate", "theory")

__all__ = ["InputError", "__version__", *_HOMES, *_PACKAGES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"gpulp.{name}")
    if name in _HOMES:
        return getattr(import_module(f"gpulp.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'gpulp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
