"""Results that a release pickled must open in every later one."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
from gnuradio import kalmanfreq

# One of each result type, as 0.1.0 wrote it.
RELEASED = Path(__file__).with_name("released") / "0.1.0.pickle"
TYPES = ["CarrierTrack", "ToneTrack", "Jumps", "DopplerTrack", "DispersionTrack"]


def test_the_results_of_the_first_release_open_whole():
    results = pickle.loads(RELEASED.read_bytes())
    assert [type(result) for result in results] == [getattr(kalmanfreq, name) for name in TYPES]
    for result in results:
        assert set(vars(result)) == {field.name for field in dataclasses.fields(result)}
    assert np.all(np.diff(results[0].time) > 0)
