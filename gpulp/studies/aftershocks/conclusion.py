"""From the numbers of a run to the verdict on one sequence."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.density import density, density_p
from gpulp.analysis.periodogram.lomb import false_alarm
from gpulp.analysis.significance import LEVEL, describe_p, monte_carlo_p
from gpulp.backend import Backend
from gpulp.catalog.events import mainshock_name
from gpulp.ensemble import findings
from gpulp.labels import Label
from gpulp.studies.aftershocks import estimates
from gpulp.studies.aftershocks.detection import detection_limit
from gpulp.studies.aftershocks.method import Method
from gpulp.studies.aftershocks.nulls import RUNAWAY, EtasNull, OmoriNull
from gpulp.studies.aftershocks.paper import SERIES

NULL_NAMES = {"omori": "Omori's law", "etas": "ETAS"}
PEAK_COLUMNS = ["ω", "null's ω", "height", "null's height", "p of the peak"]


def conclude(
    result: xr.Dataset,
    backend: Backend,
    *,
    method: Method,
    null: OmoriNull | EtasNull,
    selection: Mapping[str, Any],
    with_limit: bool,
) -> xr.Dataset:
    """Add the p-value, the estimates, the checks of the null, and the words."""
    result = result.assign(estimates.curves(backend, method))
    p_value = monte_carlo_p(result["null_score"], result["score"])
    level = int(np.argmax(result["cutoff_score"].values)) if "cutoff" in result.dims else 0
    best = estimates.modulation(backend, method, level, float(result["score_omega"]))
    summary: dict[str, Any] = {
        "events": int(result["events"]),
        "selection": {name: value for name, value in selection.items() if name != "notes"},
        **estimates.fits(backend, method),
        "score": {"statistic": float(result["score"]), "cutoff": method.cutoffs[level], **best},
        **{name: _series_summary(result, name) for name in method.paper.grids},
        "checks": checks(result),
    }
    for name in ("omega", "scaling_ratio", "amplitude", "phase"):
        result[f"best_{name}"] = Label(f"{name} of the best modulation")(best[name])
    if "error_ratio" in result:
        ratio_p = monte_carlo_p(result["null_error_ratio"], result["error_ratio"])
        summary["cosine_fit"] = {"error_ratio": result["error_ratio"].item(), "p_value": ratio_p}
    if "cutoff" in result.dims:
        summary["cutoffs"] = [_at_cutoff(result, k) for k in range(result.sizes["cutoff"])]
    if with_limit:
        found = detection_limit(
            backend, method, null, result["null_score"].values, result.attrs["seed"]
        )
        summary["detection_limit"] = found.limit
        result["detection_limit"] = Label("amplitude found nine times in ten")(found.limit)
        if found.amplitude.size:
            result["planted_amplitude"] = Label("planted amplitude")(found.amplitude, "trial")
            result["planted_detected"] = Label("whether it was found")(found.detected, "trial")
    return findings(
        result,
        p_value=p_value,
        title=f"Is the sequence of {mainshock_name(selection)} log-periodic?",
        verdict=_verdict(summary, p_value, method.null, result.sizes["realization"]),
        lines=list(_lines(summary, selection)),
        notes=selection["notes"],
        warnings=list(cautions(summary, selection, method.null, p_value)),
        tables=list(_tables(summary)),
        summary=summary,
    )


def peak_summary(result: xr.Dataset, prefix: str) -> dict[str, Any]:
    """A Lomb peak among the null's: the columns of the paper's Tables 1 and 2."""
    names = f"{prefix}_peak_omega", f"{prefix}_peak_height"
    omega, height = (float(result[name]) for name in names)
    null = [result[f"null_{name}"].values for name in names]
    return {
        "omega": omega,
        "omega_range": density(null[0]).half_maximum,
        "height": height,
        "height_range": density(null[1]).half_maximum,
        "p_value": density_p(null, [omega, height]),
        "height_p_value": monte_carlo_p(null[1], height),
    }


def peak_row(peak: Mapping[str, Any]) -> list[Any]:
    """A `peak_summary` under `PEAK_COLUMNS`."""
    ranges = [_between(peak[f"{name}_range"]) for name in ("omega", "height")]
    return [peak["omega"], ranges[0], peak["height"], ranges[1], peak["p_value"]]


def checks(result: xr.Dataset) -> dict[str, float]:
    """How well the null describes the sequence, and how its realizations fared."""
    return {
        "trend_p_value": monte_carlo_p(result["null_trend_misfit"], result["trend_misfit"]),
        "gap_p_value": monte_carlo_p(result["null_gap_misfit"], result["gap_misfit"]),
        "redrawn_share": float((result["null_redrawn"].values > 0).mean()),
        "failed_share": float(np.isnan(result["null_score"].values).mean()),
    }


def _series_summary(result: xr.Dataset, name: str) -> dict[str, Any]:
    found = peak_summary(result, name)
    points = int(result["events"]) if name == "lomb" else result.sizes[f"{name}_window"]
    found |= {"points": points, "false_alarm": float(false_alarm(found["height"], max(points, 1)))}
    for rank in result["peak"].values if "peak" in result.dims else ():
        omega, height, null = (
            result[variable].sel(peak=rank)
            for variable in (f"{name}_top_omega", f"{name}_top_height", f"null_{name}_top_height")
        )
        peak = {
            "omega": omega.item(),
            "height": height.item(),
            "p_value": monte_carlo_p(null, height),
        }
        found.setdefault("peaks", []).append(peak)
    return found


def _at_cutoff(result: xr.Dataset, level: int) -> dict[str, Any]:
    one = result.isel(cutoff=level)
    return {
        "cutoff": float(one["cutoff"]),
        "events": int(one["cutoff_events"]),
        "score": float(one["cutoff_score"]),
        "omega": float(one["cutoff_score_omega"]),
        "p_value": monte_carlo_p(one["null_cutoff_score"], one["cutoff_score"]),
        "adjusted_p_value": monte_carlo_p(result["null_score"], one["cutoff_score"]),
        "lomb": peak_summary(one, "cutoff_lomb"),
    }


def _between(interval: Any, digits: int = 3) -> str:
    return f"{interval[0]:.{digits}g} to {interval[1]:.{digits}g}"


def _verdict(summary: Mapping[str, Any], p_value: float, null: str, realizations: int) -> str:
    best, limit = summary["score"], summary.get("detection_limit")
    search = ", allowing for the search over cutoffs" if "cutoffs" in summary else ""
    against = f"beyond {NULL_NAMES[null]} ({describe_p(p_value, realizations)}{search})"
    if p_value <= LEVEL:
        return (
            f"Evidence of log-periodicity {against}: ω = {best['omega']:.3g} "
            f"({_between(best['omega_interval'])}), scaling ratio {best['scaling_ratio']:.3g} "
            f"({_between(best['scaling_ratio_interval'])}), amplitude {best['amplitude']:.2g} "
            f"({_between(best['amplitude_interval'], 2)})."
        )
    verdict = f"No evidence of log-periodicity {against}."
    if limit is None or realizations < 1 / LEVEL - 1:
        return verdict
    if math.isnan(limit):
        return f"{verdict} But with these events even a full modulation could have been missed."
    return f"{verdict} A modulation of the rate by {limit:.0%} would have shown nine times in ten."


def _parameter(fit: Mapping[str, Any], name: str) -> str:
    value, error = fit[name], fit[f"{name}_error"]
    if math.isnan(value):
        return "undetermined"
    return f"{value:.4g}" + (" (on its bound)" if math.isnan(error) else f" ± {error:.2g}")


def _lines(summary: Mapping[str, Any], selection: Mapping[str, Any]) -> Iterator[str]:
    radius = f"within {selection['radius']:g} km and " if selection["radius"] else ""
    yield (
        f"Selected {summary['events']:,} events of M ≥ {selection['min_magnitude']:g}, {radius}"
        f"{selection['start']:g} to {selection['end']:g} days after {mainshock_name(selection)}."
    )
    omori, lomb = summary["omori"], summary["lomb"]
    yield (
        f"Omori's law: p = {_parameter(omori, 'p')}, c = {omori['c']:.3g} days, "
        f"K = {omori['K']:.4g}, background {omori['background']:.3g} a day."
    )
    if etas := summary.get("etas"):
        yield (
            f"ETAS: p = {_parameter(etas, 'p')}, α "
            f"{'= ' * (etas['K'] > 0)}{_parameter(etas, 'alpha')}; "
            f"{etas['triggered_share']:.0%} of the events are aftershocks of aftershocks."
        )
    yield (
        f"The cumulative residual has a Lomb peak of {lomb['height']:.3g} at ω = "
        f"{lomb['omega']:.3g}. "
        f"White noise gives it a chance of {max(lomb['false_alarm'], 1e-300):.1g}; "
        f"{lomb['height_p_value']:.0%} of the synthetic sequences have one as high."
    )
    for name in ("exponent", "derivative"):
        if peak := summary.get(name):
            yield (
                f"The {SERIES[name]} has a Lomb peak of {peak['height']:.3g} at ω = "
                f"{peak['omega']:.3g} (p = {peak['p_value']:.2g} among the synthetic peaks)."
            )
    if cosine := summary.get("cosine_fit"):
        yield (
            f"A cosine divides the residual's squared error by {cosine['error_ratio']:.3g} "
            f"(p = {cosine['p_value']:.2g})."
        )


def cautions(
    summary: Mapping[str, Any],
    selection: Mapping[str, Any],
    null: str,
    p_value: float,
) -> Iterator[str]:
    """Reasons not to take a p-value at face value."""
    found, name = summary["checks"], NULL_NAMES[null]
    if null == "omori" and p_value <= LEVEL:
        yield (
            "Omori's law leaves out aftershocks of aftershocks, and against it nearly every "
            "ordinary cascade looks log-periodic. Test against ETAS (--null etas)."
        )
    if null == "etas" and p_value <= LEVEL and "cutoffs" not in summary:
        yield (
            "A true modulation shows at every magnitude cutoff. Check this one with --cutoffs auto."
        )
    if found["trend_p_value"] <= LEVEL / 2:
        yield (
            f"{name} fits the course of the sequence badly (p = {found['trend_p_value']:.2g}). A "
            "true modulation does that, but so do missing events and a second main shock."
        )
    if found["gap_p_value"] <= LEVEL / 2:
        yield (
            f"{name} fits the clustering of the events badly (p = {found['gap_p_value']:.2g}), so "
            "the verdict's p-value may be off."
        )
    if (selection.get("complete_after") or 0) > 1.05 * selection["start"]:
        yield (
            f"The early sequence is incomplete: events of M {selection['min_magnitude']:g} are "
            f"likely missed until day {selection['complete_after']:.2g}, which can pass for a "
            "modulation. Start later, or raise the smallest magnitude."
        )
    if found["redrawn_share"] > 0.1:
        yield (
            f"{found['redrawn_share']:.0%} of the synthetic sequences were drawn again, having "
            f"grown to {RUNAWAY} times the observed size or died out: the fit is near critical."
        )
    if found["failed_share"] > 0.005:
        yield (
            f"{found['failed_share']:.1%} of the synthetic sequences could not be drawn or fitted. "
            "They count as extreme, so the p-value is too large by up to that much."
        )
    if summary.get("exponent", {}).get("points", math.inf) < 10:
        yield "Hardly any window of that duration holds enough events to measure p. Lengthen it."


def _tables(summary: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    models = [model for model in NULL_NAMES if model in summary]
    names = [
        n for n in ("background", "mainshock_K", "K", "alpha", "c", "p") if n in summary[models[-1]]
    ]
    rows = [
        [n, *(_parameter(summary[m], n) if n in summary[m] else None for m in models)]
        for n in names
    ]
    rows.append(["ln L", *(f"{summary[model]['log_likelihood']:.3f}" for model in models)])
    yield {"title": "Fits", "columns": ["", *(NULL_NAMES[m] for m in models)], "rows": rows}

    series = {SERIES[name]: summary[name] for name in SERIES if name in summary}
    yield {
        "title": "Lomb peaks, with the half-maximum ranges of the null's",
        "columns": ["series", *PEAK_COLUMNS, "white-noise chance"],
        "rows": [[name, *peak_row(peak), peak["false_alarm"]] for name, peak in series.items()],
    }
    if "peaks" in summary["lomb"]:
        yield {
            "title": "The highest peaks, each against the null's of the same rank",
            "columns": ["series", "rank", "ω", "height", "p"],
            "rows": [
                [name, rank, *peak.values()]
                for name, found in series.items()
                for rank, peak in enumerate(found["peaks"], 1)
            ],
        }
    if "cutoffs" in summary:
        yield {
            "title": "Magnitude cutoffs",
            "columns": [
                "M ≥",
                "events",
                "score",
                "at ω",
                "p alone",
                "p with the search",
                *PEAK_COLUMNS,
            ],
            "rows": [
                [*list(row.values())[:-1], *peak_row(row["lomb"])] for row in summary["cutoffs"]
            ],
        }
