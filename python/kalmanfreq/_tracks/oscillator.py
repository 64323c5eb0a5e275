"""A receiver's error, from the frequency at which it hears a known station."""

import numpy as np

from .._util.arrays import Floats, rms

_BATCHES = 8  # The error of the mean comes from the means of so many batches.
MOST_PPM = 200.0  # No receiver is further off, so that would be another signal.


def oscillator_ppm(rf_freq: Floats, freq_std: Floats, nominal: float) -> tuple[float, float]:
    """Returns the ppm by which the oscillator is too high, and their standard deviation.

    Means wander together, as the ionosphere or the oscillator does. So this uses batch means.
    """
    if not len(rf_freq):
        return np.nan, np.nan
    count, offset = min(_BATCHES, len(rf_freq)), rf_freq - nominal
    batches = [each.mean() for each in np.array_split(offset, count)]
    scatter = np.std(batches, ddof=1) / np.sqrt(count) if count > 1 else 0.0
    # The errors of adjoining means mostly cancel, since they are those of the phase between them.
    least = rms(freq_std) / len(rf_freq)
    return float(-1e6 * offset.mean() / nominal), float(1e6 * max(scatter, least) / nominal)
