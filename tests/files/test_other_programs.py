"""Recordings and text files as other programs really leave them."""

import gzip
import json
import lzma
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from gnuradio.kalmanfreq import open_recording
from gnuradio.kalmanfreq._io.errors import InputError
from gnuradio.kalmanfreq._io.orbits import parse_orbits
from gnuradio.kalmanfreq._io.orbits.curves import load_curve
from gnuradio.kalmanfreq._io.prediction import read_prediction
from gnuradio.kalmanfreq._io.records import as_cell
from gnuradio.kalmanfreq._orbits.elements import by_object, orbits_of
from gnuradio.kalmanfreq._orbits.geometry import Observer, Site
from gnuradio.kalmanfreq._orbits.ranking import rank
from signals.noise import complex_noise
from signals.orbits import tle
from test_command import command, in_empty_folder  # noqa: F401

TONE = 0.5 * np.cos(0.3 * np.arange(8000))
SITE = Site(52.8, 6.4, 10)
OMM = {
    "OBJECT_NAME": "SAT [DTC]", "NORAD_CAT_ID": 100123, "EPOCH": "2026-03-01T00:00:00",
    "MEAN_MOTION": 15.2, "ECCENTRICITY": 0.001, "INCLINATION": 97.5, "RA_OF_ASC_NODE": 10,
    "ARG_OF_PERICENTER": 20, "MEAN_ANOMALY": 30, "BSTAR": 0,
}  # fmt: skip


@pytest.mark.parametrize("suffix", ["wav", "rf64", "aiff", "au", "w64", "caf"])
@pytest.mark.parametrize("declared", [0, 1000])
def test_a_size_that_the_recorder_never_brought_up_to_date(suffix, declared):
    name = Path("a.wav" if suffix == "rf64" else f"a.{suffix}")
    soundfile.write(name, TONE, 8000, "PCM_16", format=suffix)
    samples = name.read_bytes()[-2 * len(TONE) :]
    soundfile.write(name, TONE[:declared], 8000, "PCM_16", format=suffix)
    name.write_bytes(name.read_bytes() + samples[2 * declared :])
    np.testing.assert_allclose(open_recording(name).samples, TONE, atol=1e-4)


@pytest.mark.parametrize("suffix", ["wav", "aiff"])
def test_a_chunk_after_the_samples_is_not_taken_for_them(suffix):
    with soundfile.SoundFile(f"a.{suffix}", "w", 8000, 1, "PCM_16") as file:
        file.write(TONE)
        file.comment = "A remark that comes after the samples"
    assert len(open_recording(f"a.{suffix}").samples) == len(TONE)


def test_flac_that_was_written_to_a_pipe_and_opus():
    soundfile.write("a.flac", TONE, 8000)
    data = bytearray(Path("a.flac").read_bytes())
    data[22:26] = bytes(4)  # This is the count of samples in the header.
    Path("a.flac").write_bytes(data)
    np.testing.assert_allclose(open_recording("a.flac").samples, TONE, atol=1e-4)
    soundfile.write("a.opus", TONE, 8000, "OPUS", format="OGG")
    assert np.corrcoef(open_recording("a.opus").samples, TONE)[0, 1] > 0.95


@pytest.mark.parametrize("gains", [(1, 1), (1, -1), (0, 1)])
def test_mono_saved_as_stereo_with_dither_is_real(gains, rng):
    soundfile.write("a.wav", np.outer(TONE, gains) + rng.normal(0, 3e-5, (len(TONE), 2)), 8000)
    np.testing.assert_allclose(open_recording("a.wav").samples, TONE, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("g001_433.92M_250k.cu8", (250e3, 433.92e6, None)),
        ("2023-08-05_18-02-45-1691258565.5_8000SPS_2284000000Hz.f32", (8e3, 2284e6, 1691258565.5)),
        ("rec_2027-01-15T08_00_00_250.cs16", (1e3, None, 1_800_000_000.25)),
    ],
)
def test_facts_in_a_name(name, facts):
    Path(name).write_bytes(bytes(64))
    recording = open_recording(name, samp_rate=1e3 if "rec" in name else None)
    start = recording.start and recording.start.timestamp()
    assert (recording.samp_rate, recording.center_freq, start) == facts
    assert np.iscomplexobj(recording.samples)


@pytest.mark.parametrize(("bits", "number"), [(16, "<i2"), (24, "<i4")])
def test_sdrangels_own_format(bits, number):
    head = struct.pack("<IQQII", 8000, 10_489_500_000, 1_800_000_000_250, bits, 0)
    body = (np.array([0.5, -0.25]) * 2 ** (bits - 1)).astype(number).tobytes()
    Path("a.sdriq").write_bytes(head + struct.pack("<I", zlib.crc32(head)) + body)
    recording = open_recording("a.sdriq")
    assert (list(recording.samples), recording.center_freq) == ([0.5 - 0.25j], 10_489_500_000)
    assert recording.start.timestamp() == 1_800_000_000.25


def test_real_samples_of_16_bits():
    (TONE * 32768).astype("<i2").tofile("a.raw")
    np.testing.assert_allclose(
        open_recording("a.raw", format="s16", samp_rate=1).samples, TONE, atol=1e-4
    )


def test_sigmf_counts_from_its_offset_and_has_no_centre_of_0():
    np.zeros(2000, np.complex64).tofile("a.sigmf-data")
    first = {"core:sample_start": 0, "core:frequency": 0, "core:datetime": "2027-01-15T08:00:00Z"}
    later = {"core:sample_start": 6000, "core:global_index": 6500}
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e3, "core:offset": 5000}
    Path("a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": [first, later]}))
    recording = open_recording("a.sigmf-meta")
    assert (recording.center_freq, recording.start.timestamp()) == (None, 1_800_000_005)
    assert [(each.sample, each.gap) for each in recording._reader.timeline.breaks] == [(1000, 0.5)]


def test_digital_rf_with_fill_values_and_a_retune_at_vlf():
    first, samples = 1_800_000_000_000, np.r_[[-32768] * 100, 5, -32768, 5, [7] * 897].astype("i2")
    for folder in ("ch/day", "ch/metadata/day"):
        Path(folder).mkdir(parents=True)
    with h5py.File("ch/drf_properties.h5", "w") as file:
        file.attrs.update(
            sample_rate_numerator=1000, sample_rate_denominator=1, is_complex=0, num_subchannels=1
        )
    with h5py.File("ch/day/rf@1.000.h5", "w") as file:
        file["rf_data"], file["rf_data_index"] = samples[:, None], [[first, 0]]
    with h5py.File("ch/metadata/day/metadata@1.h5", "w") as file:
        file[f"{first}/center_frequencies"], file[f"{first + 500}/center_frequencies"] = (
            [24e3],
            [25e3],
        )
    recording = open_recording("ch")
    assert np.isnan(recording.samples).sum() == 100
    assert recording.center_freq == 24e3
    assert [(each.sample, each.retune) for each in recording._reader.timeline.breaks] == [
        (500, 1e3)
    ]


@pytest.mark.parametrize(
    "text",
    [
        ",".join(OMM).lower() + "\n" + ",".join(map(str, OMM.values())),
        "My orbits\n" + ";".join(OMM) + "\n" + ";".join(map(str, OMM.values())).replace(".", ","),
        "CCSDS_OMM_VERS = 2.0\n"
        + "".join(f"{k} = {v}{' [deg]' * ('N' in k[-1])}\n" for k, v in OMM.items()),
    ],
)
def test_omm_in_any_case_is_picked_by_its_alpha_5_number(text):
    (orbit,) = orbits_of(parse_orbits(text), "a0123")
    assert (orbit.label, orbit.model.inclo) == (
        "100123 (SAT [DTC])",
        pytest.approx(np.radians(97.5)),
    )


def test_satnogs_xp_and_shared_numbers():
    first, second = tle().splitlines()[-2:]
    (orbit,) = parse_orbits(json.dumps([{"tle0": "0 SAT", "tle1": first, "tle2": second}]))
    assert (orbit.name, orbit.fault) == ("SAT", "")
    xp = f"{first[:62]}4{first[63:68]}{(int(first[68]) + 4) % 10}\n{second}"
    with pytest.raises(ValueError, match="SGP4-XP"):
        orbits_of(parse_orbits(xp), None)
    launch = [
        OMM | {"NORAD_CAT_ID": 99999, "OBJECT_NAME": name, "MEAN_ANOMALY": k}
        for k, name in enumerate("AB")
    ]
    renamed = [OMM, OMM | {"OBJECT_NAME": "NEW", "EPOCH": "2026-03-02T00:00:00"}]
    assert [len(own) for own in by_object(parse_orbits(json.dumps(launch + renamed)))] == [1, 1, 2]


@pytest.mark.parametrize(
    "words", [("True", "False"), ("WAHR", "FALSCH"), ("1.0", "0.0"), ("yes", "no")]
)
def test_true_and_false_in_any_spelling_and_units_in_a_header(words):
    rows = (f"2026-03-01T00:00:0{k}Z,437.{k},{words[k % 2]}\n" for k in range(6))
    Path("a.csv").write_text("UTC,rf_freq (MHz),Locked\n" + "".join(rows))
    assert load_curve("a.csv", SITE, None).freq == pytest.approx([437e6, 437.2e6, 437.4e6])
    Path("b.csv").write_text("time [min],doppler (kHz)\n0,10.5\n2,-1.5\n")
    assert np.array(read_prediction(Path("b.csv"))).tolist() == [[0, 120], [10_500, -1500]]


def test_a_bistatic_curve_needs_its_transmitter_and_has_both_shifts():
    (orbit,), sites = parse_orbits(tle()), {1: SITE, 9999: Site(47.3, 5.5, 100)}
    day = orbit.epoch + np.arange(0, 86400, 20.0)
    utc = day[Observer(day, SITE).look([orbit.model])[1][0] > 10]
    up, down = (1 + Observer(utc, sites[n]).look([orbit.model])[0][0] for n in (9999, 1))
    np.savetxt("a.dat", np.c_[40587 + utc / 86400, 143e6 * up * down], "%.10f %.3f 1 0001 9999")
    with pytest.raises(InputError, match="bistatic"):
        load_curve("a.dat", SITE, None)
    assert rank([orbit], load_curve("a.dat", sites, None))[0][0].rms < 0.1


def test_a_name_stays_text_in_a_spreadsheet():
    assert [as_cell(name) for name in ("=1+1", '@"a"', "SAT")] == [
        '"\'=1+1"',
        '"\'@""a"""',
        '"SAT"',
    ]


def stereo(left, right, noise, rng):
    """Opens two channels, each with noise of this deviation."""
    frames = 0.1 * np.c_[left, right] + 0.1 * noise * rng.standard_normal((len(left), 2))
    soundfile.write("a.wav", frames, 8000, "FLOAT")
    return open_recording("a.wav").samples.dtype.kind


@pytest.mark.rate(0.99, draws=10)
@pytest.mark.parametrize("noise", [0.1, 1, 4])
@pytest.mark.parametrize("gain", [1, -1, 0.7])
def test_the_same_audio_with_noise_of_its_own_on_each_channel_is_real(gain, noise, rng):
    audio = np.cos(2 * np.pi * rng.uniform(200, 3000) * np.arange(80_000) / 8000)
    assert stereo(audio + 0.01, gain * audio, noise, rng) == "f"


@pytest.mark.rate(0.99, draws=10)
@pytest.mark.parametrize("kind", ["noise", "carrier", "unbalanced", "AM at 0 Hz", "BPSK at 0 Hz"])
def test_iq_stays_iq_even_where_its_spectrum_is_symmetric(kind, rng):
    t = np.arange(80_000) / 8000
    line, diagonal = np.exp(2j * np.pi * rng.uniform(-3000, 3000) * t), 1 + 1j
    z = {
        "noise": complex_noise(len(t), 1, rng),
        "carrier": line,
        "unbalanced": line + 0.2j * line.conj(),
        "AM at 0 Hz": diagonal * (1 + np.cos(2 * np.pi * 800 * t)),
        "BPSK at 0 Hz": diagonal * np.repeat(rng.choice([-1, 1], 10_000), 8),
    }[kind]
    assert stereo(z.real, z.imag, 0.5, rng) == "c"


def test_sdrangel_dates_a_retune_by_the_clock_and_loses_no_samples(rng):
    def breaks(late, step):
        dates = np.datetime64("2026-03-01T12:00:00.000") + 2000 * np.arange(len(late)) + late
        captures = [
            {"core:sample_start": 2000 * k, "core:frequency": 437.5e6 + step * k,
             "sdrangel:sample_rate": 1000, "core:datetime": f"{date}Z"}
            for k, date in enumerate(dates)
        ]  # fmt: skip
        meta = {"global": {"core:datatype": "ci16_le"}, "captures": captures}
        Path("a.sigmf-meta").write_text(json.dumps(meta))
        Path("a.sigmf-data").write_bytes(bytes(8000 * len(late)))
        return [(b.retune, b.gap) for b in open_recording("a.sigmf-meta")._reader.timeline.breaks]

    assert breaks(rng.integers(-20, 20, 20), 20) == [(20, 0)] * 19
    assert breaks(np.array([0, 5000]), 20) == [(20, 5)]
    assert breaks(np.array([0, 500]), 0) == [(0, 0.5)]  # Its squelch has closed and opened.


@pytest.mark.parametrize("number", ["u1", "u2"])
def test_digital_rf_fills_unsigned_samples_with_0(number):
    Path("ch/day").mkdir(parents=True)
    with h5py.File("ch/drf_properties.h5", "w") as file:
        file.attrs.update(sample_rate_numerator=10, sample_rate_denominator=1)
        file.attrs.update(is_complex=1, num_subchannels=1)
    rows = np.array([[(0, 0)], [(0, 100)], [(100, 100)]], [("r", number), ("i", number)])
    with h5py.File("ch/day/rf@1800000000.000.h5", "w") as file:
        file["rf_data"], file["rf_data_index"] = rows, [[18_000_000_000, 0]]
    assert list(np.isnan(open_recording("ch").samples)) == [True, False, False]


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("a.ziq", b"ZIQ_" + bytes(100), "SatDump's ZIQ"),
        ("a.cu8.gz", gzip.compress(bytes(1000)), "gzip"),
        ("a.cu8", gzip.compress(bytes(1000)), "gzip"),
        ("a.cf32.xz", lzma.compress(bytes(1000)), "xz"),
        ("a.sigmf-collection", b'{"collection": {"core:streams": []}}', "SigMF collection"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("format", [None, "cu8"])
def test_what_is_not_read_is_named_and_never_taken_for_samples(name, content, what, format):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=what):
        open_recording(name, samp_rate=1e3, format=format)


def test_a_pipe_that_is_still_packed_is_refused():
    status, _, err = command("track - --format cu8 --samp-rate 1k", stdin=gzip.compress(bytes(99)))
    assert (status, "gzip" in err) == (2, True)


@pytest.mark.parametrize(
    "header", ["freq_hz,time_s", "Doppler (Hz),Time (s)", "Hz,s", "frequency,t", "doppler,seconds"]
)
def test_a_predictions_columns_go_by_their_names(header):
    Path("a.csv").write_text(f"{header}\n300,0\n200,1\n100,2\n")
    np.testing.assert_array_equal(read_prediction(Path("a.csv")), [[0, 1, 2], [300, 200, 100]])
