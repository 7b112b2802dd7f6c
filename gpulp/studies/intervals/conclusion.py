"""From the numbers of a run to the verdict on interevent times."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.significance import LEVEL, P_VALUE, describe_p, monte_carlo_p
from gpulp.backend import Backend
from gpulp.catalog.magnitudes import b_value
from gpulp.ensemble import findings
from gpulp.errors import InputError
from gpulp.models.renewal.laws import PARAMETERS
from gpulp.theory.scaling import Intervals

LAW_NAMES = {
    "exponential": "exponential",
    "weibull": "Weibull",
    "gamma": "gamma",
    "lognormal": "log-normal",
    "power_law": "power",
    "scaled_sum": "scaled-sum",
}


def conclude(result: xr.Dataset, backend: Backend, *, notes: Sequence[str]) -> xr.Dataset:
    """Add each law's p-value, the tail's, the implied scaling, and the words."""
    chosen, runs, laws = result.attrs["parameters"], result.sizes["realization"], {}
    for law in chosen["laws"]:
        one = result.sel(law=law)
        laws[law] = {
            n: one[n].item()
            for n in (*PARAMETERS[law], "log_likelihood", "aic", "distance", "status")
        }
        laws[law]["p_value"] = monte_carlo_p(one["null_distance"], one["distance"])
    exponent, best = float(result["tail_exponent"]), min(laws, key=lambda law: laws[law]["aic"])
    tail = {
        "p_value": monte_carlo_p(result["null_tail"], result["tail"]),
        "exponent": exponent,
        "hurst": 1 - exponent / 2,
    }
    summary = {"events": result.sizes["event"], "best": best, "laws": laws, "tail": tail}
    if "scaled_sum" in laws:
        summary["scaling"] = _scaling(result, laws["scaled_sum"])
    result = result.assign(
        law_p_value=P_VALUE([row["p_value"] for row in laws.values()], "law"),
        tail_p_value=P_VALUE(tail["p_value"]),
    )
    p_value, fitting = (
        laws[chosen["null"]]["p_value"],
        [LAW_NAMES[n] for n, row in laws.items() if row["p_value"] > LEVEL],
    )
    others = f"Laws that fit: {', '.join(fitting)}." if fitting else "No law that was tried fits."
    return findings(
        result,
        p_value=p_value,
        title="Which law do the interevent times follow?",
        verdict=f"The intervals {'do not follow' if p_value <= LEVEL else 'are consistent with'} "
        f"the {LAW_NAMES[chosen['null']]} law ({describe_p(p_value, runs)}). {others}",
        lines=list(_lines(chosen, summary)),
        notes=notes,
        warnings=list(_cautions(result, summary)),
        tables=list(_tables(result, summary)),
        summary=summary,
    )


def _scaling(result: xr.Dataset, fit: Mapping[str, Any]) -> dict[str, float]:
    law = Intervals(
        beta=fit["beta"],
        xi=fit["xi"],
        rate=1 / fit["scale"],
        classes=result.attrs["parameters"]["classes"],
    )
    found = {name: getattr(law, name) for name in ("alpha", "beta", "xi", "d", "omega", "entropy")}
    try:
        b = b_value(result["magnitude"].values, min_magnitude=float(result["magnitude"].min())).b
    except InputError:
        return found
    return found | {"b": b, "magnitude_step": abs(law.b_value(1)) / b}


def _lines(chosen: Mapping[str, Any], summary: Mapping[str, Any]) -> Iterator[str]:
    cutoff, best, tail = chosen["min_magnitude"], summary["best"], summary["tail"]
    yield f"Selected {summary['events']:,} events{'' if cutoff is None else f' of M ≥ {cutoff:g}'}."
    values = ", ".join(f"{name} {summary['laws'][best][name]:.3g}" for name in PARAMETERS[best])
    yield f"The least AIC is the {LAW_NAMES[best]} law's: {values}."
    if scaling := summary.get("scaling"):
        yield (
            f"The scaled sum has β = {scaling['beta']:.3g}, ξ = {scaling['xi']:.3g} and α = "
            f"{scaling['alpha']:.3g}"
            + (
                f"; its survival curve falls as τ^−{scaling['d']:.2g}."
                if scaling["d"] > 0
                else "; with ξ under 2 it has no power-law tail."
            )
        )
    if tail["p_value"] > LEVEL:
        yield (
            "The autocorrelation has no longer a tail than shuffled intervals give (p = "
            f"{tail['p_value']:.2g})."
        )
    else:
        decay = f": it falls as lag^−{tail['exponent']:.2g}" * (tail["exponent"] > 0)
        decay += f", so H = {tail['hurst']:.2f}" * (0 < tail["exponent"] < 1)
        yield f"The autocorrelation has a long tail (p = {tail['p_value']:.2g}){decay}."


def _cautions(result: xr.Dataset, summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["tail"]["p_value"] <= LEVEL:
        yield (
            "The intervals depend on one another, through aftershocks or a changing rate. "
            "The bootstrap takes them as independent, and so rejects a law too readily."
        )
    for law, lost in zip(
        summary["laws"], result["null_distance"].isnull().mean("realization").values, strict=True
    ):
        if lost > 0.005:
            yield f"{lost:.1%} of the {LAW_NAMES[law]} law's refits failed. They count as extreme."


def _tables(result: xr.Dataset, summary: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    least = summary["laws"][summary["best"]]["aic"]
    yield {
        "title": "The laws",
        "columns": ["law", "parameters", "fit", "AIC above the least", "A²", "p"],
        "rows": [
            [
                LAW_NAMES[law],
                {n: row[n] for n in PARAMETERS[law]},
                row["status"],
                row["aic"] - least,
                row["distance"],
                row["p_value"],
            ]
            for law, row in summary["laws"].items()
        ],
    }
    if "band" in result.dims:
        columns = [
            result[name].values.tolist()
            for name in ("band", "band_events", "band_mean", "band_variation")
        ]
        yield {
            "title": "Magnitude bands",
            "columns": ["from M", "events", "mean interval (days)", "deviation over mean"],
            "rows": list(zip(*columns, strict=True)),
        }
    if scaling := summary.get("scaling"):
        yield {
            "title": "Scaling parameters that the scaled sum implies",
            "columns": [n.replace("_", " ") for n in scaling],
            "rows": [np.array(list(scaling.values()))],
        }
