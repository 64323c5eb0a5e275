"""AX.25 frames, from the made-up satellite of examples/decoder.grc."""

from functools import cache
from pathlib import Path

import numpy as np
import yaml

EXAMPLE = Path(__file__).parents[2] / "examples/decoder.grc"


@cache
def _transmitter():
    blocks = {each["name"]: each for each in yaml.safe_load(EXAMPLE.read_text())["blocks"]}
    exec(blocks["made_up"]["parameters"]["_source_code"], names := {})
    return names["burst"]


def frames(satellite, count, rng, samp_rate=48e3):
    """Returns bursts of unit power, each with a frame of random text, 0.1 to 0.4 s apart."""
    pieces = []
    for _ in range(count):
        pieces.append(np.zeros(int(samp_rate * rng.uniform(0.1, 0.4))))
        burst = _transmitter()(satellite, rng.bytes(40).hex(), samp_rate)
        pieces.append(burst * np.exp(2j * np.pi * rng.random()))
    return np.concatenate([*pieces, np.zeros(int(samp_rate / 4))])
