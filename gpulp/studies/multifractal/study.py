"""Long memory and multifractality of interevent times (Enescu, Ito and Struzik, 2006)."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import kolmogorov

from gpulp.analysis.significance import LEVEL, P_VALUE, describe_p, monte_carlo_p
from gpulp.analysis.wavelets.wtmm import LOG_PARTITION, SPECTRA, Plan
from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog.interevent import interevent_times
from gpulp.ensemble import Study, execute, findings
from gpulp.errors import require, require_choice
from gpulp.kernels.philox import Streams
from gpulp.labels import Label, as_numbers, as_series
from gpulp.simulate.surrogates import keep_spectrum, shuffle
from gpulp.studies.clustering import SteadyEtas
from gpulp.studies.common import split_options

NULL_NAMES = {
    "shuffled": "shuffled copies",
    "iaaft": "IAAFT surrogates",
    "poisson": "Poisson catalogues",
    "etas": "ETAS",
}
_OUTPUTS = {
    "hurst": Label("Hurst exponent H = (τ(2) + 1) / 2"),
    "width": Label("width of the spectrum, in h"),
    "central_h": Label("h(0), at the top of the spectrum"),
    **SPECTRA,
}


def multifractal(
    catalog: Any,
    *,
    min_magnitude: float | None = None,
    decluster: str | None = None,
    null: str = "shuffled",
    q: Any = None,
    fit_scales: tuple[float, float] | None = None,
    wavelet: str = "dog2",
    integrated: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Test interevent times, or any series, for long-range dependence and for multifractality.

    The running sum goes through `gpulp.wtmm`. The first question is whether the Hurst exponent is
    above the null's, and the second whether the spectrum is wider.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads, or a one-dimensional array
    min_magnitude : float, optional
        By default the completeness.
    decluster : {"reasenberg", "gardner-knopoff"}, optional
    null : {"shuffled", "iaaft", "poisson", "etas"}
        Shuffling keeps the distribution. IAAFT keeps the linear memory too, and so serves only
        the second question.
    q : sequence of float, optional
        By default −2 to 4; 0 and 2 are always included.
    fit_scales : (low, high), optional
        In events; by default 8 to a sixteenth of their number.
    wavelet : str
    integrated : bool
        The array is a running sum already.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        `memory_p_value`, which is also `p_value`, and `multifractal_p_value`; `hurst`, `width`
        and the spectra for the observation and the null.
    """
    run, selecting = split_options(options)
    require_choice("null", null, NULL_NAMES)
    if _is_series(catalog):
        require(
            not selecting and min_magnitude is None and decluster is None and null != "etas",
            "A plain series has no events to select, to decluster or to fit ETAS to.",
        )
        rows, data, notes = as_series("series", catalog), xr.Dataset(), []
        require(
            len(rows) == 1, f"The study takes one series; got {len(rows)}. gpulp.wtmm takes many."
        )
        series = np.diff(rows[0]) if integrated else rows[0]
    else:
        require(not integrated, "integrated applies to a plain series, and this is a catalogue.")
        events, series = interevent_times(catalog, min_magnitude, decluster, selecting, run.seed)
        data, notes, min_magnitude = (
            events.drop_attrs(deep=False),
            events.attrs["notes"],
            events.attrs["min_magnitude"],
        )
    plan = Plan.of(
        series.size,
        q=q if q is None else sorted({0, 2, *as_numbers("q", q)}),
        fit_scales=fit_scales,
        wavelet=wavelet,
    )
    require(np.ptp(series) > 1e-9 * np.abs(series).max(), "The series is constant.")
    draw = _null(null, run.backend, series, data)
    what = Label("time to the next event", "days") if "event" in data.dims else Label("value")
    # Scales above the fitted range are only drawn, and only for the observed series.
    needed = replace(plan, scales=plan.scales[: np.flatnonzero(plan.fitted)[-1] + 1])
    study = Study(
        name="multifractal",
        observed={"series": series[None]},
        simulate=lambda random: {"series": draw(random)},
        analyse=functools.partial(_analyse, plan=needed),
        outputs=_OUTPUTS,
        conclude=functools.partial(_conclude, plan=plan, notes=notes),
        data=data.assign(series=what(series, "position")).assign_coords(plan.coords),
        parameters={
            "null": null,
            "min_magnitude": min_magnitude,
            "decluster": decluster,
            "q": plan.q,
        }
        | {"fit_scales": plan.fit_scales, "wavelet": plan.wavelet.name, **selecting},
        row_bytes=plan.row_bytes(run.backend) + series.size * (250 if null == "etas" else 40),
    )
    return execute(study, run)


def _is_series(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return all(isinstance(value, int | float | np.number) for value in source)
    return hasattr(source, "dtype")


def _null(
    null: str, backend: Backend, series: np.ndarray, events: xr.Dataset
) -> Callable[[Streams], Array]:
    if null == "poisson":
        return lambda random: random.exponential("wait", series.size)
    if null == "etas":
        model = SteadyEtas.fitted(
            backend, np.append(0, np.cumsum(series)), events["magnitude"].values
        )
        return lambda random: random.backend.xp.diff(model(random)[0], axis=1)
    return functools.partial(shuffle if null == "shuffled" else keep_spectrum, series=series)


def _analyse(batch: Arrays, backend: Backend, *, plan: Plan) -> Arrays:
    xp, series, q = backend.xp, batch["series"], plan.q.tolist()
    signal = xp.zeros((len(series), plan.points + 1))
    signal[:, 1:] = xp.cumsum(series - series.mean(axis=1, keepdims=True), axis=1)
    sums = plan.partition(backend, signal)
    out = sums | plan.spectra(backend, sums)
    h, tau = out["h"], out["tau"]
    return out | {
        "hurst": (tau[:, q.index(2)] + 1) / 2,
        "width": h[:, 0] - h[:, -1],
        "central_h": h[:, q.index(0)],
    }


def _conclude(result: xr.Dataset, backend: Backend, *, plan: Plan, notes: list[str]) -> xr.Dataset:
    series, runs, parameters = (
        result["series"].values,
        result.sizes["realization"],
        result.attrs["parameters"],
    )
    change, change_p, levelled = _rate_change(series)
    found = backend.fetch(
        _analyse({"series": backend.asarray([series, levelled])}, backend, plan=plan)
    )
    memory, width = (
        monte_carlo_p(result[f"null_{name}"], result[name]) for name in ("hurst", "width")
    )
    summary: dict[str, Any] = {
        "events": result.sizes.get("event", series.size),
        "memory_p_value": memory,
        "multifractal_p_value": width,
        **{name: float(result[name]) for name in ("hurst", "width", "central_h")},
        "fit_scales": plan.fit_scales,
        "crossover": plan.crossover(found)[0],
        "rate_change": {
            "after": change,
            "p_value": change_p,
            "hurst_without": found["hurst"][1],
            "width_without": found["width"][1],
        },
    }
    result = result.assign(
        memory_p_value=P_VALUE(memory),
        multifractal_p_value=P_VALUE(width),
        log_partition=LOG_PARTITION(found["log_partition"][0]),
        h_error=Label("error of the fit of h(q)")(found["h_error"][0], "q"),
    )

    def among(name: str) -> str:
        null = result[f"null_{name}"]
        return (
            f"{summary[name]:.2f}, and the null's is {float(null.mean()):.2f} ± "
            f"{float(null.std()):.2f}"
        )

    cutoff = (
        "" if parameters["min_magnitude"] is None else f" of M ≥ {parameters['min_magnitude']:g}"
    )
    answers = ("evidence" if p <= LEVEL else "no evidence" for p in (memory, width))
    return findings(
        result,
        p_value=memory,
        title=f"{'Do the interevent times' if 'event' in result.dims else 'Does the series'} "
        "show long memory or multifractality?",
        verdict=f"Against {NULL_NAMES[parameters['null']]}, there is {next(answers)} of "
        f"long-range dependence ({describe_p(memory, runs)}) and {next(answers)} of "
        f"multifractality ({describe_p(width, runs)}).",
        lines=[
            f"Selected {summary['events']:,} "
            f"{'events' if 'event' in result.dims else 'values'}{cutoff}; fitted scales "
            f"{plan.fit_scales[0]:.3g} to {plan.fit_scales[1]:.4g}.",
            f"The Hurst exponent is {among('hurst')}.",
            f"The spectrum's top is at h = {among('central_h')}.",
            f"Its width over q = {plan.q[0]:g} to {plan.q[-1]:g} is {among('width')}.",
        ],
        notes=notes,
        warnings=list(_cautions(summary, parameters["null"])),
        tables=[
            {
                "title": "The spectrum",
                "columns": ["q", "τ", "h", "error of its fit", "D"],
                "rows": np.round(
                    [plan.q, *(found[n][0] for n in ("tau", "h", "h_error", "D"))], 3
                ).T,
            }
        ],
        summary=summary,
    )


def _rate_change(series: np.ndarray) -> tuple[int, float, np.ndarray]:
    """The likeliest step in the mean, its p-value without memory, and the levelled series."""
    bridge = np.abs(np.cumsum(series - series.mean()))[:-1] / (series.std() * np.sqrt(series.size))
    change = int(np.argmax(bridge)) + 1
    parts = np.split(series, [change])
    is_waits = series.min() >= 0 and all(part.any() for part in parts)
    levelled = [part / part.mean() if is_waits else part - part.mean() for part in parts]
    return change, float(kolmogorov(bridge.max())), np.concatenate(levelled)


def _cautions(summary: Mapping[str, Any], null: str) -> Iterator[str]:
    step, memory, width = (
        summary["rate_change"],
        summary["memory_p_value"],
        summary["multifractal_p_value"],
    )
    if step["p_value"] <= 0.01:
        yield (
            f"A change of rate may be the cause: the mean steps after value {step['after']:,}. "
            f"Without that step, H is {step['hurst_without']:.2f} and the width "
            f"{step['width_without']:.2f}. Long memory itself also makes such steps."
        )
    if np.isfinite(summary["crossover"]):
        yield (
            f"The slope changes near scale {summary['crossover']:.0f}. Fit each side with "
            "--fit-scales."
        )
    if summary["fit_scales"][0] < 4:
        yield "Scales under 4 widen the spectrum of any series."
    if null == "iaaft":
        yield "IAAFT surrogates keep the linear memory, so the first p-value does not test for it."
    elif max(memory, width) <= LEVEL and null != "etas":
        yield "Memory alone can widen the spectrum. Confirm the width with --null iaaft or etas."
