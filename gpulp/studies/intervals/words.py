"""From the numbers of a run to the verdict on interevent times."""

from collections.abc import Iterator, Sequence

import xarray as xr

from gpulp.analysis.significance import LEVEL, P_VALUE, describe_p, monte_carlo_p
from gpulp.backend import Backend
from gpulp.catalog.magnitudes import b_value
from gpulp.ensemble import findings
from gpulp.errors import InputError
from gpulp.models.renewal import LAWS
from gpulp.models.scaled_sums import Intervals


def conclude(result: xr.Dataset, backend: Backend, *, notes: Sequence[str]) -> xr.Dataset:
    """Add each law's p-value, the tail's, the implied scaling, and the words."""
    pairs = zip(result["null_distance"].T, result["distance"], strict=True)
    result = result.assign(
        law_p_value=P_VALUE([monte_carlo_p(*pair) for pair in pairs], "law"),
        tail_p_value=P_VALUE(monte_carlo_p(result["null_tail"], result["tail"])),
    )
    fits = {name: result.sel(law=name) for name in result["law"].values}
    best = min(fits, key=lambda name: fits[name]["aic"])
    scaling = _scaling(fits["scaled_sum"]) if "scaled_sum" in fits else {}
    exponent = result["tail_exponent"]
    summary = {
        "events": result.sizes["event"],
        "best": best,
        "laws": {
            name: _parameters(fit)
            | {key: fit[key] for key in ("log_likelihood", "aic", "distance", "status")}
            | {"p_value": fit["law_p_value"]}
            for name, fit in fits.items()
        },
        "tail": {
            "p_value": result["tail_p_value"],
            "exponent": exponent,
            "hurst": 1 - exponent / 2,
        },
    }
    null = result.attrs["parameters"]["null"]
    p_value = fits[null]["law_p_value"].item()
    runs = result.sizes["realization"]
    fitting = [LAWS[name].title for name, fit in fits.items() if fit["law_p_value"] > LEVEL]
    others = f"Laws that fit: {', '.join(fitting)}." if fitting else "No law that was tried fits."
    return findings(
        result,
        p_value=p_value,
        title="Which law do the interevent times follow?",
        verdict=f"The intervals {'do not follow' if p_value <= LEVEL else 'are consistent with'} "
        f"the {LAWS[null].title} law ({describe_p(p_value, runs)}). {others}",
        lines=list(_lines(result, best, scaling)),
        notes=notes,
        warnings=list(_cautions(result)),
        tables=list(_tables(result, scaling)),
        summary=summary | ({"scaling": scaling} if scaling else {}),
    )


def _parameters(fit: xr.Dataset) -> dict[str, float]:
    return {name: fit[name].item() for name in LAWS[fit["law"].item()].parameter_names()}


def _scaling(fit: xr.Dataset) -> dict[str, float]:
    scale, beta, xi = _parameters(fit).values()
    law = Intervals(beta=beta, xi=xi, rate=1 / scale, classes=fit.attrs["parameters"]["classes"])
    found = {name: getattr(law, name) for name in ("alpha", "beta", "xi", "d", "omega", "entropy")}
    try:
        b = b_value(fit["magnitude"].values, min_magnitude=float(fit["magnitude"].min())).b
    except InputError:
        return found
    return found | {"b": b, "magnitude_step": abs(law.b_value(1)) / b}


def _lines(result: xr.Dataset, best: str, scaling: dict[str, float]) -> Iterator[str]:
    cutoff = result.attrs["parameters"]["min_magnitude"]
    above = "" if cutoff is None else f" of M ≥ {cutoff:g}"
    yield f"Selected {result.sizes['event']:,} events{above}."
    values = ", ".join(f"{n} {v:.3g}" for n, v in _parameters(result.sel(law=best)).items())
    yield f"The least AIC is the {LAWS[best].title} law's: {values}."
    if scaling:
        tail = "with ξ under 2 it has no power-law tail"
        if scaling["d"] > 0:
            tail = f"its survival curve falls as τ^−{scaling['d']:.2g}"
        values = "β = {beta:.3g}, ξ = {xi:.3g} and α = {alpha:.3g}".format(**scaling)
        yield f"The scaled sum has {values}; {tail}."
    p_value = result["tail_p_value"].item()
    exponent = result["tail_exponent"].item()
    if p_value > LEVEL:
        yield (
            "The autocorrelation has no longer a tail than shuffled intervals give "
            f"(p = {p_value:.2g})."
        )
    else:
        decay = f": it falls as lag^−{exponent:.2g}" if exponent > 0 else ""
        hurst = f", so H = {1 - exponent / 2:.2f}" if 0 < exponent < 1 else ""
        yield f"The autocorrelation has a long tail (p = {p_value:.2g}){decay}{hurst}."


def _cautions(result: xr.Dataset) -> Iterator[str]:
    if result["tail_p_value"] <= LEVEL:
        yield (
            "The intervals depend on one another, through aftershocks or a changing rate. "
            "The bootstrap takes them as independent, and so rejects a law too readily."
        )
    for lost in result["null_distance"].isnull().mean("realization"):
        if lost > 0.005:
            title = LAWS[lost["law"].item()].title
            yield f"{lost:.1%} of the {title} law's refits failed. They count as extreme."


def _tables(result: xr.Dataset, scaling: dict[str, float]) -> Iterator[dict[str, object]]:
    result = result.assign(aic=result["aic"] - result["aic"].min())
    rows = []
    for name in result["law"].values:
        fit = result.sel(law=name)
        numbers = [fit[key] for key in ("status", "aic", "distance", "law_p_value")]
        rows.append([LAWS[name].title, _parameters(fit), *numbers])
    columns = ["law", "parameters", "fit", "AIC above the least", "A²", "p"]
    yield {"title": "The laws", "columns": columns, "rows": rows}
    if "band" in result.dims:
        bands = [result[n].values for n in ("band", "band_events", "band_mean", "band_variation")]
        yield {
            "title": "Magnitude bands",
            "columns": ["from M", "events", "mean interval (days)", "deviation over mean"],
            "rows": list(zip(*bands, strict=True)),
        }
    if scaling:
        yield {
            "title": "Scaling parameters that the scaled sum implies",
            "columns": [name.replace("_", " ") for name in scaling],
            "rows": [list(scaling.values())],
        }
