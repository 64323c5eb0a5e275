"""Noise for the test signals."""

import numpy as np
from numpy.random import Generator


def complex_noise(n: int, power: float, rng: Generator) -> np.ndarray:
    return np.sqrt(power / 2) * rng.standard_normal(2 * n).view(complex)
