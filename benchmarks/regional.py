"""The regional ETAS fit, in space and with missed events. No peer is installed for it."""

import resource
import time

import gpulp
from benchmarks.harness import heading
from tests.calibration.bath import COLUMNS
from tests.earthlike import earthlike


def fit(background_events):
    """The catalogue's size, the fitted α, and the seconds of processor time."""
    region = earthlike(0, alpha=0.85, background_events=background_events)[COLUMNS].drop_attrs()
    start = time.process_time()
    found = gpulp.fit_etas(region, space=True, missed_events=True)
    return region.sizes["event"], found["alpha"].item(), time.process_time() - start


def main():
    heading("Regional ETAS, on Earth-like regions with α = 0.85")
    fit(200)
    for background_events in (1_400, 43_000):
        events, alpha, seconds = fit(background_events)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"  {events:,} events: {seconds:.1f} s, α = {alpha:.2f}, peak so far {peak:.2f} GB")
