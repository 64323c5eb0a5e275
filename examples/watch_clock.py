"""Finds a jump of 2 mHz in readings of a 10 MHz oscillator, and passes over a bad reading."""

import numpy as np
from gnuradio import kalmanfreq

readings = 10e6 + 1e-3 * np.random.default_rng(0).standard_normal(5000)
readings[3000:] += 2e-3
readings[1000] += 0.5

result = kalmanfreq.find_jumps(readings)

for index, detected, size, size_std in result.jumps:
    print(f"jump at {index}, seen at {detected}: {1e3 * size:.1f} ± {1e3 * size_std:.1f} mHz")
print("outliers at", *result.outliers["index"])
