"""From the numbers of a run to the verdict on many sequences."""

from collections.abc import Sequence
from dataclasses import asdict

import xarray as xr

from gpulp.analysis.significance import LEVEL, describe_p, holm
from gpulp.backend import Backend
from gpulp.catalog.events import mainshock_name
from gpulp.ensemble import findings
from gpulp.labels import Label
from gpulp.studies.aftershocks.paper import SERIES
from gpulp.studies.aftershocks.preparation import Prepared
from gpulp.studies.aftershocks.words import PEAK_COLUMNS, Peak, cautions, checks
from gpulp.studies.common import p_of, table

_SELECTION = ("mainshock", "min_magnitude", "radius", "start", "end")
_COLUMNS = {
    "name": "main shock",
    "min_magnitude": "M ≥",
    "radius": "km",
    "start": "from day",
    "end": "to day",
    "events": "events",
    "omori_p": "Omori's p",
    "score": "score",
    "omega": "at ω",
    "p_value": "p alone",
    "adjusted_p_value": "p adjusted",
}


def conclude(
    result: xr.Dataset, backend: Backend, *, sequences: Sequence[Prepared], notes: Sequence[str]
) -> xr.Dataset:
    """Add each sequence's p-value, the allowance for their number, and the words."""
    count, runs = result.sizes["sequence"], result.sizes["realization"]
    each = [result.isel(sequence=k) for k in range(count)]
    alone = [p_of(one, "score") for one in each]
    adjusted = holm(alone)
    shared = p_of(result, "shared_score")
    result = result.assign(
        sequence_p_value=Label("p-value of the sequence alone")(alone, "sequence"),
        adjusted_p_value=Label("p-value, allowing for the number of sequences")(
            adjusted, "sequence"
        ),
    )
    peaks = {n: [Peak.of(one, n) for one in each] for n in SERIES if f"{n}_peak_omega" in result}
    names = [_name(one.sequence) for one in sequences]
    rows = [
        {
            "name": names[k],
            **{name: sequences[k].sequence.attrs[name] for name in _SELECTION},
            "events": int(one["events"]),
            "omori_p": float(one["omori_p"]),
            "score": float(one["score"]),
            "omega": float(one["score_omega"]),
            "p_value": alone[k],
            "adjusted_p_value": adjusted[k],
            "checks": checks(one),
            **{series: asdict(found[k]) for series, found in peaks.items()},
        }
        for k, one in enumerate(each)
    ]
    tables = [table("The sequences", _COLUMNS.values(), ([r[n] for n in _COLUMNS] for r in rows))]
    for series, found in peaks.items():
        title = f"Lomb peaks of the {SERIES[series]}, with the half-maximum ranges of the null's"
        body = ([name, *peak.row] for name, peak in zip(names, found, strict=True))
        tables.append(table(title, ["main shock", *PEAK_COLUMNS], body))
    warnings = [
        f"{names[k]}: {caution}"
        for k, one in enumerate(sequences)
        for caution in cautions(each[k], one.sequence, one.null, adjusted[k])
    ]
    if count / (1 + runs) > LEVEL:
        warnings.append(
            f"{count} sequences need {count / LEVEL:.0f} realizations or more for p to reach "
            f"{LEVEL:g}."
        )
    p_value, events = float(adjusted.min()), int(result["events"].sum())
    named = ", ".join(name for name, p in zip(names, adjusted, strict=True) if p <= LEVEL)
    null = sequences[0].null.description
    finding = f"of log-periodicity beyond {null} (p = {p_value:.2g}, allowing for {count} tests)"
    return findings(
        result,
        p_value=p_value,
        title=f"Is any of these {count} aftershock sequences log-periodic?",
        verdict=f"Evidence {finding} in {named}." if named else f"No evidence {finding}.",
        lines=[
            f"Selected {count} sequences with {events:,} events.",
            *(
                f"{row['name']}: {row['events']:,} events of M ≥ {row['min_magnitude']:g}, p = "
                f"{row['p_value']:.2g} alone and {row['adjusted_p_value']:.2g} adjusted."
                for row in rows
            ),
            "A frequency that the sequences share would raise their mean score. It is largest "
            f"at ω = {float(result['shared_omega']):.3g} ({describe_p(shared, runs)}).",
        ],
        notes=notes,
        warnings=warnings,
        tables=tables,
        summary={"events": events, "sequences": rows, "shared_p_value": shared},
    )


def _name(sequence: xr.Dataset) -> str:
    return mainshock_name(sequence.attrs).removeprefix("the ").replace(" main shock", "")
