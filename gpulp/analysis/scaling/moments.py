"""From the sizes of a signal in the cells of each scale to its multifractal spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpulp.analysis.scaling.slopes import line
from gpulp.backend import Array, Arrays, Namespace
from gpulp.errors import require
from gpulp.labels import Label, as_numbers

SPECTRA = {
    "tau": Label("scaling exponent τ(q)", dims=("q",)),
    "h": Label("Hölder exponent h(q)", dims=("q",)),
    "D": Label("dimension D of the singularities", dims=("q",)),
}
SPECTRUM = SPECTRA | {
    f"{name}_error": Label(f"error of the fit of {label.long_name}", dims=("q",))
    for name, label in SPECTRA.items()
}


def as_moments(q: object, limit: float = 20) -> np.ndarray:
    """A user's moments; by default −2 to 4 in steps of 0.5."""
    moments = np.arange(-2, 4.25, 0.5) if q is None else np.array(as_numbers("q", q))
    require(np.abs(moments).max() <= limit, f"q must lie within ±{limit:g}.")
    return moments


@dataclass(frozen=True)
class Sums:
    """Sums of the sizes w > 0, each (rows, q, scales) and in base 2; NaN if there is none.

    Attributes
    ----------
    log_moment : log (Σ w^q / cells), with the empty cells counted.
    log_mean : log ⟨w^q⟩^(1/q), without them; at q = 0, ⟨log w⟩.
    mean_log : Σ w^q log w / Σ w^q.
    """

    log_moment: Array
    log_mean: Array
    mean_log: Array


def moment_sums(xp: Namespace, sizes: Sequence[Array], moments: np.ndarray) -> Sums:
    """The sums of `sizes`, which has one array (rows, cells) for each scale."""
    q = xp.asarray(moments)
    found = []
    for w in sizes:
        filled = w > 0
        count = filled.sum(axis=1, keepdims=True)
        count = xp.where(count > 0, count, np.nan)
        log = xp.log(xp.where(filled, w, 1))
        # About the mid-range, no power of sizes within 1e±15 of it can overflow.
        low = xp.where(filled, log, 1e3).min(axis=1, keepdims=True)
        high = xp.where(filled, log, -1e3).max(axis=1, keepdims=True)
        middle = (low + high) / 2
        log = (log - middle) * filled
        powers = xp.exp(q[:, None] * log[:, None])
        sums = powers @ xp.stack([filled.astype(np.float64), log], axis=2)
        total = sums[:, :, 0] + 0 * count
        mean_log = sums[:, :, 1] / total + middle
        log_moment = xp.log(total / w.shape[1]) + q * middle
        log_mean = xp.log(total / count) / xp.where(q == 0, 1, q) + middle
        found.append(xp.stack([log_moment, xp.where(q == 0, mean_log, log_mean), mean_log]))
    return Sums(*(xp.stack(found, axis=-1) / np.log(2).item()))


def spectrum(
    xp: Namespace,
    scales: Sequence[float],
    sums: Sums,
    moments: np.ndarray,
    fitted: np.ndarray | None = None,
) -> Arrays:
    """The variables of `SPECTRUM`, from the scales that are `fitted`; by default all.

    Z(q, s) = ⟨w^q⟩ / s ~ s^τ(q). As in Chhabra and Jensen (1989), h is the slope of the weighted
    mean of log w, so that D = q h − τ needs no derivative.
    """
    x = xp.asarray(np.log2(scales))
    used = xp.asarray(np.ones(len(scales), bool) if fitted is None else fitted)
    log_z = sums.log_moment - x
    entropy = xp.asarray(moments)[:, None] * sums.mean_log - log_z
    found = {}
    for name, values in zip(SPECTRA, (log_z, sums.mean_log, entropy), strict=True):
        found[name], found[f"{name}_error"] = line(xp, x, values, used)
    return found
