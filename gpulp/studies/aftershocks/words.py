"""From the numbers of a run to the verdict on one sequence."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from gpulp.analysis.density import density, density_p
from gpulp.analysis.periodogram.lomb import false_alarm
from gpulp.analysis.significance import LEVEL, describe_p, monte_carlo_p
from gpulp.catalog.events import mainshock_name
from gpulp.ensemble import findings
from gpulp.models.etas.fit import LABELS
from gpulp.models.nulls import Null
from gpulp.models.nulls.sequence import RUNAWAY
from gpulp.studies.aftershocks.estimates import BestModulation, RateFit
from gpulp.studies.aftershocks.paper import SERIES
from gpulp.studies.common import p_of, table
from gpulp.studies.detection import describe_limit

_MODELS = {"omori": "Omori's law", "etas": "ETAS"}
PEAK_COLUMNS = ["ω", "null's ω", "height", "null's height", "p of the peak"]


@dataclass(frozen=True)
class Peak:
    """A Lomb peak among the null's: the columns of Tables 1 and 2 of Huang et al. (2000)."""

    omega: float
    omega_range: tuple[float, float]
    height: float
    height_range: tuple[float, float]
    p_value: float
    height_p_value: float

    @classmethod
    def of(cls, result: xr.Dataset, series: str) -> "Peak":
        """The highest peak of one series."""
        omega, height = (float(result[f"{series}_peak_{n}"]) for n in ("omega", "height"))
        omegas, heights = (result[f"null_{series}_peak_{n}"].values for n in ("omega", "height"))
        return cls(
            omega=omega,
            omega_range=density(omegas).half_maximum,
            height=height,
            height_range=density(heights).half_maximum,
            p_value=density_p([omegas, heights], [omega, height]),
            height_p_value=monte_carlo_p(heights, height),
        )

    @property
    def row(self) -> list[object]:
        """The peak under `PEAK_COLUMNS`."""
        omegas, heights = _between(self.omega_range), _between(self.height_range)
        return [self.omega, omegas, self.height, heights, self.p_value]


def checks(result: xr.Dataset) -> dict[str, float]:
    """How well the null describes the sequence, and how its realizations fared."""
    return {
        "trend_p_value": p_of(result, "trend_misfit"),
        "gap_p_value": p_of(result, "gap_misfit"),
        "redrawn_share": float((result["null_redrawn"].values > 0).mean()),
        "failed_share": float(np.isnan(result["null_contrast"].values).mean()),
    }


def describe(
    result: xr.Dataset,
    *,
    p_value: float,
    sequence: xr.Dataset,
    null: Null,
    fits: Mapping[str, RateFit],
    best: BestModulation,
    cutoff: float,
) -> xr.Dataset:
    """Add the verdict, and all that is printed with it."""
    peaks = {name: Peak.of(result, name) for name in SERIES if f"{name}_power" in result}
    summary: dict[str, object] = {
        "events": int(result["events"]),
        "selection": {name: value for name, value in sequence.attrs.items() if name != "notes"},
        **{model: {**fit.values, "status": fit.status} for model, fit in fits.items()},
        "contrast": float(result["contrast"]),
        "score_p_value": float(result["score_p_value"]),
        "score": {"statistic": float(result["score"]), "cutoff": cutoff, **asdict(best)},
        **{name: _series_summary(result, name, peak) for name, peak in peaks.items()},
        "checks": checks(result),
    }
    if "error_ratio" in result:
        ratio = result["error_ratio"].item()
        summary["cosine_fit"] = {"error_ratio": ratio, "p_value": p_of(result, "error_ratio")}
    if "cutoff" in result.dims:
        summary["cutoffs"] = [row | {"lomb": asdict(peak)} for row, peak in _by_cutoff(result)]
    if "detection_limit" in result:
        summary["detection_limit"] = result["detection_limit"].item()
    return findings(
        result,
        p_value=p_value,
        title=f"Is the sequence of {mainshock_name(sequence.attrs)} log-periodic?",
        verdict=_verdict(result, p_value, null, best),
        lines=list(_lines(result, sequence, fits, peaks)),
        notes=sequence.attrs["notes"],
        warnings=[*_advice(result, p_value), *cautions(result, sequence, null, p_value)],
        tables=list(_tables(result, fits, peaks)),
        summary=summary,
    )


def _points(result: xr.Dataset, series: str) -> int:
    return int(result["events"]) if series == "lomb" else result.sizes[f"{series}_window"]


def _white_noise_chance(result: xr.Dataset, series: str) -> float:
    height = float(result[f"{series}_peak_height"])
    return float(false_alarm(height, max(_points(result, series), 1)))


def _series_summary(result: xr.Dataset, series: str, peak: Peak) -> dict[str, object]:
    found = asdict(peak)
    found["points"] = _points(result, series)
    found["false_alarm"] = _white_noise_chance(result, series)
    if "peak" in result.dims:
        found["peaks"] = list(_ranked_peaks(result, series))
    return found


def _ranked_peaks(result: xr.Dataset, series: str) -> Iterator[dict[str, float]]:
    for rank in result["peak"].values:
        one = result.sel(peak=rank)
        yield {
            "omega": one[f"{series}_top_omega"].item(),
            "height": one[f"{series}_top_height"].item(),
            "p_value": p_of(one, f"{series}_top_height"),
        }


def _by_cutoff(result: xr.Dataset) -> Iterator[tuple[dict[str, object], Peak]]:
    for cutoff in result["cutoff"].values:
        one = result.sel(cutoff=cutoff)
        row: dict[str, object] = {
            "cutoff": float(cutoff),
            "events": int(one["cutoff_events"]),
            "score": float(one["cutoff_score"]),
            "contrast": float(one["cutoff_contrast"]),
            "omega": float(one["cutoff_contrast_omega"]),
            "p_value": p_of(one, "cutoff_contrast"),
            "adjusted_p_value": monte_carlo_p(result["null_contrast"], one["cutoff_contrast"]),
        }
        yield row, Peak.of(one, "cutoff_lomb")


def _between(interval: Sequence[float], digits: int = 3) -> str:
    return f"{interval[0]:.{digits}g} to {interval[1]:.{digits}g}"


def _verdict(result: xr.Dataset, p_value: float, null: Null, best: BestModulation) -> str:
    realizations = result.sizes["realization"]
    search = ", allowing for the search over cutoffs" if "cutoff" in result.dims else ""
    against = f"beyond {null.description} ({describe_p(p_value, realizations)}{search})"
    if p_value <= LEVEL:
        return (
            f"Evidence of log-periodicity {against}: ω = {best.omega:.3g} "
            f"({_between(best.omega_interval)}), scaling ratio {best.scaling_ratio:.3g} "
            f"({_between(best.scaling_ratio_interval)}), amplitude {best.amplitude:.2g} "
            f"({_between(best.amplitude_interval, 2)})."
        )
    return f"No evidence of log-periodicity {against}.{describe_limit(result)}"


def _parameter(fit: RateFit, name: str) -> str | None:
    if name not in fit.values:
        return None
    value, error = fit.values[name], fit.values[f"{name}_error"]
    if math.isnan(value):
        return "undetermined"
    if math.isnan(error):
        return f"{value:.4g} (on its bound)"
    if not 1e-6 < error < 1e6:
        return f"{value:.4g} ± {error:.2g}"
    # The value ends at the error's second digit.
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _lines(
    result: xr.Dataset, sequence: xr.Dataset, fits: Mapping[str, RateFit], peaks: Mapping[str, Peak]
) -> Iterator[str]:
    chosen = sequence.attrs
    radius = f"within {chosen['radius']:g} km and " if chosen["radius"] else ""
    yield (
        f"Selected {int(result['events']):,} events of M ≥ {chosen['min_magnitude']:g}, {radius}"
        f"{chosen['start']:g} to {chosen['end']:g} days after {mainshock_name(chosen)}."
    )
    omori = fits["omori"].values
    yield (
        f"Omori's law: p = {_parameter(fits['omori'], 'p')}, c = {omori['c']:.3g} days, "
        f"K = {omori['K']:.4g}, background {omori['background']:.3g} a day."
    )
    if etas := fits.get("etas"):
        equals = "= " if etas.values["K"] > 0 else ""
        yield (
            f"ETAS: p = {_parameter(etas, 'p')}, α {equals}{_parameter(etas, 'alpha')}; "
            f"{etas.values['triggered_share']:.0%} of the events are aftershocks of aftershocks."
        )
    roughness = float(result["continuum"].mean()) / 2
    yield (
        f"The score's continuum is {roughness:.2g} times the null's. Against the null alone, with "
        f"no allowance for that, the plain score has p = {float(result['score_p_value']):.2g}."
    )
    for name, peak in peaks.items():
        found = f"The {SERIES[name]} has a Lomb peak of {peak.height:.3g} at ω = {peak.omega:.3g}"
        if name == "lomb":
            chance = max(_white_noise_chance(result, name), 1e-300)
            yield (
                f"{found}. White noise gives it a chance of {chance:.1g}; "
                f"{peak.height_p_value:.0%} of the synthetic sequences have one as high."
            )
        else:
            yield f"{found} (p = {peak.p_value:.2g} among the synthetic peaks)."
    if "error_ratio" in result:
        yield (
            f"A cosine divides the residual's squared error by {result['error_ratio'].item():.3g} "
            f"(p = {p_of(result, 'error_ratio'):.2g})."
        )


def _advice(result: xr.Dataset, p_value: float) -> Iterator[str]:
    if p_value <= LEVEL and "cutoff" not in result.dims:
        yield (
            "A true modulation shows at every magnitude cutoff. Check this one with --cutoffs auto."
        )


def cautions(result: xr.Dataset, sequence: xr.Dataset, null: Null, p_value: float) -> Iterator[str]:
    """What the verdict does not allow for. A poor fit of the null raises the continuum."""
    found, chosen = checks(result), sequence.attrs
    if null.name == "omori" and p_value <= LEVEL:
        yield (
            "Omori's law leaves out aftershocks of aftershocks, and against it many ordinary "
            "cascades look log-periodic. Test against ETAS (--null etas)."
        )
    if not chosen["missed_events"] and chosen["complete_after"] > 1.05 * chosen["start"]:
        yield (
            f"The early sequence is incomplete: events of M {chosen['min_magnitude']:g} are "
            f"likely missed until day {chosen['complete_after']:.2g}, which can pass for a "
            "modulation. Start later, or raise the smallest magnitude."
        )
    if found["redrawn_share"] > 0.5:
        yield (
            f"{found['redrawn_share']:.0%} of the synthetic sequences were drawn again, having "
            f"grown to {RUNAWAY} times the observed size or died out: the fit is not stable."
        )
    if found["failed_share"] > 0.005:
        yield (
            f"{found['failed_share']:.1%} of the synthetic sequences could not be drawn or fitted. "
            "They count as extreme, so the p-value is too large by up to that much."
        )
    if result.sizes.get("exponent_window", math.inf) < 10:
        yield "Hardly any window of that duration holds enough events to measure p. Lengthen it."


def _tables(
    result: xr.Dataset, fits: Mapping[str, RateFit], peaks: Mapping[str, Peak]
) -> Iterator[dict[str, object]]:
    names = [name for name in LABELS if any(name in fit.values for fit in fits.values())]
    rows = [[name, *(_parameter(fit, name) for fit in fits.values())] for name in names]
    rows.append(["ln L", *(f"{fit.values['log_likelihood']:.3f}" for fit in fits.values())])
    yield table("Fits", ["", *(_MODELS[model] for model in fits)], rows)
    yield table(
        "Lomb peaks, with the half-maximum ranges of the null's",
        ["series", *PEAK_COLUMNS, "white-noise chance"],
        ([SERIES[n], *peak.row, _white_noise_chance(result, n)] for n, peak in peaks.items()),
    )
    if "peak" in result.dims:
        yield table(
            "The highest peaks, each against the null's of the same rank",
            ["series", "rank", "ω", "height", "p"],
            (
                [SERIES[name], rank, *peak.values()]
                for name in peaks
                for rank, peak in enumerate(_ranked_peaks(result, name), 1)
            ),
        )
    if "cutoff" in result.dims:
        yield table(
            "Magnitude cutoffs",
            [
                "M ≥",
                "events",
                "score",
                "contrast",
                "at ω",
                "p alone",
                "p with the search",
                *PEAK_COLUMNS,
            ],
            ([*row.values(), *peak.row] for row, peak in _by_cutoff(result)),
        )
