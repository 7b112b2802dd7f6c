"""ETAS cascades, a generation at a time, and a region's catalogues from a fitted model."""

import numpy as np
from scipy.spatial import KDTree

KM_PER_DEGREE = 111.195


def children(random, days, productivity, c, p, start, end):
    """The direct aftershocks from `start` to `end`: the index of each one's parent, and its day."""
    low, high = (np.maximum(start - days, 0) + c) ** (1 - p), (end - days + c) ** (1 - p)
    parent = np.repeat(np.arange(days.size), random.poisson(productivity * (high - low) / (1 - p)))
    drawn = low[parent] + random.random(parent.size) * (high - low)[parent]
    return parent, days[parent] + drawn ** (1 / (1 - p)) - c


class Region:
    """Catalogues like the observed one, each with parameters drawn from the errors of a fit.

    `fit` has the parameters by name, and `covariance` is that of their logarithms. Productivity
    varies by `scatter` decades at one magnitude, and the observed events have their `own` factors.
    The network is taken to miss no event, and the region to be small and near the equator.
    """

    def __init__(
        self, days, magnitude, latitude, longitude, fit, covariance, independent, scatter, own
    ):
        self.days, self.magnitude = days - days[0], magnitude
        self.place = KM_PER_DEGREE * (longitude + 1j * latitude)
        self.names, self.logarithms = list(fit), np.log(list(fit.values()))
        variances, axes = np.linalg.eigh(covariance)
        self.factor = axes * np.sqrt(np.maximum(variances, 0))
        self.smallest = magnitude.min()
        self.heights, counts = np.unique(np.round(magnitude - self.smallest, 2), return_counts=True)
        self.shares = counts / counts.sum()
        self.spread = np.log(10) * scatter
        fitted = self.completed(fit)
        self.families = own * self.usual(fitted, magnitude) * fitted["decay"]

        # The background is smoothed from the events, by their chances of being `independent`.
        total = np.cumsum(independent)
        self.sources = self.place[np.searchsorted(total, np.arange(0.5, total[-1]))]
        points = np.column_stack([self.sources.real, self.sources.imag])
        self.widths = np.maximum(KDTree(points).query(points, [5])[0][:, 0], fit["location_error"])
        self.corners = [(f(self.place.real), f(self.place.imag)) for f in (np.min, np.max)]
        self.inside_share = self.holds(self.background(np.random.default_rng(0), 2**14)).mean()

    def model(self, random):
        drawn = np.exp(self.logarithms + self.factor @ random.normal(size=len(self.names)))
        return self.completed(dict(zip(self.names, drawn, strict=True)))

    def completed(self, law):
        c, p = law["c"], law["p"]
        decay = ((self.days[-1] + c) ** (1 - p) - c ** (1 - p)) / (1 - p)
        mean = 10 ** (law["alpha"] * self.heights) @ self.shares
        return law | {"K": min(law["branching_ratio"], 0.95) / (mean * decay), "decay": decay}

    def usual(self, law, magnitude):
        return law["K"] * 10 ** (law["alpha"] * (magnitude - self.smallest))

    def productivity(self, random, law, magnitude):
        factor = random.lognormal(-(self.spread**2) / 2, self.spread, magnitude.size)
        return factor * self.usual(law, magnitude)

    def generations(self, random, law, days, productivity, magnitudes):
        """The parents, days and magnitudes of each generation that follows these events."""
        while days.size:
            parent, days = children(
                random, days, productivity, law["c"], law["p"], 0, self.days[-1]
            )
            magnitude = magnitudes[random.integers(magnitudes.size, size=days.size)]
            productivity = self.productivity(random, law, magnitude)
            yield parent, days, magnitude

    def intervals(self, random):
        """As many as were observed. The observed events 2.5 above the smallest are kept."""
        law, kept = self.model(random), self.magnitude >= self.smallest + 2.5
        small, share = self.magnitude[~kept], 1 - kept.mean()
        count = random.poisson(law["background"] * share * self.days[-1])
        days = np.append(self.days[kept], random.uniform(0, self.days[-1], count))
        law["K"] *= share
        productivity = np.append(
            share * self.families[kept] / law["decay"],
            self.productivity(random, law, random.choice(small, count)),
        )
        later = self.generations(random, law, days, productivity, small)
        days = np.sort(np.concatenate([days, *(times for _, times, _ in later)]))
        return np.maximum(np.resize(np.diff(days), self.days.size - 1), 1e-12)

    def catalog(self, random):
        """Days, magnitudes and places, as km east + i km north, in order of time."""
        law = self.model(random)
        count = random.poisson(law["background"] * self.days[-1] / self.inside_share)
        seeds = random.uniform(0, self.days[-1], count), random.choice(self.magnitude, count)
        found = [(*seeds, self.background(random, count))]
        first = seeds[0], self.productivity(random, law, seeds[1])
        for parent, days, magnitude in self.generations(random, law, *first, self.magnitude):
            _, sizes, places = found[-1]
            found.append((days, magnitude, places[parent] + self.steps(random, law, sizes, parent)))
        days, magnitude, place = map(np.concatenate, zip(*found, strict=True))
        order = np.flatnonzero(self.holds(place))
        order = order[np.argsort(days[order])]
        return days[order], magnitude[order], place[order]

    def background(self, random, count):
        source = random.integers(self.sources.size, size=count)
        distance = self.widths[source] * np.sqrt(random.pareto(1, count))
        return self.sources[source] + distance * direction(random, count)

    def steps(self, random, law, sizes, parent):
        """From parent to child: a power law with a blurred core, about a large parent's rupture."""
        size, q, error = sizes[parent], law["spatial_exponent"] / 2, law["location_error"]
        length = np.where(size >= self.smallest + 2.5, 10 ** (0.59 * size - 2.44), 0)
        sharp = (
            np.pi * (law["cluster_size"] * 10 ** (2.5 + law["cluster_growth"] * (size - 5))) ** 2
        )
        blurred = sharp + error * (np.pi * error + 2 * length)
        core = random.exponential(size=size.size)
        in_tail = random.random(size.size) < (sharp / blurred) ** q
        area = blurred * np.where(in_tail, np.expm1(core / q), core)
        distance = area / (np.sqrt(length**2 + np.pi * area) + length)
        along = length * (random.random(size.size) - random.random(sizes.size)[parent])
        strike = direction(random, sizes.size)[parent]
        return along * strike + distance * direction(random, size.size)

    def holds(self, place):
        (west, south), (east, north) = self.corners
        x, y = place.real, place.imag
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)


def direction(random, count):
    return np.exp(2j * np.pi * random.random(count))
