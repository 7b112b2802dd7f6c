"""Stress transfer on a vertical strike-slip fault in an elastic half-space.

This is Chinnery's (1963) solution, written as the limit on the fault's plane of Okada's (1992)
displacements, for a Poisson ratio of 1/4.
"""

import math
from itertools import product

import numpy as np


def stiffness(columns: int, rows: int, width: float, height: float) -> np.ndarray:
    """(source row, row, 2 columns − 1): the shear stress that a cell's slip takes from each cell.

    The last axis is the offset along strike, from 1 − columns up. The stress is at the cell's
    centre, per unit of rigidity and of slip; lengths are in the unit of `width` and `height`.
    """
    centres = (np.arange(rows) + 0.5) * height
    along = np.arange(1 - columns, columns) * width
    total = np.zeros((rows, rows, 2 * columns - 1))
    for side, end in product((-1, 1), repeat=2):
        edge = centres[:, None, None] + end * height / 2
        total += side * end * _corner(along + side * width / 2, edge, centres[:, None])
    return total / (2 * math.pi)


def _corner(x: np.ndarray, edge: np.ndarray, depth: np.ndarray) -> np.ndarray:
    def unbounded(eta: np.ndarray) -> np.ndarray:
        return np.asarray((x / eta + 4 / 3 * eta / x) / (2 * np.hypot(x, eta)))

    eta = edge + depth
    r = np.hypot(x, eta)
    y11 = 1 / (r * (r + eta))
    y32 = (2 * r + eta) / (r**3 * (r + eta) ** 2)
    y53 = (8 * r * r + 9 * r * eta + 3 * eta * eta) / (r**5 * (r + eta) ** 3)
    surface = r / (x * eta) - x * y11 + x / (2 * (r + eta) ** 2)
    deep = r**-3 - 2 * depth * y32 - 3 * edge * eta / r**5 - x * x * (3 / r**5 - depth * y53)
    return np.asarray(unbounded(edge - depth) - unbounded(eta) + surface - 2 / 3 * depth * x * deep)
