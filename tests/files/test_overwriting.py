"""An output whose name was forgotten does not replace an input, and one that is made again may."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import kalmanfreq
from signals.carrier import carrier
from signals.orbits import tle
from test_command import command, in_empty_folder  # noqa: F401

DATED = "--center-freq 437M --start 2026-03-01T00:13:00Z"


@pytest.fixture(autouse=True)
def inputs(in_empty_folder, rng):  # noqa: F811
    x = 0.1 * carrier(np.full(16_000, 700.0), 4000, 50, rng)
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": 4000}}
    readings = 1e7 + rng.standard_normal(300)
    for stem in "ab":
        soundfile.write(f"{stem}.wav", x.real, 4000)
        x.tofile(f"{stem}.sigmf-data")
        Path(f"{stem}.sigmf-meta").write_text(json.dumps(meta))
        np.clip(128 + 40 * x.view(np.float32), 1, 255).astype("u1").tofile(f"{stem}.bin")
        np.savetxt(f"{stem}.txt", readings, "%.4f")
        np.savetxt(f"{stem}.csv", np.c_[range(300), readings], "%d,%.4f", header="time_s,freq_hz")
        Path(f"{stem}.csv").write_text(Path(f"{stem}.csv").read_text()[2:])
        Path(f"{stem}.gz").write_bytes(gzip.compress(Path(f"{stem}.txt").read_bytes()))
        Path(f"{stem}.dat").write_text("61100.009028 437500000.000 20.000 4171\n" * 5)
    Path("a.tle").write_text(tle())


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "words",
    [
        "track -o a.wav b.wav",
        "track --doppler a.wav b.wav",
        f"track {DATED} --strf a.dat b.wav",
        f"track {DATED} --tdm a.tle b.wav",
        "track -o a.sigmf-meta b.sigmf-meta",
        "track --derotated a.sigmf-meta b.sigmf-meta",
        "track --format cu8 --samp-rate 4k -o a.bin b.bin",
        "tone -o a.wav b.wav",
        "doppler -o a.sigmf-data b.sigmf-data",
        "dispersion --reference a.txt --compensated a.sigmf-meta b.sigmf-meta",
        "jumps -o a.txt b.txt",
        "jumps -o a.csv b.csv",
        "jumps -o a.gz b.gz",
        "jumps --cleaned a.txt b.txt",
        "identify --orbit a.tle --site 52,6,10 -o a.dat b.dat",
    ],
)
def test_a_forgotten_name_costs_no_file(words):
    before = contents()
    status, _, err = command(words)
    assert (status, len(err.splitlines())) == (2, 1)
    assert "would replace" in err
    assert contents() == before


@pytest.mark.parametrize(
    "words",
    [
        f"track a.wav {DATED} -o o.csv --doppler o.txt --strf o.dat --tdm o.tdm --derotated o "
        "--plot o",
        "track a.wav -o o.f32 --columns utc,locked " + DATED,
        "jumps a.csv -o o.csv --cleaned o.txt",
    ],
)
def test_a_run_replaces_its_own_outputs(words):
    assert [command(words)[::2] for _ in range(2)] == [(0, "")] * 2


def test_another_subcommands_csv_and_a_note_are_replaced():
    Path("o.csv").write_text("to be filled in\n")
    assert [command(f"{name} a.wav -o o.csv")[0] for name in ("tone", "track")] == [0, 0]


def test_neither_the_sink_nor_a_result_replaces_a_recording():
    before, track = contents(), kalmanfreq.track_carrier("a.wav")
    for name in ("a.wav", "a.bin", "a.sigmf-meta"):
        with pytest.raises(ValueError, match="a recording"):
            kalmanfreq.track_sink(name, if_exists="replace")
        with pytest.raises(ValueError, match="a recording"):
            track.to_csv(name)
    assert contents() == before
