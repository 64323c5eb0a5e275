"""No damaged file causes a crash, a hang or a huge allocation."""

import contextlib
import io
import json
import tarfile
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio.kalmanfreq._io.log import read_log
from gnuradio.kalmanfreq._io.problems import InputError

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
    "pattern", ["{k},{v}", "{k};{c}", "{c}", "2024-01-{k:02} 10:00:00\t{v}", "{k}  {v:e}"]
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
