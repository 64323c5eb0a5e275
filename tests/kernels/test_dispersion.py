import numpy as np
import pytest
from flowgraph import run_block, tag
from gnuradio.kalmanfreq import (
    dispersion_channel_cc,
    dispersion_compensator_cc,
    m_sequence,
    track_dispersion,
)
from scipy.signal import resample
from signals.dispersion import SOUNDING, slope_walk, sounding
from signals.noise import complex_noise

from benchmarks.measures import rms

PERIOD = len(SOUNDING)


def papers_filter(x, closed, slope, slope_std, walk, damping, alpha, beta, noise):
    """Equations 3 to 14."""
    spectrum, squares = np.fft.fft(SOUNDING), np.fft.fftfreq(PERIOD) ** 2
    power = abs(spectrum) ** 2
    spread = 3 * alpha**2  # N + λ, for N = 1 and κ = 2
    mean_weights = np.array([1 - 1 / spread, 0.5 / spread, 0.5 / spread])
    weights = mean_weights + np.array([1 - alpha**2 + beta, 0, 0])
    variance, estimates = slope_std**2, []
    for frame in np.fft.fft(x.astype(complex).reshape(-1, PERIOD)):
        points = damping * (slope + np.sqrt(spread * variance) * np.array([0, 1, -1]))
        slope = mean_weights @ points
        undone = slope if closed else 0
        y = np.sum(frame * spectrum.conj() * np.exp(1j * np.pi * undone * squares)) / power.sum()
        model = np.exp(-1j * np.pi * np.outer(points - undone, squares)) @ power / power.sum()
        model = np.array([model.real, model.imag])
        expected = model @ mean_weights
        deviations = model - expected[:, None]
        covariance = deviations * weights @ deviations.T + noise / 2 * np.eye(2)
        gain = np.linalg.solve(covariance, deviations * weights @ (points - slope))
        variance = weights @ (points - slope) ** 2 + walk**2 - gain @ covariance @ gain
        slope += gain @ ([y.real, y.imag] - expected)
        estimates.append((slope, np.sqrt(variance)))
    return np.transpose(estimates)


@pytest.mark.parametrize("method", ["open_loop", "closed_loop"])
@pytest.mark.parametrize(("damping", "alpha"), [(1, 10), (0.9995, 2)])
def test_the_papers_filters_match_its_equations(method, damping, alpha, rng):
    x = sounding(slope_walk(40, 150, rng, damping), -13, rng)
    options = {
        "slope": 39.7,
        "slope_std": 0.3,
        "walk": 0.02,
        "damping": damping,
        "alpha": alpha,
        "beta": 2,
        "noise": 0.01,
    }
    track = track_dispersion(x, SOUNDING, 1e6, method=method, **options)
    expected = papers_filter(x, method == "closed_loop", **options)
    np.testing.assert_allclose([track.slope, track.slope_std], expected, atol=1e-4)


def received(reference, samp_rate, slopes, rng, offset=0.0, drift=0.0):
    """At 10 dB a sample, with a random delay and phase."""
    f = np.fft.fftfreq(len(reference))
    delays = rng.uniform(0, len(reference)) + drift * np.arange(len(slopes))
    lag = np.pi * np.outer(slopes, (f * samp_rate / 1e6) ** 2) + 2 * np.pi * np.outer(delays, f)
    clean = np.fft.ifft(np.fft.fft(reference) * np.exp(-1j * lag)).ravel()
    turning = np.exp(2j * np.pi * (offset * np.arange(len(clean)) / samp_rate + rng.uniform()))
    return clean * turning + complex_noise(len(clean), 0.1 * rms(reference) ** 2, rng)


REFERENCES = {
    "usual": (SOUNDING, 1e6),
    "short": (m_sequence(7), 1e6),
    "long": (m_sequence(13), 1e6),
    "held chips": (m_sequence(9, 4), 2e6),
    "band-limited": (resample(m_sequence(9), 2044), 4e6),
    "chirp": (np.exp(1j * np.pi * np.arange(1000) ** 2 / 1000), 1e6),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_any_reference_with_a_carrier_offset_and_a_drifting_delay(name, rng):
    reference, samp_rate = REFERENCES[name]
    slopes = slope_walk(-70, 120, rng)
    x = received(reference, samp_rate, slopes, rng, offset=60, drift=0.01)
    track = track_dispersion(x, reference, samp_rate)
    error = (track.slope - slopes)[40:]
    assert track.locked[40:].all()
    assert rms(error) < 0.06
    assert 0.4 < rms(track.slope_std[40:]) / rms(error) < 2.5


def test_a_slope_beyond_the_default_search_is_found_when_told(rng):
    x = sounding(np.full(20, 250.0), 0, rng)
    assert abs(track_dispersion(x, SOUNDING, 1e6).slope[-1] - 250) > 50
    assert track_dispersion(x, SOUNDING, 1e6, slope=200, slope_std=30).slope[-1] == pytest.approx(
        250, abs=0.2
    )


def test_it_coasts_while_the_sounding_is_absent_and_follows_steps(rng):
    slopes = np.repeat([80, 80, 80, 81, -30.0], 50)
    x = sounding(slopes, 10, rng, 1j, 5.3)
    x[50 * PERIOD : 100 * PERIOD] = complex_noise(50 * PERIOD, 1, rng)
    track = track_dispersion(x, SOUNDING, 1e6)
    assert not track.locked[60:100].any()
    assert track.locked[105:].all()
    assert track.slope_std[99] > 3 * track.slope_std[49]
    assert abs(track.slope - slopes).reshape(5, 50)[:, 5:].max() < 0.1


def test_noise_never_gives_lock(rng):
    track = track_dispersion(complex_noise(500 * PERIOD, 1, rng), SOUNDING, 1e6, slope=7)
    assert not track.locked.any()
    assert (track.slope == 7).all()


@pytest.mark.parametrize(("samp_rate", "slope"), [(1e6, 80), (1e6, -125), (4e6, 30), (48e3, 40)])
def test_the_channel_is_the_transfer_function_without_seams(samp_rate, slope, rng):
    x = complex_noise(100_000, 1, rng)
    block = dispersion_channel_cc(samp_rate, slope)
    result = run_block(block, x, tags=[tag(10, "mark", 1)], reports=False)
    f = np.fft.fftfreq(2 * len(x), 1e6 / samp_rate)
    expected = np.fft.ifft(np.fft.fft(x, len(f)) * np.exp(-1j * np.pi * slope * f**2))
    error = result.outputs[0][block.latency() :] - expected[: len(x) - block.latency()]
    assert rms(error) < 0.003
    assert abs(error).max() < 0.03
    assert result.tags == [(10 + block.latency(), "mark", 1)]


def test_the_block_is_the_array_function_a_latency_late(rng):
    x = sounding(slope_walk(80, 30, rng), 20, rng)
    block = dispersion_compensator_cc(SOUNDING, 1e6)
    result = run_block(block, x, outputs=2, tags=[tag(40_000, "mark", 1)])
    track, latency = track_dispersion(x, SOUNDING, 1e6), block.latency()
    assert latency == 1792  # the manual and an example rely on it
    np.testing.assert_allclose(result.outputs[0][latency:], track.compensated[:-latency], atol=1e-5)
    assert result.outputs[1][-1] == pytest.approx(track.slope[-1], abs=0.05)
    assert [(offset, key) for offset, key, _ in result.tags][1:] == [(40_000 + latency, "mark")]


@pytest.mark.parametrize("degree", [3, 11, 16])
def test_an_m_sequence_has_a_two_valued_autocorrelation(degree):
    chips = m_sequence(degree).astype(complex)
    correlation = np.fft.ifft(abs(np.fft.fft(chips)) ** 2)
    np.testing.assert_allclose(correlation, [2**degree - 1] + [-1] * (2**degree - 2), atol=1e-6)


@pytest.mark.rate(0.94, draws=8, case="-12")
@pytest.mark.parametrize(("snr", "frames"), [(20, 12), (-12, 110)])
@pytest.mark.parametrize("slope", [-9.3, 0.4, 6.1])
def test_a_search_that_is_spread_over_frames_finds_any_slope(slope, snr, frames, rng):
    # At 10 MS/s a slope spreads the samples as a hundred times that does at 1 MS/s.
    x = sounding(np.full(frames, 100 * slope), snr, rng, delay=300)
    assert track_dispersion(x, SOUNDING, 10e6).slope[-1] == pytest.approx(slope, abs=0.005)
