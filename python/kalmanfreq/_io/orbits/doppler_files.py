"""Dated Doppler measurements, in the formats of strf and of CCSDS."""

import re
import time
from collections import defaultdict
from typing import IO

import numpy as np

from ..._util.arrays import Floats
from ..._util.checks import whole
from ..._util.utc import DAY, MJD_OF_1970, as_dates
from ..output import Table

OWN_STATION = 9900  # No station in strf's own list has this number.
_TDM_DIGITS = 16  # A number in a TDM has at most this many.


def _fixed(value: float, decimals: int) -> str:
    """Formats a number for a TDM, with as many of these `decimals` as it has room for."""
    whole_digits = len(f"{abs(value):.0f}")
    return f"{value:.{max(min(decimals, _TDM_DIGITS - whole_digits), 1)}f}"


def _as_station(station: int) -> str:
    return f"{whole('station', station, 0, 9999):04d}"


class Strf:
    """Writes strf's format, with the C/N0 in dB-Hz as its flux."""

    def __init__(self, file: IO[bytes], station: int) -> None:
        formats = {"mjd": "%.10f", "freq": "%.6f", "flux": f"%.2f {_as_station(station)}"}
        self._table = Table(file, formats, " ", header=False)

    def add(self, utc: Floats, rf_freq: Floats, cn0: Floats, carrier: np.ndarray) -> None:
        self._table.write([MJD_OF_1970 + utc / DAY, rf_freq, cn0])

    def finish(self) -> None:
        pass


class Tdm:
    """Writes a Tracking Data Message (CCSDS 503.0-B-2) in KVN, with a segment for each carrier."""

    def __init__(
        self, file: IO[bytes], centre: float, interval: float, sender: str | None, station: int
    ) -> None:
        self._file, self._centre, self._interval = file, float(_fixed(centre, 6)), interval
        if sender and not re.fullmatch("[!-~][ -~]{0,99}", sender):
            raise ValueError(f"spacecraft is {sender!r}, but a TDM needs one short line of ASCII")
        self._sender, self._station = sender, _as_station(station)
        self._lines: defaultdict[int, list[str]] = defaultdict(list)

    def add(self, utc: Floats, rf_freq: Floats, cn0: Floats, carrier: np.ndarray) -> None:
        rows = zip(as_dates(utc), rf_freq - self._centre, cn0, carrier.tolist(), strict=True)
        for date, freq, strength, number in rows:
            self._lines[number].append(
                f"RECEIVE_FREQ_2 = {date} {_fixed(freq, 6)}\nPC_N0 = {date} {strength:.2f}\n"
            )

    def finish(self) -> None:
        if not self._lines:  # The standard allows no message without an observation.
            return
        created = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime())
        parts = [f"CCSDS_TDM_VERS = 2.0\nCREATION_DATE = {created}\nORIGINATOR = KALMANFREQ\n"]
        for number, lines in sorted(self._lines.items()):
            sender = self._sender or "UNKNOWN"
            metadata = {
                "TIME_SYSTEM": "UTC",
                "PARTICIPANT_1": f"{sender}-{number}" if len(self._lines) > 1 else sender,
                "PARTICIPANT_2": f"STATION-{self._station}",
                "MODE": "SEQUENTIAL",
                "PATH": "1,2",
                "INTEGRATION_INTERVAL": re.sub(r"(?<=\d)0+$", "", _fixed(self._interval, 9)),
                "INTEGRATION_REF": "MIDDLE",
                "FREQ_OFFSET": _fixed(self._centre, 6),
            }
            parts += ["\nMETA_START\n", *(f"{key} = {value}\n" for key, value in metadata.items())]
            parts += ["META_STOP\nDATA_START\n", *lines, "DATA_STOP\n"]
        self._file.write("".join(parts).encode())
