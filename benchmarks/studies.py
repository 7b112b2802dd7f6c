"""Each whole default study, of 2,000 realizations, against a plain loop over as many."""

import numpy as np
from scipy import stats

import gpulp
from benchmarks import plain
from benchmarks.harness import heading, ratio, seconds
from tests.calibration import cascade, on_the_map


def compare(label, study, one, *, target, runs=2000, sample=5):
    ours = seconds(lambda: study(backend="numba", threads=1), repeats=1)
    random = np.random.default_rng(0)
    theirs = seconds(lambda: [one(random) for _ in range(sample)], repeats=1) / sample * runs
    ratio(label, theirs / ours, at_least=target, detail=f"{ours:.1f} s; plain loop {theirs:.0f} s")


def main():
    heading("Whole studies; the loop's time is scaled up from a sample")
    sequence, window = cascade(0), {"start": 0.01, "end": 100}
    days, sizes = sequence["days"].values[1:], sequence["magnitude"].values[1:] - 3
    theta = plain.etas_fit(days, sizes, 0.01, 100, [0.05, 20, 0.01, 1.8, 0.001, 1.2])[0]
    compare(
        f"aftershocks, {days.size} events",
        lambda **run: gpulp.aftershocks(sequence, min_magnitude=3, **window, **run),
        lambda random: plain.aftershocks(
            random, theta, (days[days < 0.01], sizes[days < 0.01]), sizes
        ),
        target=200,
        runs=2000 + 512,  # The detection limit plants a modulation in 512 more.
    )
    before = gpulp.simulate.precursors()
    compare(
        "precursors, 30 events",
        lambda **run: gpulp.precursors(before, before=1e9, min_magnitude=5, **run),
        lambda random: plain.precursors(random, before["magnitude"].values),
        target=200,
        sample=20,
    )
    series = np.random.default_rng(0).exponential(size=4254)
    compare(
        "multifractal, 4,254 intervals",
        lambda **run: gpulp.multifractal(series, **run),
        lambda random: plain.multifractal(random, series),
        target=200,
        sample=20,
    )
    region = on_the_map(0, end=2500)
    waits, events = np.diff(region["days"]), region.sizes["event"]
    laws = [
        f(*f.fit(waits, floc=0))
        for f in (stats.expon, stats.weibull_min, stats.gamma, stats.lognorm, stats.lomax)
    ]
    compare(
        f"intervals, {events:,} events",
        lambda **run: gpulp.intervals(region, min_magnitude=3, ladder=False, **run),
        lambda random: plain.intervals(random, waits, laws),
        target=200,
    )
    compare(
        f"bath, {events:,} events",
        lambda **run: gpulp.bath(region, min_magnitude=3, **run),
        lambda random: plain.bath(random, region["magnitude"].values - 3, 2500),
        target=200,
        runs=2000 + 36 * 20,  # The scan's catalogues.
        sample=50,
    )
