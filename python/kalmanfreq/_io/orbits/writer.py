"""An orbit as the text of a TLE or of an OMM."""

import json
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..._orbits.elements import Orbit, as_alpha5
from ..._util.utc import DAY, as_dates
from ..records import as_cell
from . import checksum

Omm = dict[str, str | int | float]

_TURNS_A_DAY = 1440 / (2 * np.pi)  # This is one radian a minute.
# An OMM in XML has its keys in these elements, each from the key that is given.
_PARTS = {
    "CREATION_DATE": "header",
    "OBJECT_NAME": "body/segment/metadata",
    "EPOCH": "body/segment/data/meanElements",
    "EPHEMERIS_TYPE": "body/segment/data/tleParameters",
}


def as_omm(orbit: Orbit) -> Omm:
    model = orbit.model
    year, piece = orbit.designator[:2], orbit.designator[2:]
    launch = f"{19 if year >= '57' else 20}{year}-{piece}" if year.isdecimal() else "UNKNOWN"
    return {
        "CREATION_DATE": time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime()),
        "ORIGINATOR": "KALMANFREQ",
        "OBJECT_NAME": " ".join(orbit.name.split()) or str(orbit.number), "OBJECT_ID": launch,
        "CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC",
        "MEAN_ELEMENT_THEORY": "SGP4",
        "EPOCH": str(as_dates(np.array(orbit.epoch))),
        "MEAN_MOTION": round(model.no_kozai * _TURNS_A_DAY, 10),
        "ECCENTRICITY": round(model.ecco, 9),
        "INCLINATION": round(float(np.degrees(model.inclo)), 6),
        "RA_OF_ASC_NODE": round(float(np.degrees(model.nodeo)), 6),
        "ARG_OF_PERICENTER": round(float(np.degrees(model.argpo)), 6),
        "MEAN_ANOMALY": round(float(np.degrees(model.mo)), 6),
        "EPHEMERIS_TYPE": 0, "CLASSIFICATION_TYPE": "U", "NORAD_CAT_ID": orbit.number,
        "ELEMENT_SET_NO": 999, "REV_AT_EPOCH": 0, "BSTAR": float(f"{model.bstar:.6e}"),
        "MEAN_MOTION_DOT": round(model.ndot * _TURNS_A_DAY * 1440, 8), "MEAN_MOTION_DDOT": 0.0,
    }  # fmt: skip


def as_tle(orbit: Orbit) -> str | None:
    """Returns the three lines, or None if the catalogue number has no room in them."""
    if (number := as_alpha5(orbit.number)) is None:
        return None
    omm, date = as_omm(orbit), time.gmtime(orbit.epoch)
    day = date.tm_yday + orbit.epoch % DAY / DAY
    digits, exponent = f"{float(omm['BSTAR']): .4e}".split("e")
    drag = f"{digits.replace('.', '')}{int(exponent) + 1:+d}" if int(exponent) > -11 else " 00000-0"
    ndot = f"{float(omm['MEAN_MOTION_DOT']): .8f}".replace("0.", ".", 1)
    lines = (
        f"1 {number}U {orbit.designator:8.8} {date.tm_year % 100:02d}{day:012.8f} {ndot}  00000-0 "
        f"{drag} 0  999",
        f"2 {number} {omm['INCLINATION']:8.4f} {omm['RA_OF_ASC_NODE']:8.4f} "
        f"{round(1e7 * float(omm['ECCENTRICITY'])):07d} {omm['ARG_OF_PERICENTER']:8.4f} "
        f"{omm['MEAN_ANOMALY']:8.4f} {omm['MEAN_MOTION']:11.8f}    0",
    )
    return "".join([f"{omm['OBJECT_NAME']}\n", *(f"{each}{checksum(each)}\n" for each in lines)])


def _as_xml(omm: Omm) -> str:
    root = part = ElementTree.Element("omm", id="CCSDS_OMM_VERS", version="2.0")
    for key, value in omm.items():
        if key in _PARTS:
            part = root
            for name in _PARTS[key].split("/"):
                known = part.find(name)
                part = ElementTree.SubElement(part, name) if known is None else known
        ElementTree.SubElement(part, key).text = str(value)
    (document := ElementTree.Element("ndm")).append(root)
    ElementTree.indent(document)
    return ElementTree.tostring(document, "unicode", xml_declaration=True) + "\n"


def text_for(path: Path, omm: Omm, tle: str | None) -> str:
    """Returns an OMM if the name ends in .json, .csv, .xml, .kvn or .omm, and otherwise the TLE."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return json.dumps([omm], indent=1) + "\n"
    if suffix == ".csv":
        cells = omm | {"OBJECT_NAME": as_cell(str(omm["OBJECT_NAME"]))}
        return "".join(",".join(map(str, row)) + "\n" for row in (cells, cells.values()))
    if suffix == ".xml":
        return _as_xml(omm)
    if suffix in (".kvn", ".omm"):
        return "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {value}\n" for k, value in omm.items())
    if tle is None:
        raise ValueError(f"a TLE has no room for the number {omm['NORAD_CAT_ID']}; write a .json")
    return tle
