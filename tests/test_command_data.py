"""`kalmanfreq track` on data signals, with no `--modulation`."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.kalmanfreq._cli import main
from gnuradio.kalmanfreq._plots.waterfall import Waterfall
from signals import channels, packets
from signals.carrier import carrier
from test_command import command, in_empty_folder, table  # noqa: F401

from benchmarks.bench_bursts import clean_bursts

RATE = 48e3


def line(freq, power, count):
    return np.sqrt(power) * np.exp(2j * np.pi * freq * np.arange(count) / RATE)


def track(x, options=""):
    x.astype(np.complex64).tofile("x.cf32")
    status, out, err = command(f"track x.cf32 --samp-rate 48k {options}")
    assert (status, err) == (0, "")
    return out


def medians(summary):
    return [float(each) for each in re.findall(r"median (\S+) Hz", summary)]


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize(
    ("modulation", "order"), [("bpsk", 2), ("qpsk", 4), ("8psk", 8), ("fsk", 0)]
)
def test_it_names_the_modulation(modulation, order, rng):
    case = channels.shaped_psk(order, 5, 20, rng, 4) if order else channels.fsk_packets(rng)
    x = case.x[:400_000]
    out = track(x, "-o t.csv --columns time_s,freq_hz,locked,modulation")
    assert f"modulation {modulation}" in out
    rows = np.genfromtxt("t.csv", delimiter=",", names=True, dtype=None, encoding="ascii")
    rows = rows[rows["locked"] == 1]
    truth = np.interp(rows["time_s"] * RATE, np.arange(len(x)), case.freq[: len(x)])
    assert np.median(abs(rows["freq_hz"] - truth)) < case.tolerance
    assert np.mean(rows["modulation"] == modulation) > 0.5


def test_a_spike_and_a_faint_spur_are_no_carriers(rng):
    case = channels.shaped_psk(4, 10, 18, rng, 4)
    x = case.x * line(9000, 1, len(case.x)) + 1.5 + line(-14e3, 0.01, len(case.x))
    out = track(x)
    assert "the receiver's spike" in out
    assert medians(out) == [pytest.approx(9000 + np.median(case.freq), abs=20)]


def test_the_stronger_of_a_carrier_and_a_data_signal_is_followed_unless_the_other_is_picked(rng):
    case = channels.shaped_psk(4, 10, 18, rng, 4)
    for power, options, freq in (
        (0.2, "", np.median(case.freq)),
        (0.2, "--freq -14k --search-range 2k", -14e3),
        (3, "", -14e3),
    ):
        out = track(case.x + line(-14e3, power, len(case.x)), options)
        assert medians(out) == [pytest.approx(freq, abs=20)]
        assert "locked at 0 s, and for 100.0%" in out


def test_the_median_is_over_time_and_not_over_rows(rng):
    # The weak part lasts twice as long, but its updates are longer, and so its rows fewer.
    strong, weak = (
        carrier(np.full(int(seconds * RATE), freq), RATE, cn0, rng) * 10 ** (cn0 / 20)
        for seconds, freq, cn0 in ((14, 1000.0, 50), (26, 3000.0, 19))
    )
    out = track(np.r_[strong, weak], "--lookahead 0 -o t.csv")
    rows = table("t.csv")
    assert np.median(rows["freq_hz"][rows["locked"] == 1]) == pytest.approx(1000, abs=1)
    assert medians(out) == [pytest.approx(3000, abs=1)]


def test_the_plot_shows_the_whole_width_of_a_data_signal(rng, monkeypatch):
    limits, draw = [], Waterfall.draw

    def watched(self, axis, *arguments):
        draw(self, axis, *arguments)
        limits.append(axis.get_ylim())

    monkeypatch.setattr(Waterfall, "draw", watched)
    case = channels.shaped_psk(2, 5, 18, rng)
    case.x.tofile("x.cf32")
    words = "kalmanfreq track x.cf32 --samp-rate 48k --plot t.png"
    monkeypatch.setattr("sys.argv", words.split())
    assert main() == 0
    [whole, (low, high)] = limits
    assert whole == pytest.approx((-24e3, 24e3), rel=0.01)
    assert low < case.freq[0] - 6500 and case.freq[0] + 6500 < high
    assert Path("t.png").stat().st_size > 0


# The frequencies are model-labelled, from each recording's spectrum or that of its square.
RECORDED = {
    "navtex.wav": ("", [1002.5], 3),
    "ao73.wav": ("", [1090], 15),
    "mysat1.wav": ("", [1997], 30),
    "inmarsat_burst.wav": ("", [2087], 10),
    "balloon.cs16": ("--samp-rate 48k", [6117], 10),
    "cc1101.cf32": ("--samp-rate 1M", [-7770], 400),
    "radiosonde.wav": ("--carriers 2", [-10570, 11194], 30),
}


@pytest.mark.parametrize("name", RECORDED)
def test_a_real_recording_gives_its_centre(name, recording):
    options, centres, tolerance = RECORDED[name]
    status, out, _ = command(f"track {options}", recording(f"modulated/{name}"))
    assert status == 0
    assert sorted(medians(out)) == pytest.approx(centres, abs=tolerance)
    assert ("modulation bpsk" in out) == (name in ("ao73.wav", "mysat1.wav"))
    assert name != "navtex.wav" or "modulation fsk" in out


@pytest.mark.parametrize("options", ["", "--modulation cw"])
@pytest.mark.parametrize("name", ["navtex.wav", "radiosonde.wav"])
def test_the_summary_does_not_name_the_tracked_signal_as_another(name, options, recording):
    out = command(f"track {options}", recording(f"modulated/{name}"))[1]
    assert "sits on 0 Hz" not in out
    for other in re.findall(r"the strongest near (\S+) Hz", out):
        assert abs(float(other) - medians(out)[0]) > 50


def test_a_lookahead_gives_each_packet_from_its_first_sample_and_the_whole_file(rng):
    case = packets.qpsk_bursts(rng, count=2)
    track(case.x, "--modulation qpsk --lookahead 0.1 -o out.csv --derotated y.sigmf-meta")
    rows = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert rows["time_s"][rows["locked"] > 0][0] == pytest.approx(case.bursts[0].start, abs=3e-4)
    y = np.fromfile("y.sigmf-data", np.complex64)
    assert (len(y), clean_bursts(case, y)) == (len(case.x), 2)
