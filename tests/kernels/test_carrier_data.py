"""Oversampled PSK and FSK. Their figures are in test_figures.py."""

import numpy as np
import pytest
from flowgraph import run_block, tag
from gnuradio.filter import firdes
from gnuradio.kalmanfreq import carrier_tracker_cc, track_carrier
from scipy.ndimage import gaussian_filter1d
from scipy.signal import firwin, lfilter, upfirdn
from signals import channels
from signals.noise import complex_noise

from benchmarks.measures import rms

RATE = 48e3
ORDERS = {"bpsk": 2, "qpsk": 4, "8psk": 8}
ESN0 = {"bpsk": 8, "qpsk": 12, "8psk": 18, "fsk": 12}


def fsk(baud, rng, samp_rate=RATE, seconds=2, index=0.5, ones=0.5):
    """With a Gaussian filter of BT 0.5."""
    bits = np.where(rng.uniform(size=int(baud * seconds) + 1) < ones, 1.0, -1.0)
    held = bits[(np.arange(int(samp_rate * seconds)) * baud / samp_rate).astype(int)]
    swing = gaussian_filter1d(held, 0.265 * samp_rate / baud) * index * baud / 2
    return np.exp(2j * np.pi * np.cumsum(swing) / samp_rate)


def baseband(modulation, baud, rng, samp_rate=RATE, seconds=2):
    """Of unit power."""
    if modulation == "fsk":
        return fsk(baud, rng, samp_rate, seconds)
    order = ORDERS[modulation]
    turns = (rng.integers(order, size=int(baud * seconds) + 20) + (order > 2) / 2) / order
    fine = upfirdn(firdes.root_raised_cosine(1, 32, 1, 0.35, 513), np.exp(2j * np.pi * turns), 32)
    places = 32 * (10 + np.arange(int(samp_rate * seconds)) * baud / samp_rate)
    shaped = np.interp(places, np.arange(len(fine)), fine)
    return shaped / rms(shaped)


def received(signal, freq, baud, esn0, rng, samp_rate=RATE):
    """`freq` is one number, or one for each sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(freq, len(signal))) / samp_rate
    noise = complex_noise(len(signal), samp_rate / baud / 10 ** (esn0 / 10), rng)
    return (signal * np.exp(1j * phase) + noise).astype(np.complex64)


def sent(modulation, freq, rng, baud=4800, **options):
    signal = baseband(modulation, baud, rng, **options)
    return received(signal, freq, baud, ESN0[modulation], rng, options.get("samp_rate", RATE))


def tolerance(modulation, baud=4800):
    return baud / 20 if modulation == "fsk" else 20


def assert_follows(track, freq, limit, since=1.0):
    assert track.locked[track.time > since].mean() > 0.95
    assert abs(track.freq - freq)[track.locked].max() < limit


# Each has a sample rate, a baud rate and a frequency.
PLACES = [(48e3, 4800, -17e3), (48e3, 19_200, 9e3), (250e3, 1200, 80e3), (1e6, 9600, -3e5)]


def track_of(modulation, samp_rate, baud, freq, rng):
    x = sent(modulation, freq, rng, baud, samp_rate=samp_rate, seconds=max(3000 / baud, 0.7))
    return track_carrier(x, samp_rate, modulation=modulation)


@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("modulation", ESN0)
@pytest.mark.parametrize(("samp_rate", "baud", "freq"), PLACES)
def test_a_signal_is_found_anywhere_in_the_band(modulation, samp_rate, baud, freq, rng):
    track = track_of(modulation, samp_rate, baud, freq, rng)
    assert_follows(track, freq, tolerance(modulation, baud), track.time[-1] / 2)


@pytest.mark.rate(0.4, draws=40, case="4800-.*bpsk")
@pytest.mark.rate(0.85, draws=12, case="bpsk")
@pytest.mark.rate(0.9, draws=15, case="4800-.*8psk")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize("modulation", ESN0)
@pytest.mark.parametrize(("samp_rate", "baud", "freq"), PLACES)
def test_its_cn0_is_within_1_5_db(modulation, samp_rate, baud, freq, rng):
    track = track_of(modulation, samp_rate, baud, freq, rng)
    assert track.cn0[-1] == pytest.approx(ESN0[modulation] + 10 * np.log10(baud), abs=1.5)


@pytest.mark.parametrize("modulation", ORDERS)
def test_psk_that_all_but_fills_the_band_is_not_taken_for_symbols(modulation, rng):
    x = sent(modulation, 15e3, rng, 30_000, seconds=1)
    assert_follows(track_carrier(x, RATE, modulation=modulation), 15e3, 20, 0.5)


@pytest.mark.parametrize("modulation", ESN0)
def test_real_audio(modulation, rng):
    signal = baseband(modulation, 1200, rng, seconds=3)
    x = received(signal, 1600, 1200, ESN0[modulation] + 3, rng).real  # which halves the power
    x = lfilter(firwin(201, [300, 2900], pass_zero=False, fs=RATE), 1, x)
    assert_follows(track_carrier(x, RATE, modulation=modulation), 1600, tolerance(modulation, 1200))


@pytest.mark.parametrize("modulation", ORDERS)
@pytest.mark.parametrize("smooth", [False, True])
def test_the_phase_is_the_carriers_while_it_sweeps_through_many_bauds(modulation, smooth, rng):
    freq = 3000 - 600 * np.arange(int(8 * RATE)) / RATE
    x = received(baseband(modulation, 2400, rng, seconds=8), freq, 2400, 20, rng)
    track = track_carrier(x, RATE, modulation=modulation, smooth=smooth)
    assert list(track.events["kind"]) == ["lock"]
    late = track.time > 1.5
    truth = (2 * np.pi * np.cumsum(freq) / RATE)[np.rint(track.time[late] * RATE).astype(int)]
    error = track.phase[late] - truth
    assert abs(np.angle(np.exp(1j * ORDERS[modulation] * error.mean()))) < 0.1
    assert error.std() < 0.03


@pytest.mark.parametrize("modulation", ESN0)
def test_the_range_and_a_pick_choose_between_two_signals(modulation, rng):
    # The signal is long enough for the stronger one to take over, if it were allowed to.
    stronger = 3 * received(baseband(modulation, 9600, rng, seconds=6), -10e3, 1, 200, rng)
    x = sent(modulation, 9000, rng, seconds=6) + stronger
    ranged = track_carrier(x, RATE, modulation=modulation, freq=8500, search_range=1000)
    assert_follows(ranged, 9000, tolerance(modulation))
    assert not track_carrier(
        x, RATE, modulation=modulation, freq=-3000, search_range=500
    ).locked.any()

    block = carrier_tracker_cc(RATE, modulation=modulation)
    block.pick(9700)
    status = run_block(block, x).status
    assert status[-1]["locked"]
    assert all(
        abs(each["freq"] - 9000) < tolerance(modulation) for each in status if each["locked"]
    )


@pytest.mark.parametrize("modulation", ESN0)
@pytest.mark.parametrize("early", [0, 60_000])
def test_rf_freq_is_right_through_a_retune(modulation, early, rng):
    freq = np.repeat([5000, -6000], 3 * int(RATE))
    tags = [tag(0, "rx_freq", 437e6), tag(3 * int(RATE) - early, "rx_freq", 437.011e6)]
    x = sent(modulation, freq, rng, seconds=6)
    result = run_block(carrier_tracker_cc(RATE, modulation=modulation), x, tags=tags)
    errors = [each["rf_freq"] - 437.005e6 for each in result.status if each["locked"]]
    assert len(errors) > 45
    assert max(np.abs(errors)) < tolerance(modulation)
    assert "freq_jump" not in [event["event"] for event in result.events]


@pytest.mark.rate(0.95, draws=5, case="bpsk")
@pytest.mark.parametrize("modulation", ESN0)
def test_noise_of_any_width_gives_no_lock(modulation, rng):
    for make in (channels.filtered_noise, channels.flicker_noise):
        x, samp_rate = make(rng)
        assert not track_carrier(x[:200_000], samp_rate, modulation=modulation).locked.any()


@pytest.mark.rate(0.985, draws=15)
@pytest.mark.parametrize(("baud", "index"), [(4800, 0.5), (1200, 0.5), (2400, 1)])
def test_msk_is_not_taken_for_bpsk(baud, index, rng):
    x = received(fsk(baud, rng, index=index, seconds=3), 5000, baud, 12, rng)
    assert not track_carrier(x, RATE, modulation="bpsk").locked.any()


@pytest.mark.rate(0.95, draws=20)
def test_bpsk_with_an_echo_is_not_taken_for_msk(rng):
    signal = baseband("bpsk", 2400, rng, seconds=1)
    signal = signal + 0.5 * np.exp(2j * np.pi * rng.uniform()) * np.roll(signal, 10)
    track = track_carrier(received(signal, 5000, 2400, 15, rng), RATE, modulation="bpsk")
    assert track.locked[track.time > 0.5].all()


def test_a_birdie_is_not_taken_for_fsk(rng):
    birdie = received(np.ones(480_000), 5000, 1200, 20, rng)
    assert not track_carrier(birdie, RATE, modulation="fsk").locked.any()


@pytest.mark.rate(0.65, draws=25, case="1200")
@pytest.mark.rate(0.985, draws=3)
@pytest.mark.parametrize(("baud", "index", "esn0"), [(9600, 0.5, 60), (2400, 2, 14), (1200, 5, 18)])
def test_fsk_of_any_deviation_comes_out_centred(baud, index, esn0, rng):
    x = received(fsk(baud, rng, index=index), -7000, baud, esn0, rng)
    result = run_block(carrier_tracker_cc(RATE, modulation="fsk"), x)
    assert result.status[-1]["locked"]
    turns = np.unwrap(np.angle(result.outputs[0] / x)[48_000:]) / (2 * np.pi)
    assert turns[-1] - turns[0] == pytest.approx(7000, abs=baud / 50)


@pytest.mark.rate(0.72, draws=40)
def test_the_middle_of_fsk_is_not_its_mean(rng):
    x = received(fsk(4800, rng, index=0.7, ones=0.7), 3000, 4800, 12, rng)
    # The mean lies 672 Hz from the middle.
    assert_follows(track_carrier(x, RATE, modulation="fsk"), 3000, 240)


def test_smoothing_helps_fsk(rng):
    case = channels.fsk_packets(rng)
    tracks = (track_carrier(case.x, RATE, modulation="fsk", smooth=flag) for flag in (False, True))
    plain, smooth = (channels.score(case, t.time, t.freq, t.locked)[2] for t in tracks)
    assert smooth < plain
