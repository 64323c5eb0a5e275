import itertools

import numpy as np
import pytest
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from flowgraph import run_block
from gnuradio.kalmanfreq import evaluation, tone_tracker_ff, track_tone
from gnuradio.kalmanfreq._util.stepped_tones import pi_signal
from scipy.signal import sawtooth
from signals.tone import after_lead_in

from benchmarks.measures import rms

RADIANS = 2 * np.pi  # the sample rate at which Hz are radians a sample
Q, R, P0, START = 1e-6, 1e-3, 1e-3, 0.75
N = np.arange(40_000)


def turn(x, dt=1):
    c, s = np.cos(x[2]), np.sin(x[2])
    return np.array([c * x[0] - s * x[1], s * x[0] + c * x[1], x[2]])


def extended(x, p):
    c, s, moved = np.cos(x[2]), np.sin(x[2]), turn(x)
    jacobian = np.array([[c, -s, -moved[1]], [s, c, moved[0]], [0, 0, 1]])
    return moved, jacobian @ p @ jacobian.T


def unscented(x, p):
    """α = 1, β = 2, κ = 2."""
    steps = np.linalg.cholesky(5 * p).T
    points = np.array([turn(point) for point in (x, *(x + steps), *(x - steps))])
    weights = np.array([0.4, *[0.1] * 6])
    mean = weights @ points
    weights[0] += 2
    return mean, (points - mean).T * weights @ (points - mean)


def textbook(y, predict):
    x, p, states = np.array([0, 0, START]), P0 * np.eye(3), []
    for sample in y:
        x, p = predict(x, p)
        p = p + Q * np.eye(3)
        gain = p[:, 0] / (p[0, 0] + R)
        x, p = x + gain * (sample - x[0]), p - np.outer(gain, p[0])
        states.append(x)
    return np.array(states)


def filterpy_states(y):
    points = MerweScaledSigmaPoints(3, alpha=1, beta=2, kappa=2)
    ukf = UnscentedKalmanFilter(3, 1, 1, hx=lambda x: x[:1], fx=turn, points=points)
    ukf.x, ukf.P, ukf.Q, ukf.R = (
        np.array([0, 0, START]),
        P0 * np.eye(3),
        Q * np.eye(3),
        R * np.eye(1),
    )
    states = []
    for sample in y:
        ukf.predict()
        ukf.update(np.array([sample]))
        states.append(ukf.x.copy())
    return np.array(states)


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        ("ekf", lambda y: textbook(y, extended)),
        ("ukf", lambda y: textbook(y, unscented)),
        ("ukf", filterpy_states),
    ],
)
def test_matches_a_plain_filter_sample_by_sample(method, reference, rng):
    y = pi_signal(22, rng)[0][:2500]
    track, states = track_tone(y, RADIANS, freq=START, method=method, q=Q, r=R, p0=P0), reference(y)
    np.testing.assert_allclose(track.freq, states[:, 2], atol=1e-8)
    np.testing.assert_allclose(track.denoised, states[:, 0], atol=1e-8)
    np.testing.assert_allclose(track.amplitude, np.hypot(*states.T[:2]), atol=1e-8)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
@pytest.mark.parametrize(("start", "omega"), [(0, 1.1), (np.pi, 1.1), (0, 0.05), (1, 3.05)])
def test_no_tuning_diverges_or_sticks_at_an_edge(method, start, omega):
    for q, r in itertools.product([0, 1e-14, 1e-8, 1e-2], [0, 1e-12, 1e-4, 10]):
        track = track_tone(np.sin(omega * N[:20_000]), RADIANS, freq=start, method=method, q=q, r=r)
        assert np.isfinite([track.freq, track.denoised]).all()
        assert np.median(track.freq[-1000:]) == pytest.approx(omega, abs=0.03), (q, r)


def test_dual_matches_its_equations(rng):
    y, noises = pi_signal(22, rng)[0][:2500], (1e-4, 1e-7)
    filters = [(np.array([0, 0, START]), P0 * np.eye(3))] * 2
    means, lead, expected = np.zeros(3), 0, []
    for sample in y:
        errors = []
        for k, q in enumerate(noises):
            x, p = extended(*filters[k])
            p = p + q * np.eye(3)
            errors.append(sample - x[0])
            gain = p[:, 0] / (p[0, 0] + R)
            filters[k] = x + gain * errors[k], p - np.outer(gain, p[0])
        slow, difference = errors[1], errors[1] - errors[0]
        means += (np.array([slow * difference, difference**2, slow**2]) - means) / 16
        best = means[0] / (means[1] + 1e-300)
        trust = (best * means[0] / means[2] / 0.6) ** 8
        weight = np.clip(best, -0.25, 1.25) * trust / (1 + trust)
        expected.append([*(weight * filters[0][0] + (1 - weight) * filters[1][0]), weight])
        lead = lead + 1 if weight > 0.5 else 0
        if lead == 8:
            filters[1], lead = filters[0], 0
    track = track_tone(y, RADIANS, freq=START, method="dual", q=noises, r=R, p0=P0)
    denoised, _, freq, weight = np.transpose(expected)
    assert weight.max() > 0.5
    np.testing.assert_allclose(
        [track.denoised, track.freq, track.weight], [denoised, freq, weight], atol=1e-7
    )


def test_a_dual_filter_of_two_equal_halves_is_the_ekf(rng):
    x = np.sin(0.3 * N) + 0.05 * rng.standard_normal(len(N))
    x[rng.integers(len(x), size=20)] = np.nan
    with pytest.warns(RuntimeWarning):
        ekf, dual = (
            track_tone(x, RADIANS, method=m, q=q) for m, q in (("ekf", Q), ("dual", (Q, Q)))
        )
    for name in ("freq", "denoised", "amplitude", "locked"):
        np.testing.assert_allclose(getattr(ekf, name), getattr(dual, name), atol=1e-9)


def test_autos_fast_path_gives_the_plain_ones_results(rng):
    x = pi_signal(22, rng)[0][:3000]
    # The last sample of each call never takes the fast path.
    fast, plain = (run_block(tone_tracker_ff(1e3), x, outputs=3, chunk=n) for n in (None, 1))
    np.testing.assert_array_equal(fast.outputs, plain.outputs)


def test_the_dual_filter_leans_on_the_fast_one_only_after_a_step(rng):
    x, omega = pi_signal(22, rng)
    track = track_tone(x, RADIANS, method="dual", q=(1e-4, 1e-7), r=1e-4)
    weight = track.weight.reshape(7, 1000)[1:]
    assert weight[:, :30].max(axis=1).min() > 0.5
    assert abs(weight[:, 500:]).mean() < 0.02
    assert rms((track.denoised - np.sin(np.cumsum(omega)))[-400:]) < 0.05


@pytest.mark.parametrize("method", ["auto", "ekf", "ukf", "dual"])
@pytest.mark.parametrize("omega", [0.0065, 0.3, 3.1])
def test_defaults_find_a_tone_with_dc_and_a_harmonic(method, omega, rng):
    x = (
        5
        + 0.7 * np.sin(omega * N)
        + 0.1 * np.sin(3 * omega * N)
        + 0.01 * rng.standard_normal(len(N))
    )
    track = track_tone(x, RADIANS, method=method)
    assert track.locked[-10_000:].all()
    assert rms(track.freq[-10_000:] - omega) < (1e-5 if method == "auto" else 1e-3)
    assert track.amplitude[-10_000:].mean() == pytest.approx(0.7, rel=0.05)


@pytest.mark.parametrize("kind", ["sawtooth", "weak", "clicks", "keyed level", "chirp", "vibrato"])
def test_auto_on_awkward_tones(kind, rng):
    omega = {"chirp": 0.2 + 2e-5 * N, "vibrato": 0.06 + 0.002 * np.sin(8e-4 * N)}.get(
        kind, np.full(len(N), 0.11)
    )
    phase, noise = np.cumsum(omega), rng.standard_normal(len(N))
    x = 0.01 * noise + {
        "sawtooth": sawtooth(phase),
        "weak": np.sin(phase) + 3 * noise,
        "clicks": np.sin(phase) + 3 * (N % 5000 == 77),
        "keyed level": np.sin(phase) * (1 + 0.7 * (N // 7000 % 2)),
    }.get(kind, np.sin(phase))
    track = track_tone(x, RADIANS)
    assert track.locked[20_000:].all()
    assert rms((track.freq - omega)[20_000:]) < 2e-4


def test_auto_takes_the_given_tone_over_a_stronger_one():
    x = np.sin(0.5 * N) + 2 * np.sin(1.7 * N)
    assert track_tone(x, RADIANS).freq[-1] == pytest.approx(1.7, abs=1e-3)
    assert track_tone(x, RADIANS, freq=0.51).freq[-1] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("line", [100, 240])
def test_auto_stays_on_a_line_of_hum_while_someone_speaks(line, rng):
    t = np.arange(96_000) / 8e3
    mains = 2 * np.pi * (line / (2 if line == 100 else 4)) * (t + 1e-4 * np.sin(t))
    hum = sum(a * np.cos(k * mains + k) for k, a in enumerate((1, 0.15, 0.7, 0.15, 0.4), 1))
    voice = sawtooth(2 * np.pi * np.cumsum(170 + 25 * np.sin(7 * t)) / 8e3) * (t % 3 > 2.2)
    track = track_tone(hum + 3 * voice + 0.03 * rng.standard_normal(len(t)), 8e3, freq=line)
    assert abs(track.freq - line)[track.locked].max() < 0.05 * line
    assert track.locked.mean() > 0.3


@pytest.mark.parametrize("method", ["auto", "ekf", "ukf", "dual"])
def test_search_range_confines_it(method, rng):
    omega = np.repeat([0.5, 1.2, 0.55], 20_000)
    x = np.sin(np.cumsum(omega)) + 0.01 * rng.standard_normal(len(omega))
    track = track_tone(x, RADIANS, freq=0.48, search_range=0.1, method=method)
    assert list(track.locked[[15_000, 25_000, 39_000, 55_000]]) == [True, False, False, True]
    assert track.freq[-1] == pytest.approx(0.55, abs=0.01)


def test_auto_is_causal_and_denoises(rng):
    clean = np.sin(0.3 * N)
    x = clean + 0.2 * rng.standard_normal(len(N))
    whole = track_tone(x, RADIANS)
    np.testing.assert_array_equal(track_tone(x[:777], RADIANS).freq, whole.freq[:777])
    assert rms((whole.denoised - clean)[5000:]) < 0.03


def test_the_block_reports_a_step(rng):
    x = np.sin(np.cumsum(np.repeat([0.5, 0.9], 4000))) + 0.02 * rng.standard_normal(8000)
    lock, jump = run_block(tone_tracker_ff(1000 * RADIANS), x).events
    assert (lock["event"], jump["event"]) == ("lock", "freq_jump")
    assert jump["size"] == pytest.approx(400, abs=5)
    assert jump["began"] == pytest.approx(4 / RADIANS, abs=1e-3)


def test_evaluation_scores_trackers_whose_errors_are_known():
    def constant(x):
        return np.full(len(x), np.pi / 2)

    _, omega = pi_signal(46, np.random.default_rng(0))
    index = evaluation.performance_index(lambda x: omega + 0.01, runs=2)
    np.testing.assert_allclose(index.transient, 1e-4 * 2000 / 6)
    np.testing.assert_allclose(index.steady_state, 1e-4 * 4000 / 6)
    assert evaluation.convergence_ratio(lambda x: omega + 0.01, runs=2) == 1
    assert evaluation.convergence_ratio(constant, runs=2) == 0
    assert list(evaluation.robustness_index(constant, runs=3)) == [3] + [0] * 9
    with pytest.raises(ValueError, match="shape"):
        evaluation.performance_index(lambda x: [0])


@pytest.mark.parametrize("freq", [None, 3150])
def test_a_tone_after_a_lead_in_is_locked_within_a_quarter_second(freq, report):
    for rng in report.rngs(10):
        track = track_tone(after_lead_in(rng), 16e3, freq=freq)
        assert track.locked[52_000:].all()
        assert abs(track.freq[52_000:] - 3150).max() < 5
