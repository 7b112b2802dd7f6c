"""The public surface of gpulp, as plain data.

`python tests/released/surface.py > tests/released/VERSION.json`, with a release's checkout on
PYTHONPATH, records that release. A recorded file is never written again.
"""

import dataclasses
import functools
import inspect
import json

import numpy as np
import typer
import xarray as xr

import gpulp
from gpulp import catalog, simulate
from gpulp.catalog.overview import overview
from gpulp.cli.app import app
from gpulp.cli.simulate import MODELS, command_for
from gpulp.ensemble import RunOptions
from gpulp.ensemble.study import plain

STUDIES = ("aftershocks", "sequences", "precursors", "multifractal", "intervals", "bath")
THEORY = {
    "etas": "branching_ratio mean_productivity omori_integral to_ogata from_ogata",
    "bath": "Cascade order_statistics_gap subset_gap mean_largest",
    "scaling": "Aftershocks Intervals kappa cluster_weight",
}


def find(name):
    """The object of a dotted name, such as `theory.bath.Cascade`."""
    return functools.reduce(getattr, name.split("."), gpulp)


def arguments(function):
    """Each argument as `name` or `name=default`, by the way in which it is passed."""
    found = {"positional": [], "keyword": []}
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        if default is not parameter.empty:
            is_factory = repr(default) == "<factory>"
            name += "=" + ("..." if is_factory else json.dumps(plain(default)))
        if parameter.kind == parameter.KEYWORD_ONLY:
            found["keyword"].append(name)
        elif parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            found["positional"].append(name)
    return found


def members(cls):
    """The public attributes and methods of a class."""
    fields = [field.name for field in dataclasses.fields(cls)]
    return sorted({name for name in (*fields, *dir(cls)) if not name.startswith("_")})


def flags(command):
    """A command's positional arguments, and its flags with a `=` if they take a value."""
    if command.startswith("simulate "):
        one = typer.Typer(add_completion=False)
        one.command()(command_for(command.split()[1]))
        found = typer.main.get_command(one)
    else:
        found = typer.main.get_command(app)
        found = found.commands[command] if command else found
    return [
        "ARGUMENT" if p.param_type_name == "argument" else flag + ("" if p.is_flag else "=")
        for p in found.params
        for flag in (*p.opts, *p.secondary_opts)
    ]


def outputs(result):
    """Every variable as `name(dimensions)`, every attribute, and every key of `--json`."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "values")
    found = [f"{name}({','.join(v.dims)})" for name, v in result.variables.items()]
    found += [f"attrs.{name}" for name in result.attrs]
    found += _keys(result.attrs.get("parameters", {}), "attrs.parameters")
    return sorted(found + list(_keys(result.attrs.get("summary", {}), "json")))


def _keys(value, path):
    if isinstance(value, list) and value:
        yield from _keys(value[0], path)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from _keys(item, f"{path}.{key}")


@functools.cache
def sequence(seed=0):
    drawn = simulate.etas(mainshock=7, mainshock_K=7.0, K=0.008, max_magnitude=6.8, seed=seed)
    return drawn[["days", "magnitude"]].drop_attrs()


@functools.cache
def region():
    drawn = simulate.etas(
        background=1, end=400, side=1000, branching_ratio=0.6, max_magnitude=7.5, c=0.005
    )
    place = {"latitude": drawn["y"] / 111.2 - 4.5, "longitude": drawn["x"] / 111.2}
    return drawn[["days", "magnitude"]].assign(place).drop_attrs()


NOISE = np.random.default_rng(0).exponential(size=(2, 512))
WALK = np.cumsum(NOISE, axis=1)
OMEGA = np.linspace(1, 30, 64)
WINDOW = {"min_magnitude": 3, "start": 0.01}
PAPER = {"window_events": 20, "log_derivative": 10, "cosine_fit": True, "window_scan": True}
SEARCH = {"peaks": 3, "cutoffs": [3, 3.2], "omega": (3, 10)}


def _study(name, source, **options):
    return lambda: find(name)(source(), realizations=20, **options)


def _precursors():
    return simulate.precursors(events=40)[["days", "magnitude"]]


def _regional_fit():
    return gpulp.fit_etas(region(), space=True, missed_events=True)


CALLS = {
    **{
        f"simulate.{name}": lambda name=name: find(f"simulate.{name}")()
        for name in [
            "omori",
            "precursors",
            "poisson",
            "scaled_sum",
            "scaled_intervals",
            "staircase",
            "fbm",
        ]
    },
    "simulate.etas": lambda: simulate.etas(mainshock=6, side=100),
    "simulate.fault": lambda: simulate.fault(years=10, burn_in=2, columns=16, rows=4),
    "simulate.shuffled": lambda: simulate.shuffled(NOISE[0]),
    "simulate.iaaft": lambda: simulate.iaaft(NOISE[0]),
    "simulate.realization": lambda: simulate.realization(simulate.omori(realizations=2), 1),
    "lomb": lambda: gpulp.lomb(WALK, NOISE, OMEGA),
    "lomb_peaks": lambda: gpulp.lomb_peaks(gpulp.lomb(WALK, NOISE, OMEGA), top=2),
    "fit_omori": lambda: gpulp.fit_omori(simulate.omori(), start=0.1),
    "fit_etas": lambda: gpulp.fit_etas(simulate.etas(mainshock=6.5), start=0.01),
    "fit_lppl": lambda: gpulp.fit_lppl(WALK[0, :30], WALK[1, :30]),
    "fit_intervals": lambda: gpulp.fit_intervals(NOISE),
    "cwt": lambda: gpulp.cwt(WALK, wavelet="morlet"),
    "icwt": lambda: gpulp.icwt(gpulp.cwt(WALK, wavelet="morlet")),
    "wtmm": lambda: gpulp.wtmm(WALK),
    "wtmm, lines": lambda: gpulp.wtmm(WALK[0], lines=True),
    "dfa": lambda: gpulp.dfa(NOISE),
    "rescaled_range": lambda: gpulp.rescaled_range(NOISE),
    "box_counting": lambda: gpulp.box_counting(NOISE, q=[0, 2]),
    "catalog.select": lambda: catalog.select(region()),
    "catalog.decluster": lambda: catalog.decluster(region()),
    "catalog.aftershock_sequence": lambda: catalog.aftershock_sequence(sequence(), **WINDOW),
    "catalog.magnitude_gaps": lambda: catalog.magnitude_gaps(region(), mainshock_magnitude=4),
    "aftershocks": _study("aftershocks", sequence, **WINDOW),
    "aftershocks, omori": _study(
        "aftershocks", sequence, null="omori", **WINDOW, **PAPER, **SEARCH
    ),
    "sequences": _study("sequences", lambda: [sequence(), sequence(2)], min_events=20, **WINDOW),
    "precursors": _study("precursors", _precursors, before=1e9, min_magnitude=5),
    "multifractal": _study("multifractal", region, min_magnitude=3),
    "multifractal, series": _study("multifractal", lambda: NOISE[0]),
    "intervals": _study("intervals", region, min_magnitude=3),
    "bath": _study("bath", region, min_magnitude=3, mainshock_magnitude=4),
    # From 0.2.0 on.
    "aftershocks, no options": _study("aftershocks", sequence),
    "simulate.from_fit": lambda: simulate.from_fit(_regional_fit()),
    "simulate.padded": lambda: simulate.padded(simulate.omori(realizations=2)),
    "simulate.stress_corrosion": lambda: simulate.stress_corrosion(events=200, cells=50),
    "fit_etas, regional": _regional_fit,
    "omori_residuals": lambda: gpulp.omori_residuals(simulate.omori(), start=0.1),
    "lppl_curve": lambda: gpulp.lppl_curve(CALLS["fit_lppl"](), WALK[0, :30]),
    "wavelet_significance": lambda: gpulp.wavelet_significance(NOISE[0], realizations=19),
    "wavelet_leaders": lambda: gpulp.wavelet_leaders(WALK),
    "mfdfa": lambda: gpulp.mfdfa(NOISE),
    "info": lambda: xr.Dataset(attrs={"summary": overview(gpulp.read_catalog(region()))}),
}


def _record():
    names = [name for name in gpulp.__all__ if callable(find(name)) and name != "InputError"]
    names += [f"{p}.{n}" for p in ("simulate", "catalog", "report") for n in find(p).__all__]
    names += [f"theory.{module}.{n}" for module, held in THEORY.items() for n in held.split()]
    classes = {name: members(find(name)) for name in names if inspect.isclass(find(name))}
    methods = [f"{name}.{member}" for name, held in classes.items() for member in held]
    for name in methods:
        owner, _, member = name.rpartition(".")
        if inspect.isroutine(getattr(find(owner), member, None)):
            names.append(name)
    classes["b_value()"] = members(catalog.b_value(region()))

    def keywords(function):
        found = inspect.signature(function).parameters.values()
        return [p.name for p in found if p.kind == p.KEYWORD_ONLY]

    passed_on = {name: [*RunOptions.__annotations__, *keywords(catalog.select)] for name in STUDIES}
    passed_on["bath"] += keywords(catalog.windows.Windows)
    passed_on["run_study"] = list(RunOptions.__annotations__)
    passed_on["catalog.magnitude_gaps"] = keywords(catalog.windows.Windows)
    passed_on["catalog.aftershock_sequence"] = keywords(catalog.select)
    commands = ["", *typer.main.get_command(app).commands, *(f"simulate {m}" for m in MODELS)]
    return {
        "arguments": {name: arguments(find(name)) for name in names},
        "members": classes,
        "options": passed_on,
        "flags": {command: flags(command) for command in commands},
        "outputs": {name: outputs(call()) for name, call in CALLS.items()},
    }


if __name__ == "__main__":
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in _record().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
