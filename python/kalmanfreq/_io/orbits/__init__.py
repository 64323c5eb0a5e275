"""Orbits, as TLEs of two or three lines, or as OMM in CSV, JSON, XML or KVN.

SatNOGS' JSON is read too. An orbit with a bad checksum is refused, and so are SGP4-XP elements.
"""

import csv
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..._orbits.elements import JD_OF_SGP4, Orbit, catalogue_number
from ..._util.optional import need
from ..._util.utc import DAY, JD_OF_1970, parse_iso
from ..errors import InputError
from ..records import csv_records
from ..text import read_text

OrbitSource = str | os.PathLike[str] | Sequence[str]

_CHECK_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))
_LINE = 69  # characters
_TYPE_COLUMN, _XP_TYPE = 62, "4"  # The first line has the ephemeris type in this column.
_XP_FAULT = "its elements are for SGP4-XP, which SGP4 cannot propagate"


def _number_in(line: str) -> int | None:
    return catalogue_number(line[2:7].replace(" ", "0")) if len(line) >= 7 else None


def checksum(line: str) -> int:
    return sum(line[: _LINE - 1].encode("ascii", "replace").translate(_CHECK_VALUES)) % 10


def _fault_in(place: int, line: str) -> str:
    if len(line) < _LINE:
        return f"line {place} has {len(line)} characters, but a TLE's have {_LINE}"
    wanted = checksum(line)
    if line[_LINE - 1] != str(wanted):
        return f"line {place} has the checksum {line[_LINE - 1]}, but its digits give {wanted}"
    return ""


def _from_tles(text: str) -> Iterator[Orbit]:
    satrec = need("sgp4.api").Satrec
    lines = [
        (place, line.strip()) for place, line in enumerate(text.splitlines(), 1) if line.strip()
    ]
    name = ""
    for (place, first), (next_place, second) in zip(lines, [*lines[1:], (0, "")], strict=False):
        if not first.startswith("1 ") or (number := _number_in(first)) is None:
            name = "" if first.startswith(("2 ", "#")) else first.removeprefix("0 ")
            continue
        if not second.startswith("2 ") or _number_in(second) != number:
            yield Orbit(number, name, fault=f"line {place} is not followed by its second line")
        elif fault := _fault_in(place, first) or _fault_in(next_place, second):
            yield Orbit(number, name, fault=fault)
        elif first[_TYPE_COLUMN] == _XP_TYPE:
            yield Orbit(number, name, fault=_XP_FAULT)
        else:
            try:
                model = satrec.twoline2rv(first[:_LINE], second[:_LINE])
                yield Orbit(number, name, model, designator=first[9:17].strip())
            except (ValueError, ArithmeticError, TypeError):
                yield Orbit(number, name, fault=f"lines {place} and {next_place} are not a TLE")
        name = ""


def _from_record(record: Mapping[Any, Any], api: Any) -> Iterator[Orbit]:
    """Yields the orbit of an OMM's record, or of one that holds a TLE, as those of SatNOGS do."""
    fields = {str(key).strip().upper(): value for key, value in record.items()}
    if "TLE1" in fields:
        yield from _from_tles("\n".join(str(fields.get(f"TLE{k}") or "") for k in range(3)))
    else:
        yield _from_omm(fields, api)


def _from_omm(fields: Mapping[str, Any], api: Any) -> Orbit:
    def value(key: str) -> float:
        try:
            if np.isfinite(number := float(str(fields[key]).replace(",", "."))):
                return number
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        raise ValueError(f"its {key} is {fields.get(key)!r:.30}, but must be a number")

    name, number = str(fields.get("OBJECT_NAME") or "").strip(), 0
    try:
        number = catalogue_number(str(fields.get("NORAD_CAT_ID"))) or int(value("NORAD_CAT_ID"))
        if str(fields.get("EPHEMERIS_TYPE")).strip() == _XP_TYPE:
            raise ValueError(_XP_FAULT)
        if (
            "SGP" not in (theory := str(fields.get("MEAN_ELEMENT_THEORY") or "SGP4"))
            or "XP" in theory
        ):
            raise ValueError(f"its elements are for {theory:.30}, not SGP4")
        if not (epoch := parse_iso(str(fields.get("EPOCH")))):
            raise ValueError(f"its EPOCH is {fields.get('EPOCH')!r:.40}, but must be a time")
        angles = ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
        perigee, inclination, anomaly, node = (np.radians(value(key)).item() for key in angles)
        model = api.Satrec()
        # SGP4 has no use for the derivatives of the mean motion, nor room for a long number.
        model.sgp4init(
            api.WGS72, "i", 0, (epoch[0] + epoch[1]) / DAY + JD_OF_1970 - JD_OF_SGP4,
            value("BSTAR"), 0.0, 0.0, value("ECCENTRICITY"), perigee, inclination, anomaly,
            value("MEAN_MOTION") * 2 * np.pi / 1440, node,
        )  # fmt: skip
    except (ValueError, ArithmeticError, TypeError) as error:
        return Orbit(number, name, fault=str(error))
    launch = re.fullmatch(r"\d\d(\d\d)-(\d{3}[A-Z]{1,3})", str(fields.get("OBJECT_ID")).strip())
    return Orbit(number, name, model, designator="".join(launch.groups()) if launch else "")


def _omm_records(text: str) -> list[Any] | None:
    """Returns the records of an OMM, or None if the text is not one."""
    if text.startswith(("[", "{")):
        document = json.loads(text)
        return document if isinstance(document, list) else [document]
    if text.startswith("<"):
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
        segments = root.iterfind(".//{*}segment")
        return [
            {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in s.iter()} for s in segments
        ]
    if text.startswith("CCSDS_OMM_VERS"):
        # Only a number is followed by its unit in brackets. A name may hold brackets of its own.
        line = re.compile(r"^[ \t]*(\w+)[ \t]*=[ \t]*([-+.\deE]+(?= *\[)|[^\r\n]*)", re.MULTILINE)
        return [dict(line.findall(part)) for part in text.split("CCSDS_OMM_VERS")[1:]]
    if re.search("MEAN_MOTION", text[:2000], re.IGNORECASE):
        return [row for _, row in csv_records(text, "mean_motion")]
    return None


def parse_orbits(text: str) -> list[Orbit]:
    """Parses TLEs or OMM. A faulty orbit is returned too, and its `fault` says what is wrong."""
    try:
        records = _omm_records(text.lstrip())
    except (ValueError, RecursionError, ElementTree.ParseError, csv.Error) as error:
        raise InputError(f"it is not valid OMM: {error}") from None
    if records is None:
        orbits = list(_from_tles(text))
    else:
        api = need("sgp4.api")
        orbits = [o for each in records if isinstance(each, dict) for o in _from_record(each, api)]
    if not orbits:
        raise InputError("it holds no orbit, as a TLE or as OMM")
    return orbits


def read_orbits(path: Path) -> list[Orbit]:
    try:
        return parse_orbits(read_text(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_orbits(orbit: OrbitSource) -> list[Orbit]:
    """Loads orbits from a file, from the text of one, or from its lines."""
    if isinstance(orbit, os.PathLike):
        return read_orbits(Path(orbit))
    text = orbit if isinstance(orbit, str) else "\n".join(orbit)
    is_text = "\n" in text or (
        text.lstrip().startswith(("{", "[", "<")) and not os.path.exists(text)
    )
    return parse_orbits(text) if is_text else read_orbits(Path(text))
