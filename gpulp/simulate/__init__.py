"""Synthetic catalogues and series, many realizations at once.

Catalogues of unequal length come as a CF contiguous ragged array: `count(realization)`, with the
events of one realization after another over `event`. Series come over (realization, position).
`padded` gives catalogues over (realization, event), as `chunks` and `on_device` do.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "realization": "ensembles",
    "padded": "ensembles",
    "omori": "decay",
    "etas": "cascade",
    "from_fit": "fitted",
    "precursors": "acceleration",
    "scaled_sum": "scaled_sums",
    "scaled_intervals": "scaled_sums",
    "staircase": "signals",
    "fbm": "signals",
    "poisson": "signals",
    "shuffled": "surrogates",
    "iaaft": "surrogates",
    "fault": "cellular_fault",
    "stress_corrosion": "corrosion",
}

__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
