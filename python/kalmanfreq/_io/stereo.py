"""Tells whether the two channels of an audio file are I and Q, or one real signal."""

from itertools import islice

import numpy as np

from .._util.rereading import quietly
from .source import Source

# Two channels hold one signal if their sum or difference, or one of them, has less than this share
# of the power. I and Q have equal powers, and are uncorrelated.
_MONO_SHARE = 3e-3
_COMPARED = 16  # The channels are compared in this many pieces that are not silent.

# Their spectra have this many bins, and are the mean of at least so many windows.
_WINDOW, _FEWEST_WINDOWS = 1024, 8
# A bin holds a signal if it is this many standard deviations above the median, and has this share
# of the strongest one's excess.
_SIGMAS, _STRONG_SHARE = 8.0, 0.1
# A signal with the gains a and b has the correlation 2ab / (a² + b²). This allows them 6 dB apart.
_LEAST_CORRELATION = 0.8
# The line at 0 Hz lies in this many bins of a Hann window.
_ZERO_BINS = 2


def mono_channel(source: Source) -> int | None:
    """Returns the channel to take if a stereo file holds one real signal, and not I and Q."""
    moments, windows = np.zeros((2, 2)), 0
    spectra = np.zeros((_WINDOW // 2 + 1, 2, 2))
    for frames in islice((f for f in islice(quietly(source.frames()), 4096) if f.any()), _COMPARED):
        finite = np.nan_to_num(frames.astype(float), posinf=0, neginf=0)
        varying = finite - finite.mean(axis=0)
        moments += varying.T @ varying + _MONO_SHARE**2 * finite.T @ finite
        cut = finite[: len(finite) // _WINDOW * _WINDOW].reshape(-1, _WINDOW, 2)
        bins = np.fft.rfft(cut * np.hanning(_WINDOW)[:, None], axis=1)
        spectra += np.einsum("wki,wkj->kij", bins, bins.conj()).real
        windows += len(cut)
    (left, both), (_, right) = moments
    least = min(left, right, (left + right) / 2 - abs(both))
    is_mono = least < _MONO_SHARE * (left + right) or _share_a_signal(spectra, windows)
    return int(right > 2 * left) if is_mono else None


def _share_a_signal(spectra: np.ndarray, windows: int) -> bool:
    """Returns whether the channels have one signal in step, whatever noise each has of its own.

    `spectra` is the real part of their cross-spectral matrix. I and Q are a quarter of a cycle
    apart at every frequency, unless the receiver is tuned exactly to a station with two sidebands.
    That has its power at 0 Hz, where audio has none.
    """
    if windows < _FEWEST_WINDOWS:
        return False
    power = (spectra[:, 0, 0] + spectra[:, 1, 1]) / 2
    floor = np.median(power)
    excess = power - floor
    if excess[:_ZERO_BINS].max() > excess[_ZERO_BINS:].max() / 2:
        return False
    strong = excess > max(_SIGMAS * floor / np.sqrt(windows), _STRONG_SHARE * excess.max())
    return bool(abs(spectra[strong, 0, 1].sum()) > _LEAST_CORRELATION * excess[strong].sum())
