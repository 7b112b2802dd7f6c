"""Which events a network misses, and the law of magnitudes that lies behind those it records."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import optimize
from scipy.special import exprel

from gpulp.backend import Array, Backend, Namespace, get_backend
from gpulp.catalog.magnitudes import magnitude_step
from gpulp.kernels.blinding import blinding
from gpulp.models.etas.model import LN10

# The network's history is resolved to this many equal periods, and to these rises in magnitude.
_PERIODS = 200
_RISES = np.arange(0, 2.501, 0.05)
_MAX_RISE = 8.0
_BIN = 0.01
_MAX_PER_RECORD = 1000.0


@dataclass(frozen=True, kw_only=True)
class Completeness:
    """The magnitude from which every event is recorded, at time t:

        mc(t) = max(network(t), max over t_i < t of m_i − offset − slope log10(t − t_i))

    The second term is that of Helmstetter, Kagan and Jackson (2006), who found an offset of 4.5
    and a slope of 0.75 in California. A smaller event is recorded with the chance
    10^(−sharpness (mc − m)). Events that the network would miss even at its best are no part of
    the model, so m is taken to be `best` at least.

    Attributes
    ----------
    change_days, network : (periods,)
        When each period of the network's history begins, and its completeness.
    offset, slope : float
        For t in days. With an infinite offset, no event hides another.
    sharpness : float
        Per unit of magnitude.
    """

    network: np.ndarray
    change_days: np.ndarray = field(default_factory=lambda: np.zeros(1))
    offset: float = math.inf
    slope: float = 0.75
    sharpness: float = 5.0

    @property
    def best(self) -> float:
        """The lowest completeness of any period."""
        return float(self.network.min())

    def blind_days(self, magnitude: Array, xp: Namespace = np) -> Array:
        """For how long an event keeps the completeness above `best`."""
        return xp.exp((magnitude - (self.offset + self.best)) * (LN10 / self.slope))

    def at(self, backend: Backend, row: Array, days: Array, magnitude: Array) -> Array:
        """mc at each event of catalogues that lie end to end, told apart by `row`."""
        xp = backend.xp
        if self.network.size == 1:
            level = xp.full(days.size, self.best)
        else:
            period = xp.searchsorted(backend.asarray(self.change_days[1:]), days, side="right")
            level = backend.asarray(self.network)[period]
        if math.isinf(self.offset):
            return level
        depth = blinding(backend, row, days, self.blind_days(magnitude, xp))
        rise = xp.minimum(self.slope * xp.log10(depth), _MAX_RISE)
        return xp.maximum(level, self.best + rise)

    def of_catalog(self, days: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
        """`at` for one catalogue on the host. A magnitude of −inf marks a mere moment."""
        return self.at(get_backend("numba"), np.zeros(days.size, np.int64), days, magnitude)

    def chance(self, xp: Namespace, magnitude: Array, level: Array) -> Array:
        """That an event is recorded while the completeness is `level`."""
        shortfall = xp.maximum(level - xp.maximum(magnitude, self.best), 0)
        return xp.exp(-LN10 * self.sharpness * shortfall)


@dataclass(frozen=True, kw_only=True)
class MagnitudeLaw:
    """The magnitudes of all events, recorded or not, with no form assumed for their law.

    Attributes
    ----------
    values, shares : (bins,)
        The magnitudes, ascending, and the share of the events that has each.
    levels : (levels,)
        A grid of completeness.
    recorded : (levels, bins)
        The chance that an event is recorded.
    max_per_record : float
        The most events for which one record is taken to stand.
    """

    values: np.ndarray
    shares: np.ndarray
    levels: np.ndarray
    recorded: np.ndarray
    max_per_record: float = _MAX_PER_RECORD

    @classmethod
    def of(cls, completeness: Completeness, values: np.ndarray, shares: np.ndarray) -> Self:
        """The law with these `shares`, seen through a network."""
        levels = np.arange(completeness.best, max(values[-1], completeness.best) + 1, _BIN)
        recorded = completeness.chance(np, values, levels[:, None])
        return cls(values=values, shares=shares / shares.sum(), levels=levels, recorded=recorded)

    @classmethod
    def gutenberg_richter(cls, completeness: Completeness, observed: np.ndarray, b: float) -> Self:
        """The law with the slope `b`, over the range and in the steps of `observed` magnitudes."""
        step = magnitude_step(observed) or _BIN
        heights = step * np.arange(round(np.ptp(observed) / step) + 1)
        return cls.of(completeness, observed.min() + heights, 10 ** (-b * heights))

    @classmethod
    def fit(
        cls,
        completeness: Completeness,
        magnitude: np.ndarray,
        level: np.ndarray,
        total: float = math.inf,
    ) -> Self:
        """Maximum likelihood for magnitudes that were recorded under the completeness `level`.

        A record stands for 1 / ξ events. Deep in a blind time that is a far extrapolation, so it
        is capped to give no more than the `total` that a model of the rate expects.
        """
        smallest = magnitude.min()
        bins, counts = np.unique(np.rint((magnitude - smallest) / _BIN), return_counts=True)
        law = cls.of(completeness, smallest + _BIN * bins, counts)
        nearest = np.rint((level - law.levels[0]) / _BIN).clip(0, law.levels.size - 1)
        at_level = np.bincount(nearest.astype(int), minlength=law.levels.size)
        caps = np.geomspace(1, _MAX_PER_RECORD, 30)
        for _ in range(30):
            per_record = 1 / (law.recorded @ law.shares)
            cap = float(np.interp(total, np.minimum(per_record, caps[:, None]) @ at_level, caps))
            shares = counts / ((at_level * np.minimum(per_record, cap)) @ law.recorded)
            law = replace(law, shares=shares / shares.sum(), max_per_record=cap)
        return law

    def share_recorded(self, level: np.ndarray) -> np.ndarray:
        """ξ, the share of all events that is recorded while the completeness is `level`."""
        return np.interp(level, self.levels, self.recorded @ self.shares)

    def missed(self, level: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        """The sum of `quantity` (bins,) over the missed events, for each one that is recorded."""
        weighted = self.shares * quantity
        lost = np.maximum(weighted.sum() - self.recorded @ weighted, 0)
        per_record = np.minimum(1 / (self.recorded @ self.shares), self.max_per_record)
        return np.interp(level, self.levels, lost * per_record)

    def sample(self) -> np.ndarray:
        """Evenly spaced quantiles, enough of them to hold the rarest magnitude several times."""
        size = int(np.clip(8 / self.shares.min(), 2**14, 2**21))
        return self.values[np.searchsorted(np.cumsum(self.shares), (np.arange(size) + 0.5) / size)]


def estimate_completeness(days: np.ndarray, magnitude: np.ndarray) -> Completeness:
    """Maximum likelihood from the magnitudes alone, for events in order of time from day 0.

    Whatever triggered an event, its magnitude follows the Gutenberg-Richter law, thinned by the
    chance of being recorded (Ogata and Katsura, 1993). So no model of triggering is needed. The
    history and the blind times are estimated in turn. Each change of the network, and the blind
    times as a whole, must pay for their parameters by the Bayesian information criterion.
    """
    found = Completeness(network=np.array([magnitude.min()]))
    rises = np.diff(magnitude)
    if (rises > 0).sum() < 20:
        return found
    events = _Magnitudes(days, magnitude, magnitude_step(magnitude) or 0.001)
    # Missed events spare the rises from one event to the next (van der Elst, 2021).
    b = float(np.clip(1 / (LN10 * (rises[rises > 0].mean() - events.step / 2)), 0.4, 2.5))
    first = events.with_history(replace(found, offset=4.5), b)
    found, b = events.with_blind_times(first, b)
    found = events.with_history(found, b)
    if not np.array_equal(found.network, first.network):
        found, b = events.with_blind_times(found, b)
        found = events.with_history(found, b)
    return found


@dataclass(frozen=True)
class _Magnitudes:
    days: np.ndarray
    magnitude: np.ndarray
    step: float

    def log_likelihood(self, level: np.ndarray, b: float, sharpness: float) -> np.ndarray:
        """ln P(m | recorded) of each event, for the law in bins of `step`."""
        smallest = self.magnitude.min()
        decay = LN10 * b * self.step
        loss = LN10 * sharpness * self.step
        terms = math.log(-math.expm1(-decay)) - LN10 * b * (self.magnitude - smallest)
        raised = np.flatnonzero(level > smallest)
        depth = np.minimum(level[raised] - smallest, _MAX_RISE) / self.step
        bins = np.ceil(depth - 1e-6)
        # The bins below the completeness are a geometric series.
        series = bins * exprel((loss - decay) * bins) / exprel(loss - decay)
        share = np.exp(-decay * bins) - math.expm1(-decay) * np.exp(-loss * depth) * series
        shortfall = np.maximum(depth - (self.magnitude[raised] - smallest) / self.step, 0)
        terms[raised] -= loss * shortfall + np.log(share)
        return terms

    def with_history(self, found: Completeness, b: float) -> Completeness:
        """The best steps of the network's completeness, by dynamic programming."""
        levels = self.magnitude.min() + _RISES
        blinded = replace(found, network=levels[:1]).of_catalog(self.days, self.magnitude)
        period = np.minimum(self.days / self.days[-1] * _PERIODS, _PERIODS - 1).astype(int)
        fits = np.empty((_PERIODS, levels.size))
        for k, level in enumerate(levels):
            terms = self.log_likelihood(np.maximum(blinded, level), b, found.sharpness)
            fits[:, k] = np.bincount(period, terms, _PERIODS)

        penalty = math.log(self.days.size)
        best = np.where(_RISES > 0, -penalty / 2, 0.0)
        came_from = np.empty(fits.shape, dtype=int)
        for k in range(_PERIODS):
            stays = best >= best.max() - penalty
            came_from[k] = np.where(stays, np.arange(levels.size), best.argmax())
            best = np.maximum(best, best.max() - penalty) + fits[k]
        path = np.full(_PERIODS, best.argmax())
        for k in range(_PERIODS - 1, 0, -1):
            path[k - 1] = came_from[k, path[k]]
        changes = np.flatnonzero(np.diff(path, prepend=-1))
        change_days = changes * self.days[-1] / _PERIODS
        return replace(found, network=levels[path[changes]], change_days=change_days)

    def with_blind_times(self, found: Completeness, b: float) -> tuple[Completeness, float]:
        """The best offset, slope and sharpness for the history that was `found`, and b."""

        def model(x: np.ndarray) -> Completeness:
            # The offset three minutes after an event hardly depends on the slope.
            offset = x[2] + 2.7 * x[3] if x.size > 2 else math.inf
            slope = x[3] if x.size > 2 else Completeness.slope
            return replace(found, sharpness=math.exp(x[1]), offset=offset, slope=slope)

        def loss(x: np.ndarray) -> float:
            trial = model(x)
            level = trial.of_catalog(self.days, self.magnitude)
            return -float(self.log_likelihood(level, x[0], trial.sharpness).sum())

        def search(start: np.ndarray) -> optimize.OptimizeResult:
            steps = np.diag([0.03, 0.4, 0.15, 0.1][: start.size])
            options = {"initial_simplex": [start, *(start + steps)], "xatol": 0.02, "fatol": 0.05}
            bounds = [(0.3, 3), (math.log(1.5), math.log(30)), (0.5, 6), (0.3, 1.5)][: start.size]
            return optimize.minimize(
                loss, start, method="Nelder-Mead", bounds=bounds, options=options
            )

        start = np.array([b, math.log(min(found.sharpness, 15))])
        without = search(start)
        guesses = [np.append(start, [offset, 0.75]) for offset in np.arange(1, 4.1, 0.25)]
        blinded = search(min(guesses, key=loss))
        chosen = blinded if without.fun - blinded.fun > math.log(self.days.size) else without
        return model(chosen.x), float(chosen.x[0])
