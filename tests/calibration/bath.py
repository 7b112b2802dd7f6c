"""Båth's study and the regional ETAS, on Earth-like regions whose truth is known."""

from functools import partial

import gpulp
from tests.calibration.precursors import outcomes
from tests.earthlike import earthlike

COLUMNS = ["days", "magnitude", "latitude", "longitude"]


def study(seed, **truth):
    """The study with 39 realizations, the fewest with which two sides can reach 5%."""
    region = earthlike(seed, **truth)
    result = gpulp.bath(
        region[COLUMNS].drop_attrs(),
        min_magnitude=region.attrs["min_magnitude"],
        scan=False,
        realizations=39,
        seed=seed + 10**6,
    )
    summary = result.attrs["summary"]
    return {
        "events": result.sizes["event"],
        "rejected": summary["p_value"] <= 0.05,
        **outcomes(result),
        "by the mean gap": summary["mean_gap_p_value"] <= 0.05,
        "null's gap less the observed": summary["null_mean_gap"] - summary["mean_gap"],
        "error of α": summary["etas"]["alpha"] - region.attrs["alpha"],
    }


# A worse network: longer blind times, a change after eight years, and coarser measurements.
POOR_NETWORK = {
    "blind_offset": 3.8,
    "blind_slope": 0.9,
    "completeness": ((0, 3.2), (8, 2.5)),
    "magnitude_step": 0.1,
    "location_error": 3.0,
}
CASES = {
    "bath": (study, 60),
    "bath-ceiling": (partial(study, ceiling=1.3), 20),
    "bath-alpha-0.6": (partial(study, alpha=0.6), 10),
    "bath-alpha-0.95": (partial(study, alpha=0.95), 10),
    "bath-poor-network": (partial(study, **POOR_NETWORK), 20),
    "bath-poor-network-ceiling-0.8": (partial(study, ceiling=0.8, **POOR_NETWORK), 10),
}
