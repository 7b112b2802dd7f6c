"""From the numbers of a run to the verdict on Båth's law."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.significance import LEVEL, describe_p, monte_carlo_p
from gpulp.backend import Backend
from gpulp.catalog.clock import elapsed_days
from gpulp.ensemble import findings
from gpulp.labels import Label
from gpulp.models.etas.spatial import PARAMETERS
from gpulp.models.nulls.bath_etas import RUNAWAY, RegionalEtas
from gpulp.studies.bath.statistics import SCAN_ALPHA, SCAN_RATIO, Statistics, scan
from gpulp.studies.common import table

_BINS = "mainshock_magnitude"


def conclude(
    result: xr.Dataset,
    backend: Backend,
    *,
    statistics: Statistics,
    null: RegionalEtas,
    notes: Sequence[str],
) -> xr.Dataset:
    """Add the p-value, the gaps' errors, the scan, and the words."""
    chosen = result.attrs["parameters"]
    runs = result.sizes["realization"]
    gaps = result["sequence_gap"].values
    p_value, slope_p = (
        monte_carlo_p(result[f"null_{n}"], result[n], tail="both")
        for n in ("mean_gap", "gap_slope")
    )
    index = statistics.bin_of(result["sequence_magnitude"].values)
    counts = np.bincount(index, minlength=statistics.bins)
    per_count = 1 / np.where(counts > 0, counts, np.nan)
    result = result.assign(
        gap_count=Label("sequences in the bin")(counts, _BINS),
        gap_error=Label("standard error of the mean gap")(
            gaps.std(ddof=1) * np.sqrt(per_count), _BINS
        ),
        gap_magnitude=Label("mean magnitude of the main shocks")(
            np.bincount(index, result["sequence_magnitude"], statistics.bins) * per_count, _BINS
        ),
    )
    summary: dict[str, Any] = {
        "events": result.sizes["event"],
        "sequences": gaps.size,
        "mean_gap": gaps.mean(),
        "mean_gap_error": gaps.std(ddof=1) / np.sqrt(gaps.size),
        "null_mean_gap": float(result["null_mean_gap"].mean()),
        "gap_slope": float(result["gap_slope"]),
        "slope_p_value": slope_p,
        "etas": {**asdict(null.model), "background": null.background, "b": chosen["b"]},
        "estimated": [name for name in PARAMETERS if name not in chosen],
    }
    lines = list(_lines(result, summary))
    if chosen["scan"]:
        observed = np.array([result["mean_gap"], result["gap_slope"]])
        each = int(np.clip(runs // 100, 8, 200))
        p_values = scan(backend, statistics, null, observed, result.attrs["seed"], each)
        result["scan_p_value"] = Label("p-value of the mean gap and its slope")(
            p_values, "alpha", "branching_ratio"
        )
        result = result.assign_coords(
            alpha=Label("productivity exponent α")(list(SCAN_ALPHA), "alpha"),
            branching_ratio=Label("branching ratio")(list(SCAN_RATIO), "branching_ratio"),
        )
        summary["allowed"] = [
            [SCAN_ALPHA[i], SCAN_RATIO[j]] for i, j in np.argwhere(p_values > LEVEL)
        ]
        lines.append(_allowed(summary["allowed"]))
    side = "larger" if summary["mean_gap"] > summary["null_mean_gap"] else "smaller"
    words = (
        f"is {side} than this ETAS model gives"
        if p_value <= LEVEL
        else "is what ETAS and the selection give"
    )
    by_bin = {
        "from M": result[_BINS],
        "sequences": counts,
        "mean gap": result["gap"],
        "its error": result["gap_error"],
        "null's mean": result["null_gap"].mean("realization"),
        "null's deviation": result["null_gap"].std("realization"),
    }
    sources = [
        [name, value, "given" if name in chosen else "estimated"]
        for name, value in summary["etas"].items()
        if value is not None
    ]
    return findings(
        result,
        p_value=p_value,
        sides=2,
        title="Does ETAS explain the gap between main shocks and their largest aftershocks?",
        verdict=f"The mean gap of {gaps.mean():.2f} {words} ({describe_p(p_value, runs, 2)}).",
        lines=lines,
        notes=notes,
        warnings=list(_cautions(result, summary, p_value)),
        tables=[
            table(
                "The gap by the main shock's magnitude",
                by_bin,
                np.round(list(by_bin.values()), 2).T,
            ),
            table("The null", ["parameter", "value", "source"], sources),
        ],
        summary=summary,
    )


def _lines(result: xr.Dataset, summary: Mapping[str, Any]) -> Iterator[str]:
    chosen, etas = result.attrs["parameters"], summary["etas"]
    yield (
        f"Selected {summary['events']:,} events of M ≥ {chosen['min_magnitude']:g}, with "
        f"{summary['sequences']:,} sequences after main shocks of M ≥ {chosen[_BINS]:g}."
    )
    for source, names in (
        ("estimated", summary["estimated"]),
        ("given", [n for n in PARAMETERS if n in chosen]),
    ):
        if names:
            yield (
                f"ETAS, {source}: "
                f"{', '.join(f'{n} {etas[n]:.3g}' for n in names).replace('_', ' ')}."
            )
    yield "Magnitudes: " + (
        f"Gutenberg-Richter with the given b = {etas['b']:g}."
        if etas["b"]
        else "drawn from the observed ones."
    )
    yield (
        f"The mean gap is {summary['mean_gap']:.2f} ± {summary['mean_gap_error']:.2f}, and "
        f"the null's is {summary['null_mean_gap']:.2f} ± "
        f"{float(result['null_mean_gap'].std()):.2f}."
    )
    yield (
        f"It changes by {summary['gap_slope']:z.2f} for each unit of magnitude, and the "
        f"null's by {float(result['null_gap_slope'].mean()):.2f} (p = "
        f"{summary['slope_p_value']:.2g})."
    )


def _allowed(pairs: Sequence[Sequence[float]]) -> str:
    if not pairs:
        return (
            "No pair of α and branching ratio on the scan's grid gives both the gap and its slope."
        )
    alpha, ratio = (
        " to ".join(f"{v:g}" for v in sorted({min(c), max(c)})) for c in zip(*pairs, strict=True)
    )
    return (
        f"The gap and its slope allow {len(pairs)} of the scan's pairs, within α {alpha} "
        f"and branching ratio {ratio}."
    )


def _cautions(result: xr.Dataset, summary: Mapping[str, Any], p_value: float) -> Iterator[str]:
    chosen, days = result.attrs["parameters"], elapsed_days(result)
    if (lost := float(result["null_mean_gap"].isnull().mean())) > 0.005:
        yield (
            f"{lost:.1%} of the synthetic catalogues had no sequence, or grew to {RUNAWAY} "
            "times the observed size. They count as extreme, so the p-value is too large."
        )
    if (
        p_value <= LEVEL
        and "alpha" in summary["estimated"]
        and summary["mean_gap"] < summary["null_mean_gap"]
    ):
        yield (
            "Missed early aftershocks and long ruptures make the fitted α too low, which "
            "widens the null's gap. See which values the scan allows, or give --alpha."
        )
    for name in summary["estimated"]:
        if np.isclose(summary["etas"][name], PARAMETERS[name][1:], rtol=1e-6, atol=0).any():
            yield f"The estimate of {name} ends on its bound."
    typical = float(result["null_events"].median())
    if not 2 / 3 < typical / days.size < 1.5:
        yield (
            f"The null's catalogues hold about {typical:,.0f} events against "
            f"{days.size:,}: it fits badly."
        )
    early, late = np.histogram(days, 2, weights=result["independent"].values)[0]
    if max(early, late) > 1.5 * min(early, late) + 4 * np.sqrt(early + late):
        yield (
            f"The second half has {late / early:.2g} times the background of the first, "
            "and the null is steady. Missed aftershocks widen the gap: select a complete "
            "period with --after."
        )
    if chosen[_BINS] < chosen["min_magnitude"] + 2 - 1e-6:
        yield (
            "Main shocks under two units above the cutoff lose their widest gaps, in the "
            "null as well. The test holds, but the mean gap is below Båth's."
        )
