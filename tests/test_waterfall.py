"""What the waterfall keeps and draws. test_examples.py clicks in its window."""

import numpy as np
import pmt
import pytest
from flowgraph import finish, tag
from gnuradio import blocks, gr, kalmanfreq
from gnuradio.kalmanfreq._blocks.spectrogram import ROWS, Spectrogram
from gnuradio.kalmanfreq._blocks.waterfall_plot import pooled, segments, shades
from signals.carrier import carrier
from signals.noise import complex_noise

RATE, SECONDS = 8000, 50


def view_of(x, tracker=None, tags=()):
    graph, waterfall = gr.top_block(), kalmanfreq.tracker_waterfall(RATE, SECONDS)
    source = blocks.vector_source_c(x, False, 1, list(tags))
    tracker = tracker or kalmanfreq.carrier_tracker_cc(RATE)
    graph.connect(source, tracker, blocks.null_sink(8))
    graph.connect(source, waterfall)
    graph.msg_connect(tracker, "status", waterfall, "status")
    graph.start()
    finish(graph)
    while (waiting := waterfall.delete_head_nowait(pmt.intern("status"))) is not None:
        waterfall._handle(waiting)
    return waterfall._snapshot()[0]


def ridge(view):
    """Returns the age in seconds of each row with samples, and the Hz of its brightest column."""
    picture, left, right = pooled(view, view.centres[-1] - RATE / 2, view.centres[-1] + RATE / 2)
    rows = np.flatnonzero(np.isfinite(picture).any(axis=1))
    freq = left + (np.nanargmax(picture[rows], axis=1) + 0.5) * (right - left) / picture.shape[1]
    return (ROWS - rows - 0.5) * SECONDS / ROWS, freq


def as_time(seconds):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0))


@pytest.mark.parametrize("lookahead", [0, 3])
def test_the_track_lies_on_its_signal_in_rf_through_a_retune_and_a_gap(lookahead, rng):
    t = np.r_[0 : 30 * RATE, 35 * RATE : 45 * RATE] / RATE
    x = carrier(2000 - 60 * t - 1000 * (t >= 20), RATE, 45, rng)
    tags = [tag(0, "rx_freq", 1e8), tag(20 * RATE, "rx_freq", 1e8 + 1000)]
    tags += [tag(0, "rx_time", as_time(0)), tag(30 * RATE, "rx_time", as_time(35))]
    view = view_of(x, kalmanfreq.carrier_tracker_cc(RATE, lookahead=lookahead), tags)
    assert view.centres[-1] == pytest.approx(1e8 + 1000)
    for age, freq in (ridge(view), segments(view, 0, False)[::-1]):
        assert np.mean(abs(freq - 1e8 - 2000 + 60 * (45 - age)) < 40) > 0.97
        assert not np.any(abs(age - 12.5) < 2) and np.ptp(age) > 43


def test_each_output_has_its_track_and_none_is_drawn_without_lock(rng):
    x = complex_noise(40 * RATE, 0.1, rng) + np.exp(0.5j * np.arange(40 * RATE))
    x[20 * RATE :] += np.exp(-1j * np.arange(20 * RATE))
    view = view_of(x, kalmanfreq.multi_carrier_tracker_cc(RATE, 3))
    first, second, third = (segments(view, output, False) for output in range(3))
    np.testing.assert_allclose(first[0], 0.5 * RATE / (2 * np.pi), atol=3)
    np.testing.assert_allclose(second[0], -RATE / (2 * np.pi), atol=3)
    assert first[1].max() > 39 and 19 < second[1].max() < 20.2 and not len(third[0])


def shown(x, samp_rate=RATE, cuts=1):
    spectrogram, done = Spectrogram(samp_rate, len(x) / samp_rate), 0
    for piece in np.array_split(x.astype(np.complex64), cuts):
        spectrogram.add(piece, done / samp_rate)
        done += len(piece)
    return shades(pooled(spectrogram.view(), -samp_rate / 2, samp_rate / 2)[0]).astype(int)


@pytest.mark.parametrize("cn0", [0, 30, 80])
def test_the_colours_suit_any_level_and_any_cut_of_the_stream(cn0, rng):
    x = carrier(np.full(SECONDS * RATE, 700.0), RATE, cn0, rng)
    x[1234] = np.nan
    picture = shown(x)
    assert 10 < np.median(picture) < 50 and np.mean(picture == 255) < 0.01
    assert cn0 == 0 or np.median(picture.max(axis=1)) > 200
    for scale, cuts in ((1e-18, 1), (1e18, 1), (1, 777)):
        assert np.mean(abs(shown(scale * x, cuts=cuts) - picture) > 2) < 0.01


@pytest.mark.parametrize(("samp_rate", "seconds"), [(10, 600), (2.4e6, 5)])
def test_no_row_is_empty_at_any_sample_rate(samp_rate, seconds, rng):
    picture = shown(complex_noise(int(samp_rate * seconds), 1, rng), samp_rate, 50)
    assert picture[12:-12].min(axis=0).max() > 0


@pytest.mark.parametrize("pixels", [90, 333, 1500])
def test_a_steady_line_has_a_pixel_in_a_window_of_any_width(pixels, rng):
    spectrogram = Spectrogram(48e3, 180)
    spectrogram.add(carrier(np.zeros(96_000), 48e3, 45, rng), 0.0)
    picture, left, right = pooled(spectrogram.view(), -24e3, 24e3, pixels)
    column = (right - left) / picture.shape[1]
    assert column >= 48e3 / pixels
    assert abs(left + (picture[-2].argmax() + 0.5) * column) < column


def test_silence_is_black():
    assert not shown(np.zeros(SECONDS * RATE)).any()
