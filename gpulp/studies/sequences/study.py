"""Many aftershock sequences in one run."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.analysis.significance import LEVEL, describe_p, holm, monte_carlo_p
from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog.events import mainshock_name
from gpulp.catalog.survey import survey
from gpulp.ensemble import Study, execute, findings
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.studies.aftershocks import conclusion
from gpulp.studies.aftershocks.method import Method
from gpulp.studies.aftershocks.nulls import EtasNull, OmoriNull
from gpulp.studies.aftershocks.paper import SERIES, Analyses
from gpulp.studies.aftershocks.study import fitted
from gpulp.studies.common import split_options


def sequences(
    catalogs: Any,
    *,
    mainshock_magnitude: float | None = None,
    min_events: int = 50,
    max_sequences: int = 30,
    min_magnitude: float | None = None,
    radius: float | None = None,
    start: float | None = None,
    end: float | None = None,
    null: str = "etas",
    omega: tuple[float, float] = (3.0, 20.0),
    trend: str = "likelihood",
    peaks: int = 1,
    window_events: int | None = None,
    window_days: float | None = None,
    approximate: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Test many aftershock sequences for log-periodicity, allowing for their number.

    Parameters
    ----------
    catalogs : a catalogue, or a list of them
        One catalogue is searched for main shocks. Of several, each gives its largest event's
        sequence, unless `mainshock_magnitude` is given.
    mainshock_magnitude : float, optional
        Search for main shocks from this magnitude up; by default two units above completeness.
    min_events, max_sequences : int
        Smaller sequences are left out, and the largest main shocks are taken first.
    min_magnitude, radius, start, end, null, omega, trend, peaks, window_events, window_days,
    approximate
        As in `gpulp.aftershocks`. What is not given is chosen for each sequence.
    **options
        Those of `gpulp.run_study` and of `gpulp.catalog.select`.

    Returns
    -------
    xarray.Dataset
        Statistics over `sequence`, with `sequence_p_value` and `adjusted_p_value` (Holm, 1979).
        `p_value` is the least of the latter. `mean_power` is the averaged periodogram.
    """
    run, selecting = split_options(options)
    analyses = Analyses(
        trend=trend,
        peaks=peaks,
        window_events=window_events,
        window_days=window_days,
        approximate=approximate,
    )
    window = {"min_magnitude": min_magnitude, "radius": radius, "start": start, "end": end}
    found, notes = survey(
        catalogs, mainshock_magnitude, min_events, max_sequences, window, selecting
    )
    methods, models, selections = zip(
        *(fitted(one, run, null, omega, analyses) for one in found), strict=True
    )
    many = _Many(methods, models)
    events = xr.concat(
        [one[["days", "magnitude"]].drop_attrs(deep=False) for one in found], "event"
    )
    count = Label("events of the sequence, with its main shock and history")(
        [one.sizes["event"] for one in found], "sequence"
    )
    count.attrs["sample_dimension"] = "event"
    coords = {
        "sequence": Label("index of the sequence")(np.arange(len(found)), "sequence"),
        **{name: Label("log-frequency ω")(grid, name) for name, grid in many.grids.items()},
        **{name: value for name, value in methods[0].paper.coords.items() if name == "peak"},
    }
    study = Study(
        name="sequences",
        observed={
            f"{k} {name}": v for k, one in enumerate(methods) for name, v in one.observed.items()
        },
        simulate=many.simulate,
        analyse=many.analyse,
        outputs=many.labels,
        kept=[name for name, label in many.labels.items() if "sequence" in label.dims],
        conclude=functools.partial(_conclude, selections=selections, notes=notes),
        data=events.assign(count=count).assign_coords(coords),
        parameters={
            "null": null,
            "omega": methods[0].omega[[0, -1]],
            **window,
            **asdict(analyses),
            **selecting,
        },
        row_bytes=max(one.row_bytes(run.backend) for one in methods) + 40 * events.sizes["event"],
    )
    return execute(study, run)


@dataclass(frozen=True)
class _Many:
    """A realization is one synthetic sequence for each observed one."""

    methods: Sequence[Method]
    models: Sequence[OmoriNull | EtasNull]

    @property
    def grids(self) -> dict[str, np.ndarray]:
        """Frequencies that every sequence's spectra cover."""
        own = [one.paper.grid() for one in self.methods]
        shared = np.linspace(max(g[0] for g in own), min(g[-1] for g in own), 400)
        return {"lomb_omega": shared, "omega": max((one.omega for one in self.methods), key=len)}

    @property
    def labels(self) -> dict[str, Label]:
        each = {n: v for n, v in self.methods[0].labels.items() if v.dims in ((), ("peak",))}
        return {n: Label(v.long_name, v.units, ("sequence", *v.dims)) for n, v in each.items()} | {
            "mean_power": Label("mean Lomb power, each over its top", dims=("lomb_omega",)),
            "mean_score": Label("mean score statistic", dims=("omega",)),
            "shared_score": Label("largest mean score statistic"),
            "shared_omega": Label("ω of the largest mean score statistic"),
        }

    def simulate(self, random: Streams) -> Arrays:
        batches = (model(random.branch(f"sequence {k}")) for k, model in enumerate(self.models))
        return {f"{k} {name}": v for k, batch in enumerate(batches) for name, v in batch.items()}

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        xp, grids, each = backend.xp, self.grids, []
        for k, one in enumerate(self.methods):
            found = one.analyse({name: batch[f"{k} {name}"] for name in one.observed}, backend)
            power = _on_grid(
                backend, found.pop("lomb_power"), one.paper.grid(), grids["lomb_omega"]
            )
            found["mean_power"] = power / found["lomb_peak_height"][:, None]
            found["mean_score"] = _on_grid(
                backend, found.pop("score_spectrum"), one.omega, grids["omega"]
            )
            each.append(found)
        out = {
            n: xp.stack([found[n] for found in each], axis=1) for n in self.labels if n in each[0]
        }
        out |= {name: out[name].mean(axis=1) for name in ("mean_power", "mean_score")}
        where, height = top_peaks(backend, out["mean_score"], grids["omega"])
        return out | {"shared_score": height[:, 0], "shared_omega": where[:, 0]}


def _on_grid(backend: Backend, values: Array, own: np.ndarray, grid: np.ndarray) -> Array:
    place = np.interp(grid, own, np.arange(own.size))
    left = np.minimum(place.astype(int), own.size - 2)
    index, share = backend.asarray(left), backend.asarray(place - left)
    return values[:, index] * (1 - share) + values[:, index + 1] * share


def _conclude(
    result: xr.Dataset,
    backend: Backend,
    *,
    selections: Sequence[Mapping[str, Any]],
    notes: Sequence[str],
) -> xr.Dataset:
    null, runs = result.attrs["parameters"]["null"], result.sizes["realization"]
    rows = [_one(result.isel(sequence=k), chosen) for k, chosen in enumerate(selections)]
    alone = [row["p_value"] for row in rows]
    for row, adjusted in zip(rows, holm(alone), strict=True):
        row["adjusted_p_value"] = float(adjusted)
    p_value = min(row["adjusted_p_value"] for row in rows)
    shared = monte_carlo_p(result["null_shared_score"], result["shared_score"])
    result = result.assign(
        sequence_p_value=Label("p-value of the sequence alone")(alone, "sequence"),
        adjusted_p_value=Label("p-value, allowing for the number of sequences")(
            holm(alone), "sequence"
        ),
    )
    named = ", ".join(row["name"] for row in rows if row["adjusted_p_value"] <= LEVEL)
    against = (
        f"beyond {conclusion.NULL_NAMES[null]} (p = {p_value:.2g}, allowing for {len(rows)} tests)"
    )
    warnings = [
        f"{row['name']}: {caution}"
        for row, chosen in zip(rows, selections, strict=True)
        for caution in conclusion.cautions(row, chosen, null, row["adjusted_p_value"])
    ]
    if len(rows) / (1 + runs) > LEVEL:
        warnings.append(
            f"{len(rows)} sequences need {len(rows) / LEVEL:.0f} realizations or more for p to "
            f"reach {LEVEL:g}."
        )
    events = sum(row["events"] for row in rows)
    return findings(
        result,
        p_value=p_value,
        title=f"Is any of these {len(rows)} aftershock sequences log-periodic?",
        verdict=f"Evidence of log-periodicity {against} in {named}."
        if named
        else f"No evidence of log-periodicity {against}.",
        lines=[
            f"Selected {len(rows)} sequences with {events:,} events.",
            *(
                f"{r['name']}: {r['events']:,} events of M ≥ {r['min_magnitude']:g}, p = "
                f"{r['p_value']:.2g} alone and {r['adjusted_p_value']:.2g} adjusted."
                for r in rows
            ),
            "A frequency that the sequences share would raise their mean score. It is largest "
            f"at ω = {float(result['shared_omega']):.3g} ({describe_p(shared, runs)}).",
        ],
        notes=notes,
        warnings=warnings,
        tables=list(_tables(rows)),
        summary={"events": events, "sequences": rows, "shared_p_value": shared},
    )


def _one(result: xr.Dataset, chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "name": mainshock_name(chosen).removeprefix("the ").replace(" main shock", ""),
        **{name: chosen[name] for name in ("mainshock", "min_magnitude", "radius", "start", "end")},
        "events": int(result["events"]),
        "omori_p": float(result["omori_p"]),
        "score": float(result["score"]),
        "omega": float(result["score_omega"]),
        "p_value": monte_carlo_p(result["null_score"], result["score"]),
        "checks": conclusion.checks(result),
        **{n: conclusion.peak_summary(result, n) for n in SERIES if f"{n}_peak_omega" in result},
    }


def _tables(rows: Sequence[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    columns = {
        "name": "main shock",
        "min_magnitude": "M ≥",
        "radius": "km",
        "start": "from day",
        "end": "to day",
    }
    columns |= {"events": "events", "omori_p": "Omori's p", "score": "score", "omega": "at ω"}
    columns |= {"p_value": "p alone", "adjusted_p_value": "p adjusted"}
    yield {
        "title": "The sequences",
        "columns": list(columns.values()),
        "rows": [[row[n] for n in columns] for row in rows],
    }
    for name in (name for name in SERIES if name in rows[0]):
        yield {
            "title": f"Lomb peaks of the {SERIES[name]}, with the half-maximum ranges of the "
            "null's",
            "columns": ["main shock", *conclusion.PEAK_COLUMNS],
            "rows": [[row["name"], *conclusion.peak_row(row[name])] for row in rows],
        }
