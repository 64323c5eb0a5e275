"""The random draws of the tests, which all come from one seed, and tests that state a rate."""

import os

import numpy as np
from scipy.stats import binom

# `--seed` sets this variable, which also reaches the workers and the C++ tests.
SEED_VARIABLE = "KALMANFREQ_SEED"
# A test fails by chance at most this often if its rate is true. The suite has some tens of them.
FALSE_ALARM = 1e-3


def seed():
    return int(os.environ.get(SEED_VARIABLE, 1))


def generator(*stream):
    """Returns the same draws for the same seed and numbers, and others for any other."""
    return np.random.default_rng([seed(), *stream])


def most_failures(rate, draws):
    """Returns how many of the draws may fail by chance, if a share `rate` of all draws pass."""
    return int(binom.isf(FALSE_ALARM, draws, 1 - rate))
