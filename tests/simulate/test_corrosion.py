import numpy as np
import pytest

import gpulp
from gpulp import simulate
from gpulp.backend import get_backend
from gpulp.kernels.philox import Streams
from tests.papers.independent import corrosion_times


def test_every_back_end_follows_a_plain_loop(backend):
    drawn = simulate.stress_corrosion(
        realizations=3, events=120, cells=20, time_scale=1, seed=4, backend=backend
    )
    stresses = 0.8 + 0.2 * Streams.of(get_backend("numpy"), 4, slice(0, 3)).uniform("stress", 20)
    expected = np.concatenate([corrosion_times(row, 120) for row in stresses])
    np.testing.assert_allclose(drawn["days"], expected, rtol=1e-8)


@pytest.mark.parametrize("lattice", ["ring", "square"])
def test_with_all_stress_dissipated_each_cell_keeps_its_own_clock(lattice):
    days = simulate.stress_corrosion(
        events=32, cells=16, lattice=lattice, alpha=10, beta=0.5, gamma=1, time_scale=1
    )["days"].values
    np.testing.assert_allclose(days[16:], days[:16] * (1 + 2**10))


def test_the_bursts_of_a_ring_repeat_after_two_turns():
    x = np.log(simulate.stress_corrosion(events=3000, cells=200)["days"].values[600:])
    f = np.arange(0.1, 1, 0.002)
    power = np.abs(np.exp(2j * np.pi * np.outer(f, x)).sum(axis=1)) ** 2 / x.size
    assert f[power.argmax()] == pytest.approx(0.411 / 2, rel=0.1)
    assert power.max() > 50  # Independent times would give about 5.


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lattice": "square", "cells": 20}, "square number"),
        ({"cells": 9, "gamma": 1, "events": 500}, "stress is spent"),
        ({"cells": 10**4, "events": 10**6, "realizations": 20}, "Ask for fewer"),
        ({"beta": 0}, "beta"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(gpulp.InputError, match=words):
        simulate.stress_corrosion(**options)
