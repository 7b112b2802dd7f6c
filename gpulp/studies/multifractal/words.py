"""From the numbers of a run to the verdict on memory and multifractality."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpulp.analysis.significance import LEVEL, P_VALUE, describe_p, monte_carlo_p
from gpulp.analysis.wavelets.wtmm import LOG_PARTITION, Plan
from gpulp.backend import Backend
from gpulp.ensemble import findings
from gpulp.labels import Label
from gpulp.models.nulls import find_null
from gpulp.studies.multifractal.statistics import RateChange, spectrum


def conclude(result: xr.Dataset, backend: Backend, *, plan: Plan, notes: list[str]) -> xr.Dataset:
    """Add the two p-values and the words."""
    series = result["series"].values
    step = RateChange.of(series)
    found = backend.fetch(spectrum(backend, backend.asarray([series, step.levelled]), plan))
    memory, width = (monte_carlo_p(result[f"null_{n}"], result[n]) for n in ("hurst", "width"))
    result = result.assign(
        memory_p_value=P_VALUE(memory),
        multifractal_p_value=P_VALUE(width),
        log_partition=LOG_PARTITION(found["log_partition"][0]),
        h_error=Label("error of the fit of h(q)")(found["h_error"][0], "q"),
    )
    change = {
        "after": step.after,
        "p_value": step.p_value,
        "hurst_without": found["hurst"][1],
        "width_without": found["width"][1],
    }
    crossover = plan.crossover(found)[0]
    runs = result.sizes["realization"]
    null = find_null("multifractal", result.attrs["parameters"]["null"])
    subject = "Do the interevent times" if "event" in result.dims else "Does the series"
    answers = ["evidence" if p <= LEVEL else "no evidence" for p in (memory, width)]
    rows = np.round([plan.q, *(found[n][0] for n in ("tau", "h", "h_error", "D"))], 3).T
    columns = ["q", "τ", "h", "error of its fit", "D"]
    return findings(
        result,
        p_value=memory,
        title=f"{subject} show long memory or multifractality?",
        verdict=f"Against {null.description}, there is {answers[0]} of long-range dependence "
        f"({describe_p(memory, runs)}) and {answers[1]} of multifractality "
        f"({describe_p(width, runs)}).",
        lines=list(_lines(result, plan)),
        notes=notes,
        warnings=list(_cautions(result, change, crossover)),
        tables=[{"title": "The spectrum", "columns": columns, "rows": rows}],
        summary={
            "events": result.sizes.get("event", series.size),
            "memory_p_value": memory,
            "multifractal_p_value": width,
            **{name: result[name] for name in ("hurst", "width", "central_h")},
            "fit_scales": plan.fit_scales,
            "crossover": crossover,
            "rate_change": change,
        },
    )


def _lines(result: xr.Dataset, plan: Plan) -> Iterator[str]:
    def compared(name: str) -> str:
        null = result[f"null_{name}"]
        return f"{result[name]:.2f}, and the null's is {null.mean():.2f} ± {null.std():.2f}."

    selected = f"{plan.points:,} values"
    if "event" in result.dims:
        selected = f"{result.sizes['event']:,} events"
    if (cutoff := result.attrs["parameters"]["min_magnitude"]) is not None:
        selected += f" of M ≥ {cutoff:g}"
    low, high = plan.fit_scales
    yield f"Selected {selected}; fitted scales {low:.3g} to {high:.4g}."
    yield f"The Hurst exponent is {compared('hurst')}"
    yield f"The spectrum's top is at h = {compared('central_h')}"
    yield f"Its width over q = {plan.q[0]:g} to {plan.q[-1]:g} is {compared('width')}"


def _cautions(result: xr.Dataset, change: dict[str, float], crossover: float) -> Iterator[str]:
    chosen = result.attrs["parameters"]
    if change["p_value"] <= 0.01:
        yield (
            f"A change of rate may be the cause: the mean steps after value {change['after']:,}. "
            f"Without that step, H is {change['hurst_without']:.2f} and the width "
            f"{change['width_without']:.2f}. Long memory itself also makes such steps."
        )
    if np.isfinite(crossover):
        yield f"The slope changes near scale {crossover:.0f}. Fit each side with --fit-scales."
    if chosen["fit_scales"][0] < 4:
        yield "Scales under 4 widen the spectrum of any series."
    both = max(result["memory_p_value"], result["multifractal_p_value"]) <= LEVEL
    if chosen["null"] == "iaaft":
        yield "IAAFT surrogates keep the linear memory, so the first p-value does not test for it."
    elif both and chosen["null"] != "etas":
        yield "Memory alone can widen the spectrum. Confirm the width with --null iaaft or etas."
