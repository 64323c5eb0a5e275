"""No damaged file causes a crash, a hang or a huge allocation."""

import contextlib
import gzip
import io
import json
import tarfile
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio.kalmanfreq._io.errors import InputError
from gnuradio.kalmanfreq._io.file_names import facts_in_name
from gnuradio.kalmanfreq._io.log import read_log
from gnuradio.kalmanfreq._io.orbits import read_orbits
from gnuradio.kalmanfreq._io.orbits.curves import load_curve, read_sites
from gnuradio.kalmanfreq._orbits.geometry import Site
from signals.orbits import tle
from test_dating import PCM, auxi, kiwi_chunks, wav_bytes, write_digital_rf, write_meta_sink

from benchmarks.measures import load

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.timeout(120)]

TRIES = 400
META = {
    "global": {
        "core:datatype": "ci16_le",
        "core:sample_rate": 1e3,
        "core:num_channels": 1,
        "core:offset": 0,
        "core:trailing_bytes": 0,
        "core:dataset": "a.sigmf-data",
    },
    "captures": [
        {
            "core:sample_start": start,
            "core:frequency": 1e6,
            "core:header_bytes": 0,
            "core:datetime": "2024-01-01T00:00:00Z",
            "core:global_index": start,
        }
        for start in (0, 50)
    ],
}
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    2**62,
    1e308,
    10**400,
    float("nan"),
    "",
    "x\0",
    "../x",
    [],
    [[]],
    {},
    {"a": 1},
]
SCRAPS = [
    b"\xff\xff\xff\xff",
    b"\0\0\0\0",
    b"\xff\xff\xff\x7f",
    b",",
    b";",
    b'"',
    b"\n",
    b" ",
    b"e999",
    b"-",
    b".",
]


def damage(data, rng, reach):
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, scrap = rng.integers(min(reach, len(data)) + 1), SCRAPS[rng.integers(len(SCRAPS))]
        kind = rng.integers(8)
        if kind == 0:
            del data[at:]
        elif kind == 1:
            data[at:at] = scrap
        else:
            scrap = scrap if kind < 5 else rng.bytes(1)
            data[at : at + len(scrap)] = scrap
    return bytes(data)


def assert_read_or_refused(path, versions, read):
    outcomes = []
    tracemalloc.start()
    for version in versions:
        path.write_bytes(version)
        outcomes.append("refused")
        with contextlib.suppress(InputError):
            read(path)
            outcomes[-1] = "read"
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert set(outcomes) == {"read", "refused"}
    assert peak < 40e6


@pytest.mark.parametrize(
    ("container", "depth"),
    [("WAV", "PCM_16"), ("WAVEX", "PCM_24"), ("RF64", "FLOAT"), ("WAV", "IMA_ADPCM")],
)
def test_wav_headers(container, depth, tmp_path, rng):
    clean = io.BytesIO()
    soundfile.write(clean, rng.uniform(-1, 1, (200, 2)), 8000, depth, format=container)
    assert_read_or_refused(
        tmp_path / "a.wav", (damage(clean.getvalue(), rng, 120) for _ in range(TRIES)), load
    )


def odd_metadata(rng):
    document = json.loads(json.dumps(META))
    places = [document, document["global"], *document["captures"]]
    for _ in range(2):
        place = places[rng.integers(len(places))]
        place[rng.choice(list(place))] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
    return json.dumps(document).encode()


def test_sigmf_metadata(tmp_path, rng):
    (tmp_path / "a.sigmf-data").write_bytes(rng.bytes(400))
    versions = [b"[" * 100_000]
    for _ in range(TRIES):
        versions += [damage(json.dumps(META).encode(), rng, 1000), odd_metadata(rng)]
    assert_read_or_refused(tmp_path / "a.sigmf-meta", versions, load)


@pytest.mark.parametrize("compression", ["", "gz"])
def test_sigmf_archives(compression, tmp_path, rng):
    clean = io.BytesIO()
    with tarfile.open(fileobj=clean, mode=f"w:{compression}") as tar:
        for name, body in (
            ("a.sigmf-meta", json.dumps(META).encode()),
            ("a.sigmf-data", rng.bytes(400)),
        ):
            member = tarfile.TarInfo(name)
            member.size = len(body)
            tar.addfile(member, io.BytesIO(body))
    assert_read_or_refused(
        tmp_path / "a.sigmf", (damage(clean.getvalue(), rng, 2200) for _ in range(TRIES)), load
    )


@pytest.mark.parametrize(
    "pattern",
    [
        "{k},{v}",
        "{k};{c}",
        "{c}",
        "2024-01-{k:02} 10:00:00\t{v}",
        "{k}  {v:e}",
        "13/{k}/2025 1:00 PM {v}",
        "{k} Mar 2025,10:00,{v}",
        "{k}.000000123 chA",
    ],
)
def test_logs(pattern, tmp_path, rng):
    values = enumerate(np.round(rng.standard_normal(12), 4), 1)
    clean = "# log\n" + "".join(
        pattern.format(k=k, v=v, c=str(v).replace(".", ",")) + "\n" for k, v in values
    )
    versions = [damage(clean.encode(), rng, 1000) for _ in range(TRIES)] + [
        b"1" * 100_000 + b"x\n",
        b"1 " * 50_000,
    ]
    assert_read_or_refused(tmp_path / "log", versions, lambda path: read_log(str(path)))


def versions_of(clean, rng, reach, tries=TRIES // 2):
    return [damage(clean, rng, reach) for _ in range(tries)]


def test_sdr_chunks(tmp_path, rng):
    clean = wav_bytes(auxi(12, 10**8), *kiwi_chunks(48_000.5, 1000.25), (b"data", PCM[:40]))
    path = tmp_path / "20260301T120000Z_77500_iq.wav"
    assert_read_or_refused(path, versions_of(clean, rng, 150), load)


def test_file_meta_sink_headers(tmp_path, rng):
    write_meta_sink(path := tmp_path / "a")
    assert_read_or_refused(path, versions_of(path.read_bytes(), rng, 400), load)


def test_digital_rf_files(tmp_path, rng):
    write_digital_rf(tmp_path)
    path = tmp_path / "drf_properties.h5"
    clean = path.read_bytes()
    versions = [clean, *(clean[:cut] for cut in rng.integers(len(clean), size=20))]
    assert_read_or_refused(path, versions, lambda path: load(path, channel=1))


@pytest.mark.parametrize(
    "clean",
    [
        tle(),
        '[{"NORAD_CAT_ID": 5, "EPOCH": "2026-03-01T00:00:00", "MEAN_MOTION": 15, "BSTAR": 0}]',
        "NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,"
        "MEAN_ANOMALY,BSTAR\n5,2026-03-01T00:00:00,15,0.1,97,1,2,3,0\n",
        "<omm><segment><NORAD_CAT_ID>5</NORAD_CAT_ID></segment></omm>",
    ],
    ids=["tle", "json", "csv", "xml"],
)
def test_orbits(clean, tmp_path, rng):
    assert_read_or_refused(tmp_path / "a", versions_of(clean.encode(), rng, 300), read_orbits)


@pytest.mark.parametrize(
    ("head", "line"),
    [("", "61100.{k} 4e8 1 1\n"), ("utc,rf_freq_hz,locked\n", "2026-03-01T12:00:0{k}Z,4e8,1\n")],
)
def test_curves(head, line, tmp_path, rng):
    clean = head + "".join(line.format(k=k) for k in range(6))
    versions = versions_of(clean.encode(), rng, 300)
    assert_read_or_refused(
        tmp_path / "a", versions, lambda path: load_curve(str(path), Site(0, 0, 0), None)
    )


def test_sites(tmp_path, rng):
    clean = b"# No ID\n4171 NL 52.8 6.3 10 A name\n"
    assert_read_or_refused(tmp_path / "a", versions_of(clean, rng, 50), read_sites)


def test_a_damaged_name_gives_no_impossible_fact(rng):
    clean = b"2026-03-01_12-00-00_48000SPS_437500000Hz 01-Mar-2026 130000.000 437.500MHz.wav"
    found = [facts_in_name(name.decode("latin-1")) for name in versions_of(clean, rng, 80)]
    assert {"", "SatDump", "SDR Console"} <= {each.recorder for each in found}
    assert all(each.center_freq is None or 0 < each.center_freq < np.inf for each in found)


def test_compressed_text(tmp_path, rng):
    clean = gzip.compress(b"1.5\n2.5\n" * 50)
    assert_read_or_refused(
        tmp_path / "a", versions_of(clean, rng, 50), lambda path: read_log(str(path))
    )
