"""A predicted Doppler curve, as a text file of seconds and Hz."""

from pathlib import Path

import numpy as np

from .._arrays import Floats
from .log import read_log
from .problems import InputError


def read_prediction(path: Path) -> tuple[Floats, Floats]:
    wanted = f"--predicted {path} must have two columns, seconds and Hz"
    try:
        log = read_log(str(path))
    except InputError as error:  # its advice is about flags that only logs have
        raise InputError(f"{wanted}: {str(error).split(';')[0]}") from None
    if log.times is None or log.times.is_date:
        raise InputError(wanted)
    known = ~np.isnan(log.readings)
    return log.times.values[known], log.readings[known]
