"""Follows a drifting carrier that is 17 dB below the noise, in a NumPy array."""

import numpy as np
from gnuradio import kalmanfreq

samp_rate = 48e3
t = np.arange(480_000) / samp_rate
noise = 5 * np.random.default_rng(0).standard_normal(2 * len(t)).view(complex)
x = np.exp(2j * np.pi * (3000 * t - 40 * t**2)) + noise

track = kalmanfreq.track_carrier(x, samp_rate, smooth=True)

error = (track.freq - (3000 - 80 * track.time))[track.locked]
print(f"locked at {track.time[track.locked][0]:.2f} s, with {track.cn0[-1]:.1f} dB-Hz")
print(f"error {error.std():.2f} Hz RMS")
