import numpy as np
import pytest
from flowgraph import run_block, tag
from gnuradio.filter import firdes
from gnuradio.kalmanfreq import carrier_tracker_cc, track_carrier
from scipy.signal import upfirdn
from signals import channels
from signals.carrier import carrier, psk
from signals.noise import complex_noise

from benchmarks.measures import psk_loss, rms
from benchmarks.peers import costas_output

BAUD = 9600
ORDERS = [("bpsk", 2), ("qpsk", 4), ("8psk", 8)]


def derotate(x, modulation, samp_rate=BAUD, **options):
    return run_block(carrier_tracker_cc(samp_rate, modulation=modulation), x, **options).outputs[0]


@pytest.mark.parametrize(("modulation", "order"), ORDERS)
def test_symbols_land_where_a_costas_loop_puts_them(modulation, order, rng):
    x, _ = psk(order, np.full(BAUD, 20.0), BAUD, 25, rng)
    ours, theirs = derotate(1e-9 * x, modulation) * 1e9, costas_output(x, 0.025, order)
    assert np.mean(ours[4000:] ** order) == pytest.approx(np.mean(theirs[4000:] ** order), abs=0.1)


@pytest.mark.parametrize(("modulation", "order"), ORDERS)
@pytest.mark.parametrize("esn0", [15, 30])
def test_cn0_is_that_of_the_modulated_signal(modulation, order, esn0, rng):
    track = track_carrier(
        psk(order, np.full(4 * BAUD, -300.0), BAUD, esn0, rng)[0], BAUD, modulation=modulation
    )
    assert track.freq[-1] == pytest.approx(-300, abs=2)
    assert track.cn0[-1] == pytest.approx(esn0 + 10 * np.log10(BAUD), abs=1)


@pytest.mark.rate(0.8, draws=25, case="8psk")
@pytest.mark.rate(0.9, draws=20)
@pytest.mark.parametrize(
    ("modulation", "order", "esn0", "width"),
    [("bpsk", 2, 8, 200), ("qpsk", 4, 13, 20), ("8psk", 8, 15, 5), ("8psk", 8, 21, 20)],
)
def test_lock_holds_on_a_wide_line_and_freq_std_is_honest(modulation, order, esn0, width, rng):
    x, _ = psk(order, np.full(10 * BAUD, 20.0), BAUD, esn0, rng)
    x = x * channels.phase_walk(len(x), BAUD, width, rng)
    track = track_carrier(x, BAUD, modulation=modulation)
    late = track.time > 2
    assert track.locked[late].all()
    assert 0.5 < rms(((track.freq - 20) / track.freq_std)[late]) < 1.5


@pytest.mark.rate(0.96, draws=6)
@pytest.mark.parametrize(("modulation", "order", "esn0"), [("bpsk", 2, 8), ("qpsk", 4, 12)])
@pytest.mark.parametrize("gap", [700, 5000])
def test_short_packets_at_other_frequencies_and_levels(modulation, order, esn0, gap, rng):
    length, lead = 1000, 200
    freqs = [np.full(length, rng.uniform(-500, 500)) for _ in range(20)]
    packets = [
        psk(order, freq, BAUD, esn0 + rng.uniform(0, 6), rng)[0] * rng.uniform(1, 2)
        for freq in freqs
    ]
    x = np.concatenate([np.r_[complex_noise(gap, 10 ** (-esn0 / 10), rng), p] for p in packets])
    y = derotate(x, modulation).reshape(len(packets), -1)[:, gap + lead :]
    losses = [
        psk_loss(p[lead:], out, f[lead:], BAUD) for p, out, f in zip(packets, y, freqs, strict=True)
    ]
    assert max(losses) < 0.2


def test_oversampled_pulse_shaped_bpsk(rng):
    pulse = np.array(firdes.root_raised_cosine(1, 8, 1, 0.35, 89))
    shaped = upfirdn(pulse, rng.choice([-1.0, 1.0], 3600), 8)
    freq = 700 - 40 * np.arange(len(shaped)) / BAUD
    x = shaped / rms(shaped) * carrier(freq, BAUD, 200, rng) + complex_noise(
        len(freq), 8 / 10**0.6, rng
    )
    late = slice(BAUD // 2, None)
    assert psk_loss(x[late], derotate(x, "bpsk")[late], freq[late], BAUD) < 0.1


@pytest.mark.parametrize("quarter", range(4))
def test_seed_tags_settle_the_rotation_from_their_own_sample(quarter, rng):
    phase = 0.3 + quarter * np.pi / 2
    sent = np.exp(0.5j * np.pi * (rng.integers(4, size=500) + 0.5))
    burst = sent * np.exp(1j * (phase + 2 * np.pi * 900 * np.arange(500) / BAUD))
    x = np.r_[np.zeros(1234), burst] + complex_noise(1734, 0.002, rng)
    y = derotate(x, "qpsk", tags=[tag(1234, "phase_est", phase), tag(1234, "freq_est", 900.0)])
    assert abs(y[1234:] - sent).max() < 0.25


def test_the_output_follows_phase_noise_from_symbol_to_symbol(rng):
    clean, sent = psk(4, np.full(3 * BAUD, 50.0), BAUD, 200, rng)
    x = clean * channels.phase_walk(len(sent), BAUD, 5, rng) + complex_noise(len(sent), 1e-3, rng)
    derotated, _, phase = run_block(
        carrier_tracker_cc(BAUD, modulation="qpsk"), x, outputs=3
    ).outputs
    np.testing.assert_allclose(derotated, x * np.exp(-1j * phase), atol=1e-4)
    turned = (derotated / sent)[BAUD:]
    # The phase walks by 0.057 rad from one symbol to the next.
    assert rms(np.angle(turned / turned.mean())) < 0.08


@pytest.mark.rate(0.68, draws=40, case="5000")
@pytest.mark.rate(0.99, draws=10)
@pytest.mark.parametrize("preamble", [600, 5000])
def test_an_alternating_preamble_is_not_left_half_the_band_away(preamble, rng):
    sent = np.r_[np.resize([1, -1], preamble), rng.choice([1, -1], 5000)]
    track = track_carrier(
        sent * carrier(np.full(len(sent), 100.0), BAUD, 55, rng), BAUD, modulation="bpsk"
    )
    since = 0 if preamble < 2000 else preamble + 3500
    assert abs(track.freq[track.locked & (track.time * BAUD > since)] - 100).max() < 10
    assert track.locked[-1]
