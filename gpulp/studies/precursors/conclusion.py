"""From the numbers of a run to the verdict on precursors, and the paper's two tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.density import density, density_p
from gpulp.analysis.newton import BOUND, FAILED, STATUS
from gpulp.analysis.significance import LEVEL, describe_p, monte_carlo_p
from gpulp.backend import Backend
from gpulp.catalog.events import mainshock_name
from gpulp.ensemble import findings
from gpulp.studies.precursors.method import FITTED, OSCILLATIONS
from gpulp.studies.precursors.nulls import NULL_NAMES

_MEASURES = {"benioff": "Benioff strain", "count": "count", "moment": "seismic moment"}
_TABLED = {"power": ("m", "tc", "sse"), "lppl": ("m", "tc", "sse", "omega", "C")}
_MODELS = {"power": "power law", "lppl": "log-periodic"}


def conclude(
    result: xr.Dataset,
    backend: Backend,
    *,
    selection: Mapping[str, Any],
    null_fit: Mapping[str, float],
) -> xr.Dataset:
    """Add the p-value, the comparisons with the null, and the words."""
    null = result.attrs["parameters"]["null"]
    p_value = monte_carlo_p(result["null_gain"], result["gain"])
    summary: dict[str, Any] = {
        "events": result.sizes["event"],
        "selection": {name: selection[name] for name in ("mainshock", "min_magnitude", "radius")},
        "gain": float(result["gain"]),
        "null_fit": null_fit,
        "clustering_p_value": monte_carlo_p(result["null_clustering"], result["clustering"]),
    }
    for model, names in FITTED.items():
        summary[model] = {name: result[f"{model}_{name}"].item() for name in names} | {
            "status": STATUS[int(result[f"{model}_status"])],
            "on_bounds": list(_on_bounds(result, model)),
            "null_bound_share": float((result[f"null_{model}_status"] == BOUND).mean()),
            "among_null": {name: _among(result, f"{model}_{name}") for name in _TABLED[model]},
        }
    for name in OSCILLATIONS:
        pair = f"{name}_peak_omega", f"{name}_peak_height"
        samples, point = (
            [result[f"null_{v}"].values for v in pair],
            [float(result[v]) for v in pair],
        )
        summary[name] = {
            "omega": _among(result, pair[0]),
            "height": _among(result, pair[1]),
            "ratio": density(*samples).ratio(*point),
            "p_value": density_p(samples, point),
        }
    against = f"beyond {NULL_NAMES[null]} ({describe_p(p_value, result.sizes['realization'])})"
    where = f"before {mainshock_name(selection)}" if selection["mainshock"] else "of this region"
    return findings(
        result,
        p_value=p_value,
        title=f"Is the seismicity {where} log-periodic?",
        verdict=f"{'Evidence' if p_value <= LEVEL else 'No evidence'} of log-periodicity "
        f"{against}. "
        f"The waves divide the squared error by {summary['gain']:.3g}; in synthetic catalogues "
        f"without any, typically by {result['null_gain'].median().item():.3g}.",
        lines=list(_lines(result, summary, where)),
        notes=selection["notes"],
        warnings=list(_cautions(result, summary)),
        tables=list(_tables(summary)),
        summary=summary,
    )


def _among(result: xr.Dataset, name: str) -> dict[str, Any]:
    """One row of the paper's Table 1, with the p-value that its ratio is not."""
    sample, value = result[f"null_{name}"].values, float(result[name])
    found = density(sample)
    # The kernel spills past a bound on which fits pile up.
    ends = np.clip(found.half_maximum, np.fmin.reduce(sample), np.fmax.reduce(sample))
    return {
        "observed": value,
        "mode": found.mode[0],
        "half_maximum": ends,
        "ratio": found.ratio(value),
        "p_value": density_p([sample], [value]),
    }


def _on_bounds(result: xr.Dataset, model: str) -> Iterator[str]:
    bounds, last = result.attrs["parameters"], float(result["t"][-1])
    for name, ends, origin in (("tc", "lead", last), ("m", "m", 0), ("omega", "omega", 0)):
        for side, end in zip(("lower", "upper"), bounds[ends], strict=True):
            if name in FITTED[model] and math.isclose(
                float(result[f"{model}_{name}"]) - origin, end, rel_tol=1e-6, abs_tol=1e-12
            ):
                yield f"{name} on its {side} bound"


def _lines(result: xr.Dataset, summary: Mapping[str, Any], where: str) -> Iterator[str]:
    t, chosen, unit = result["t"].values, summary["selection"], result["t"].attrs["units"]
    digits = max(0, 3 - math.floor(math.log10(t[-1] - t[0])))
    radius = f" within {chosen['radius']:g} km" if chosen["radius"] else ""
    yield (
        f"Selected {t.size:,} events of M ≥ {chosen['min_magnitude']:g}{radius} {where}, "
        f"from {'day ' * (unit == 'days')}{t[0]:.{digits}f} to {t[-1]:.{digits}f}."
    )
    power, waves = summary["power"], summary["lppl"]
    measure = _MEASURES[result.attrs["parameters"]["measure"]]
    yield (
        f"Power law of the cumulative {measure}: m = {power['m']:.3g}, squared error "
        f"{power['sse']:.5g}."
    )
    yield (
        f"With log-periodic terms: m = {waves['m']:.3g}, ω = {waves['omega']:.4g}, C = "
        f"{waves['C']:.2g}, squared error {waves['sse']:.5g}."
    )
    low, high = result["null_lppl_tc"].quantile([0.05, 0.95]).values
    yield (
        f"The fitted failure time, {waves['tc']:.{digits}f}, is no prediction: nine in ten "
        "synthetic catalogues put it "
        f"anywhere from {low:.{digits}f} to {high:.{digits}f}, and "
        f"{waves['null_bound_share']:.0%} of their fits end on a bound."
    )


def _cautions(result: xr.Dataset, summary: Mapping[str, Any]) -> Iterator[str]:
    if bounds := summary["lppl"]["on_bounds"]:
        yield f"The log-periodic fit has {' and '.join(bounds)}: the data do not determine it."
    if summary["lppl"]["status"] == "failed":
        yield "The log-periodic fit failed, so the p-value means nothing."
    if summary["clustering_p_value"] <= LEVEL / 2:
        remedy = "" if result.attrs["parameters"]["null"] == "etas" else " Try --null etas."
        yield (
            "The events are more clustered than the null's (p = "
            f"{summary['clustering_p_value']:.2g}), so the p-value may be off.{remedy}"
        )
    if (failed := float((result["null_lppl_status"] == FAILED).mean())) > 0.005:
        yield f"{failed:.1%} of the synthetic fits failed. They count as extreme."


def _row(found: Mapping[str, Any], precise: bool = False) -> list[Any]:
    digits = 6 if precise else 3
    values = [f"{v:.{digits}g}" for v in (found["observed"], found["mode"], *found["half_maximum"])]
    return [
        *values[:2],
        " to ".join(values[2:]),
        f"{found['ratio']:.2f}",
        f"{found['p_value']:.2g}",
    ]


def _tables(summary: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    columns = ["observed", "null's mode", "null's half-maximum range", "density ratio R", "p"]
    yield {
        "title": "The fits among the null's",
        "columns": ["fit", "parameter", *columns],
        "rows": [
            [_MODELS[model], name, *_row(found, name == "tc")]
            for model in _TABLED
            for name, found in summary[model]["among_null"].items()
        ],
    }
    rows = []
    for name, words in OSCILLATIONS.items():
        peak = summary[name]
        rows += [[words, "ω", *_row(peak["omega"])], ["", "height", *_row(peak["height"])]]
        rows.append(["", "both", "", "", "", f"{peak['ratio']:.2f}", f"{peak['p_value']:.2g}"])
    yield {
        "title": "The highest Lomb peak among the null's",
        "columns": ["oscillations", "", *columns],
        "rows": rows,
    }
