"""Log-periodic precursors that noise makes.

The paper's list of events is not available, so both tests start from its fitted power law.
"""

import numpy as np

from gpulp import simulate
from gpulp.analysis.density import density, density_p
from gpulp.analysis.lppl.search import Search
from gpulp.analysis.newton import BOUND
from gpulp.backend import Arrays
from gpulp.kernels.philox import Streams
from gpulp.models.nulls.precursory import Precursors, Reordered, Smoothed
from gpulp.papers.claims import (
    Claim,
    Curve,
    Findings,
    Plot,
    Printed,
    Setting,
    about,
    independent,
    measured,
)
from gpulp.studies.precursors.statistics import Statistics

TITLE = "Huang, Saleur and Sornette (2000), on Loma Prieta"
_START = 1940.0
_END = 1989.6
_LEAD = (0.01, 10.0)
_PEAK = (6.1, 7.5)
"""ω and height of the real peak."""
_CHANCE = Printed("chance", 0.05, 1)


def experiments(setting: Setting) -> Findings:
    """Test I at both ends of the paper's range of N and m, then test II."""
    backend = setting.backend
    runs = setting.runs(4000, 500)
    search = Search.of((_LEAD[0] / (_END - _START), _LEAD[1] / (_END - _START)), (0.1, 1), (2, 15))
    counting, strain = (
        Statistics(measure=name, lead=_LEAD, duration=_END - _START, search=search)
        for name in ("count", "benioff")
    )
    for events, m in ((27, 0.35), (31, 0.52)):
        drawn = simulate.precursors(
            realizations=runs,
            events=events,
            start=_START,
            end=_END,
            tc=1989.9,
            m=m,
            **setting.options,
        )
        t, sizes = (drawn[name].values.reshape(runs, events) for name in ("days", "magnitude"))

        def first(rows: slice, t: np.ndarray = t, sizes: np.ndarray = sizes) -> Arrays:
            return counting(backend, backend.asarray(t[rows]), backend.asarray(sizes[rows]))

        found = backend.batched(first, runs, search.row_bytes(backend, events))
        case = f"Test I, N = {events}, m = {m}"
        peaks = np.column_stack([found["subtracted_peak_omega"], found["subtracted_peak_height"]])
        yield Claim(
            f"{case}: ratio R at the real peak",
            measured(peaks, lambda s: density(*s.T).ratio(*_PEAK)),
            None,  # A density is too noisy to check; the means below are checked instead.
            about(0.52, 0.15),  # Two standard errors of the paper's 300 runs.
            unknown="The paper gives neither the bounds of its fit nor its kernel's width.",
        )
        chance = measured(peaks, lambda s: density_p(s.T, _PEAK))
        yield Claim(f"{case}: p-value of the real peak", chance, None, _CHANCE)
        for name, text, sample in (
            ("omega", "mean ω of the top peak", peaks[:, 0]),
            ("height", "its mean height", peaks[:, 1]),
            ("bound", "% of fits on a bound", 100 * (found["lppl_status"] == BOUND)),
        ):
            yield Claim(f"{case}: {text}", measured(sample), independent(f"{name} of {events}"))
    dots = [
        Curve("synthetic", peaks[:500, 0], peaks[:500, 1], style="points"),
        Curve("Loma Prieta", np.array(_PEAK[:1]), np.array(_PEAK[1:]), style="points"),
    ]
    yield Plot(
        "Figures 7 to 10",
        "The real peak among those of test I.",
        "ω",
        "height of the Lomb peak",
        dots,
    )

    failures = []
    frequencies = []
    observed = Precursors(days=t[0], magnitude=sizes[0], t=t[0], lead=_LEAD)
    for label, null in (("reordered", Reordered(observed)), ("not reordered", Smoothed(observed))):

        def second(rows: slice, null: Smoothed = null) -> Arrays:
            drawn = null.simulate(Streams.of(backend, setting.seed, rows))
            return strain(backend, drawn.days, drawn.magnitude)

        found = backend.batched(second, runs, search.row_bytes(backend, events))
        peaks = np.column_stack([found["detrended_peak_omega"], found["detrended_peak_height"]])
        yield Claim(
            f"Test II, {label}, from a simulated list: p-value of the real peak",
            measured(peaks, lambda s: density_p(s.T, _PEAK)),
            None,
            Printed("chance"),
            unknown="The test smooths the paper's own list of events, which is not available.",
        )
        failures.append(Curve(label, np.sort(found["lppl_tc"]), np.linspace(0, 1, runs)))
        smooth = density(found["lppl_omega"])
        frequencies.append(Curve(label, smooth.axes[0], smooth.values))
    yield Plot(
        "Figure 18", "The fitted failure time in test II.", "year", "share earlier", failures
    )
    yield Plot("Figure 19", "The fitted frequency in test II.", "ω", "density", frequencies)
