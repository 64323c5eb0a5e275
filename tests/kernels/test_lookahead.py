"""The look-ahead: lock from a signal's first sample to its last, with outputs that are late."""

import re

import numpy as np
import pmt
import pytest
from flowgraph import finish, run_block, tag
from gnuradio import blocks, gr, kalmanfreq
from signals import packets
from signals.burst_scenes import shaped
from signals.carrier import carrier
from signals.noise import complex_noise, shaped_noise

RATE = 48e3
LENGTH = 4800  # samples in a packet
LOOKAHEAD = LENGTH / RATE
# The rough filter of a tone has a period of 13 samples, and an end is found to about one period.
EDGE = 30  # samples

KINDS = {
    "cw": lambda rng: np.ones(LENGTH),
    "bpsk": lambda rng: shaped(rng.choice([-1.0, 1.0], LENGTH // 10), 10),
    "qpsk": lambda rng: shaped(1j ** rng.integers(4, size=LENGTH // 10), 10),
    "fsk": lambda rng: packets.fsk(LENGTH // 10, 10, 1, rng),
}


def three_packets(rng, kind="fsk", cn0=56):
    pieces = [KINDS[kind](rng) for _ in range(3)]
    starts, freqs = np.array([0.3, 0.9, 1.5]), np.array([-6000, 9000, 2000])
    return packets.train(pieces, starts, freqs, RATE, 2, cn0, 200, rng)


def locked_spans(track, samp_rate=RATE):
    """Returns the first sample of each run of locked rows, and the one after its last."""
    changes = np.flatnonzero(np.diff(np.r_[0, track.locked, 0])).reshape(-1, 2)
    return np.round(track.time[changes - [0, 1]] * samp_rate) + np.array([0, 1])


def assert_spans(found, true, tolerance=EDGE):
    assert np.shape(found) == np.shape(true), found
    np.testing.assert_allclose(found, true, atol=tolerance)


def burst_tags(run, delay):
    offsets, values = zip(*((at, on) for at, key, on in run.tags if key == "burst"), strict=True)
    assert values == (True, False) * (len(values) // 2)
    return np.reshape(offsets, (-1, 2)) - delay


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_each_packet_is_locked_from_its_first_sample_to_its_last(kind, is_told, rng):
    case = three_packets(rng, kind)
    modulation = kind if is_told else "auto"
    track = kalmanfreq.track_carrier(case.x, RATE, modulation=modulation, lookahead=LOOKAHEAD)
    assert_spans(locked_spans(track), case.edges())
    assert (np.diff(track.time) > 0).all()
    assert track.modulation == kind
    rows = track[track.locked]
    truth = np.array([each.freq for each in case.bursts])[(rows.time // 0.6).astype(int)]
    assert (abs(rows.freq - truth) < 5 * rows.freq_std).all()
    assert rows.phase_locked.all() == (kind != "fsk")
    locks = track.events[np.isin(track.events["kind"], ("lock", "unlock"))]
    assert_spans(np.reshape(locks["time"] * RATE, (-1, 2)), case.edges())


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("modulation", ["cw", "auto"])
def test_real_samples_have_their_edges_in_the_same_places(modulation, rng):
    case = packets.train([np.ones(LENGTH)], np.array([0.5]), np.array([5000]), RATE, 1, 60, 5, rng)
    track = kalmanfreq.track_carrier(case.x.real, RATE, modulation=modulation, lookahead=LOOKAHEAD)
    assert_spans(locked_spans(track), case.edges())
    assert abs(track.freq[track.locked] - 5000).max() < 5


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("kind", KINDS)
def test_a_signal_that_is_there_from_the_start_is_locked_from_the_first_sample(kind, rng):
    z = np.concatenate([KINDS[kind](rng) for _ in range(10)])
    case = packets.train([z], np.array([0]), np.array([3000]), RATE, 1.6, 56, 200, rng)
    track = kalmanfreq.track_carrier(case.x, RATE, modulation=kind, lookahead=0.5)
    assert_spans(locked_spans(track), case.edges(), 5 * EDGE)
    assert abs(track.freq[track.locked] - 3000).max() < 200


@pytest.mark.rate(0.9, draws=10)
def test_a_weak_carrier_is_followed_back_to_its_onset(rng):
    case = packets.train([np.ones(16000)], np.array([3]), np.array([700]), 4e3, 11, 27, 1, rng, 20)
    track = kalmanfreq.track_carrier(case.x, 4e3, lookahead=2)
    # At 27 dB-Hz, 50 ms hold the 14 nats that a change needs.
    assert_spans(locked_spans(track, 4e3), case.edges(), 200)
    rows = track[track.locked]
    assert (abs(rows.freq - 700 - 20 * (rows.time - 5)) < 5 * rows.freq_std).mean() > 0.99


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize(("lookahead", "spans"), [(0.5, 1), (0.05, 2)])
def test_lock_bridges_a_pause_only_if_the_signal_is_back_within_the_lookahead(
    lookahead, spans, rng
):
    t = np.arange(2 * int(RATE)) / RATE
    x = (abs(t - 1.1) > 0.1) * np.exp(2j * np.pi * 1000 * t) + complex_noise(len(t), 0.3, rng)
    assert len(locked_spans(kalmanfreq.track_carrier(x, RATE, lookahead=lookahead))) == spans


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("modulation", ["cw", "auto"])
@pytest.mark.parametrize("change", ["none", "gain", "crashes", "dead"])
def test_a_receivers_noise_is_no_burst(change, modulation, rng):
    count = 3 * int(RATE)
    x = shaped_noise(np.where(abs(np.fft.fftfreq(count) - 0.1) < 0.03, 1, 1e-2), rng)
    is_raised = {"gain": np.arange(count) > count / 2, "crashes": np.arange(count) % 20000 < 900}
    x *= 1 + 9 * is_raised.get(change, 0)
    x[: count // 3] *= change != "dead"
    track = kalmanfreq.track_carrier(x, RATE, modulation=modulation, lookahead=LOOKAHEAD)
    assert not track.locked.any()


def test_packets_with_no_noise_between_them_are_found(rng):
    case = three_packets(rng, cn0=1000)
    track = kalmanfreq.track_carrier(case.x, RATE, modulation="auto", lookahead=LOOKAHEAD)
    assert_spans(locked_spans(track), case.edges())


def test_update_rate_keeps_the_times_of_the_rows(rng):
    case = three_packets(rng)
    options = {"modulation": "fsk", "update_rate": 100, "lookahead": LOOKAHEAD}
    track = kalmanfreq.track_carrier(case.x, RATE, **options)
    np.testing.assert_allclose(np.diff(track.time), 0.01)
    assert_spans(locked_spans(track), case.edges(), 481)


def test_a_search_range_shuts_out_the_other_packets(rng):
    case = three_packets(rng)
    options = {"modulation": "auto", "freq": 2500, "search_range": 1500, "lookahead": LOOKAHEAD}
    assert_spans(locked_spans(kalmanfreq.track_carrier(case.x, RATE, **options)), case.edges()[2:])


@pytest.mark.rate(0.95, draws=10)
@pytest.mark.parametrize("kind", ["cw", "fsk"])
def test_each_packet_is_a_track_of_its_own(kind, rng):
    case = three_packets(rng, kind)
    tracks = kalmanfreq.track_carriers(case.x, RATE, count=3, modulation=kind, lookahead=LOOKAHEAD)
    assert [each.carrier for each in tracks] == [0, 1, 2]
    assert_spans(np.concatenate([locked_spans(each) for each in tracks]), case.edges())


def test_a_lookahead_may_outlast_the_array(rng):
    case = three_packets(rng)
    track = kalmanfreq.track_carrier(case.x, RATE, modulation="auto", lookahead=np.inf, smooth=True)
    assert_spans(locked_spans(track), case.edges())


BLOCKS = {
    "carrier": lambda **options: kalmanfreq.carrier_tracker_cc(RATE, **options),
    "multi": lambda **options: kalmanfreq.multi_carrier_tracker_cc(RATE, 2, **options),
    "beacon": lambda **options: kalmanfreq.beacon_lock_cc(RATE, 1000, **options),
}


@pytest.mark.parametrize("count", [1, 100, 24000])
@pytest.mark.parametrize("name", BLOCKS)
def test_a_finite_stream_comes_out_whole_and_late_with_its_tags(name, count, rng):
    x = carrier(np.full(count, 1010.0), RATE, 60, rng)
    block = BLOCKS[name](modulation="cw", lookahead=LOOKAHEAD)
    marks = sorted({0, count // 2, count - 1})
    run = run_block(block, x, tags=[tag(at, "mark", at) for at in marks])
    assert (block.delay(), block.lookahead()) == (LENGTH, LOOKAHEAD)
    assert not run.outputs[0][:LENGTH].any()
    assert len(run.outputs[0]) == LENGTH + count
    if name != "multi" or count > LENGTH:  # An output with no track gives zeros.
        np.testing.assert_allclose(abs(run.outputs[0][LENGTH:]), abs(x), rtol=1e-3)
    assert [(at - LENGTH, value) for at, key, value in run.tags if key == "mark"] == [
        (at, at) for at in marks
    ]


@pytest.mark.parametrize("name", BLOCKS)
def test_with_no_lookahead_there_is_no_delay_and_no_burst_tag(name, rng):
    block = BLOCKS[name]()
    run = run_block(block, carrier(np.full(24000, 1010.0), RATE, 60, rng))
    keys = {key for _, key, _ in run.tags}
    assert (block.delay(), len(run.outputs[0]), keys) == (0, 24000, {"lock"})


@pytest.mark.parametrize("modulation", ["cw", "qpsk", "auto"])
def test_the_outputs_do_not_depend_on_the_chunks(modulation, rng):
    x = three_packets(rng, "cw" if modulation == "cw" else "qpsk").x[:60000]
    runs = [
        run_block(
            BLOCKS["carrier"](modulation=modulation, lookahead=0.03), x, outputs=5, chunk=size
        )
        for size in (None, 997, 13)
    ]
    for other in runs[1:]:
        for port in range(5):
            np.testing.assert_array_equal(other.outputs[port], runs[0].outputs[port])
        assert other.tags == runs[0].tags


def test_a_block_with_no_outputs_reports_to_the_end(rng):
    x = carrier(np.full(48000, 1010.0), RATE, 60, rng)
    run = run_block(BLOCKS["multi"](lookahead=0.5), x, outputs=0)
    assert run.status[-1]["time"] > 0.9


def test_a_tagged_file_sink_writes_each_packet_centred(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case, graph = three_packets(rng, "bpsk"), gr.top_block()
    graph.connect(
        blocks.vector_source_c(case.x),
        BLOCKS["carrier"](modulation="auto", lookahead=LOOKAHEAD),
        blocks.tagged_file_sink(gr.sizeof_gr_complex, RATE),
    )
    graph.start()
    finish(graph)
    files = [np.fromfile(path, np.complex64) for path in tmp_path.iterdir()]
    np.testing.assert_allclose([len(y) for y in files], [LENGTH] * 3, atol=2 * EDGE)
    for y in files:
        # BPSK of unit power lies on the real axis, from its first tenth on.
        for part in np.array_split(y, 10):
            assert abs(np.angle(np.sum(part**2))) < 0.3


def test_events_keep_the_signals_time_through_a_retune_and_a_gap(rng):
    case = three_packets(rng)
    retune, gap = int(0.7 * RATE), int(1.3 * RATE)
    x = case.x.copy()
    x[retune:] *= np.exp(-2j * np.pi * 3000 / RATE * np.arange(len(x) - retune))

    def clock(seconds):
        return pmt.make_tuple(pmt.from_uint64(1000), pmt.from_double(seconds))

    tags = [
        tag(0, "rx_freq", 100e6),
        tag(0, "rx_time", clock(0)),
        tag(retune, "rx_freq", 100e6 + 3000),
        tag(gap, "rx_time", clock(gap / RATE + 2)),
    ]
    block = BLOCKS["carrier"](modulation="fsk", lookahead=0.6)
    run = run_block(block, x, tags=tags)
    assert_spans(burst_tags(run, block.delay()), case.edges())
    locks = [each for each in run.events if each["event"] == "lock" and each["locked"]]
    starts = np.array([0.3, 0.9, 3.5])
    np.testing.assert_allclose([each["time"] for each in locks], starts, atol=1e-3)
    np.testing.assert_allclose([sum(each["rx_time"]) for each in locks], 1000 + starts, atol=1e-3)
    np.testing.assert_allclose(
        [each["rf_freq"] - 100e6 for each in locks], [each.freq for each in case.bursts], atol=200
    )


@pytest.mark.rate(0.95, draws=10)
def test_beacon_lock_holds_the_band_from_the_start(rng):
    x = carrier(np.full(48000, 1300.0), RATE, 55, rng)
    block = BLOCKS["beacon"](modulation="cw", search_range=500, lookahead=0.9)
    y = run_block(block, np.tile(x, 3)).outputs[0][block.delay() :]
    # The correction is revised every 10 ms.
    first = y[960:5760] * np.exp(-2j * np.pi * 1000 / RATE * np.arange(4800))
    assert abs(first.mean()) > 0.95


@pytest.mark.parametrize("name", BLOCKS)
def test_too_long_a_lookahead_is_refused_with_the_one_that_would_do(name):
    with pytest.raises(ValueError, match=r"lookahead is 1e\+06 s.* at most") as refusal:
        BLOCKS[name](lookahead=1e6)
    assert float(re.search(r"at most (\S+) s", str(refusal.value))[1]) * RATE <= 2**26


@pytest.mark.parametrize("value", [-1, np.nan])
def test_a_lookahead_out_of_range_is_refused(value):
    with pytest.raises(ValueError, match="lookahead"):
        kalmanfreq.track_carrier(np.ones(100, complex), RATE, lookahead=value)
    with pytest.raises(ValueError, match="lookahead"):
        kalmanfreq.carrier_tracker_cc(RATE, lookahead=value)
