"""Run studies on the real CuPy over a mock device, and print what each asks of it as JSON."""

import argparse
import ast
import json
import logging
import sys

import numpy as np

import gpulp
from tests.gpu import host_kernels
from tests.gpu.dry_run import device, twin
from tests.missed import recorded_sequence


def simulated(study):
    """A seeded input made on the processor, and the options that it needs."""
    if study == "lomb":
        x, y = np.random.default_rng(0).random((2, 100, 200))
        return (10 * np.sort(x), y, np.linspace(1, 30, 256)), {}
    if study == "precursors":
        catalog = gpulp.simulate.precursors(backend="numpy")[["days", "magnitude"]]
        return (catalog,), {"min_magnitude": 5}
    if study == "aftershocks":
        return (recorded_sequence(0, events=700).drop_attrs(),), {}
    events = gpulp.simulate.etas(
        background=2, end=300, max_magnitude=6.5, side=500, backend="numpy"
    )
    degrees = {"longitude": events["x"] / 111.2, "latitude": events["y"] / 111.2}
    options = {"min_magnitude": 3} | ({"mainshock_magnitude": 4} if study == "bath" else {})
    return (events[["days", "magnitude"]].assign(degrees),), options


def counts(since=None):
    """Launches, waits for the device and transfers, so far or `since` an earlier count."""
    now = dict(zip(device.COUNTS, device.counts, strict=True))
    return {name: count - (since[name] if since else 0) for name, count in now.items()}


def watch_batches(batches):
    """Note in `batches` the counts from each `simulate` of a study to the end of `analyse`."""
    begun = []

    def lookup(study, name):
        member = object.__getattribute__(study, name)

        def simulate(random, *arguments, **keywords):
            begun[:] = [(random.rows, counts())]
            return member(random, *arguments, **keywords)

        def analyse(*arguments, **keywords):
            outputs = member(*arguments, **keywords)
            if begun:
                rows, before = begun.pop()
                batches.append({"rows": rows} | counts(before))
            return outputs

        return {"simulate": simulate, "analyse": analyse}.get(name, member)

    gpulp.Study.__getattribute__ = lookup


def run(words, batches, top):
    """One study, such as ``["precursors", "null=etas"]``. Kernels of earlier runs do not count."""
    study, *settings = words
    inputs, options = simulated(study)
    for name, text in (setting.split("=", 1) for setting in settings):
        try:
            options[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[name] = text
    batches.clear()
    before, kernels, sites = counts(), len(device.sources), twin.sites.copy()
    getattr(gpulp, study)(*inputs, **options, backend="cupy")
    twin.check()
    return counts(before) | {
        "new_kernels": len(device.sources) - kernels,
        "largest_batch": max(batches, key=lambda batch: batch["rows"], default=None),
        "launches_by_site": dict((twin.sites - sites).most_common(top)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", help='such as "precursors null=etas realizations=200"')
    parser.add_argument("--nvrtc", action="store_true", help="also compile every kernel (slow)")
    parser.add_argument("--top", type=int, default=10, help="call sites to list")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    device.start(nvrtc=given.nvrtc)
    twin.install(
        lambda text, name, grid, block, values: host_kernels.run(text, name, *grid, *block, values)
    )
    batches = []
    watch_batches(batches)
    json.dump({r: run(r.split(), batches, given.top) for r in given.runs}, sys.stdout, indent=1)


if __name__ == "__main__":
    main()
