"""Invented catalogues for the tests of reading and selecting."""

import logging

import numpy as np
import pandas as pd


def sizes(n, least, step=0.1, b=1.0, seed=0):
    """Gutenberg-Richter magnitudes on the lattice least, least + step, ..."""
    steps = np.random.default_rng(seed).geometric(1 - 10 ** (-b * step), n) - 1
    return np.round(least + step * steps, 6)


def table(magnitude, first=0, last=2000, seed=1, **columns):
    """Events at random times between two days, scattered about one place."""
    random, n = np.random.default_rng(seed), len(magnitude)
    days = np.sort(random.uniform(first, last, n))
    time = np.datetime64("2001-02-03", "us") + (days * 86400e6).astype("timedelta64[us]")
    places = {"latitude": random.normal(40, 0.5, n), "longitude": random.normal(15, 0.5, n)}
    return pd.DataFrame({"time": time, **places, "magnitude": magnitude, **columns})


def warnings_of(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


def notes_of(events):
    return " ".join(events.attrs["notes"])
