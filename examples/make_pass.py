"""Writes the orbits of five made-up satellites from one launch, and a recording of one of them."""

import json
from pathlib import Path

import numpy as np
from gnuradio import kalmanfreq

SITE, START, SECONDS = (52.0, 6.0, 10.0), "2026-03-01T00:12:20Z", 180
CENTRE, SENT, SAMP_RATE, CN0 = 437.5e6, 437.5012e6, 24_000, 32

shared = {
    "EPOCH": "2026-03-01T00:00:00", "MEAN_MOTION": 15.2, "ECCENTRICITY": 1e-4, "BSTAR": 1e-4,
    "INCLINATION": 97.5, "RA_OF_ASC_NODE": 177, "ARG_OF_PERICENTER": 0,
}  # fmt: skip
orbits = [
    {"NORAD_CAT_ID": 90001 + k, "OBJECT_NAME": f"OBJECT {name}", "MEAN_ANOMALY": k - 1.8, **shared}
    for k, name in enumerate("ABCDE")
]
Path("launch.json").write_text(json.dumps(orbits, indent=1))

# No orbit is exact, so the satellite is 0.8 s ahead of its own.
true_orbit = json.dumps(orbits[2] | {"MEAN_ANOMALY": 0.25})
seconds, doppler = kalmanfreq.predict_doppler(true_orbit, SITE, START, SECONDS, SENT)
time = np.arange(SECONDS * SAMP_RATE) / SAMP_RATE
freq = SENT - CENTRE + np.interp(time, seconds, doppler)
tumbling = np.sqrt(0.1 + 1.8 * np.sin(2 * np.pi * time / 23) ** 2)
noise = np.random.default_rng(1).standard_normal(2 * len(time)).view(complex)
noise *= np.sqrt(SAMP_RATE / 2 / 10 ** (CN0 / 10))
samples = tumbling * np.exp(2j * np.pi * np.cumsum(freq) / SAMP_RATE) + noise

samples.astype(np.complex64).tofile("pass.sigmf-data")
metadata = {
    "global": {"core:datatype": "cf32_le", "core:sample_rate": SAMP_RATE, "core:version": "1.0.0"},
    "captures": [{"core:sample_start": 0, "core:frequency": CENTRE, "core:datetime": START}],
    "annotations": [],
}
Path("pass.sigmf-meta").write_text(json.dumps(metadata, indent=1))
print("Wrote pass.sigmf-meta, pass.sigmf-data and launch.json")
