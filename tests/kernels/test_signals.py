"""`find_signals`, and the blocks' messages: one record for each transmission."""

import pickle

import numpy as np
import pmt
import pytest
from flowgraph import finish, tag
from gnuradio import blocks, gr, kalmanfreq
from matplotlib.figure import Figure
from signals import burst_scenes, packets
from signals.carrier import carrier
from signals.noise import complex_noise
from signals.reported import _keying
from test_hindsight import line
from test_lookahead import BLOCKS, EDGE, KINDS, LOOKAHEAD, RATE, three_packets

from benchmarks import bench_hindsight


def assert_listed(start, end, freq, freq_std, case):
    np.testing.assert_allclose(np.c_[start, end] * RATE, case.edges(), atol=EDGE)
    assert (abs(freq - np.array([each.freq for each in case.bursts])) < 5 * freq_std).all()


@pytest.mark.rate(0.9, draws=20)
def test_the_bursts_of_a_random_scene_have_a_row_each(rng):
    bursts, right, rows = bench_hindsight.list_score(burst_scenes.burst_scene, rng)
    assert right >= 0.9 * bursts and rows <= bursts + 3  # A dongle has three spurs.


@pytest.mark.rate(0.9, draws=10)
@pytest.mark.parametrize("kind", KINDS)
def test_a_row_has_the_packets_times_frequency_strength_and_kind(kind, rng):
    case = three_packets(rng, kind, cn0=60)
    found = kalmanfreq.find_signals(case.x, RATE)
    assert list(found.modulation) == [kind] * 3
    assert_listed(found.start, found.end, found.freq, found.freq_std, case)
    np.testing.assert_allclose(found.cn0, 60, atol=1.5)
    if kind == "cw":
        assert np.isnan(found.baud).all() and not found.bandwidth.any()
    else:
        np.testing.assert_allclose(found.baud, 4800, rtol=0.01)
        assert ((found.bandwidth > 0.8 * 4800) & (found.bandwidth < 2.2 * 4800)).all()


@pytest.mark.rate(0.9, draws=10)
def test_signals_may_overlap_and_last_throughout(rng):
    pieces = [packets.fsk(2400, 20, 1, rng), KINDS["bpsk"](rng)]
    case = packets.train(pieces, [1, 1.5], [-12e3, 15e3], RATE, 4, 58, 0, rng)
    t = np.arange(len(case.x)) / RATE
    found = kalmanfreq.find_signals(case.x + 0.7 * carrier(3000 - 50 * t, RATE, 200, rng), RATE)
    assert list(found.modulation) == ["cw", "fsk", "bpsk"]
    np.testing.assert_allclose(found.start, [0, 1, 1.5], atol=0.01)
    np.testing.assert_allclose(found.end, [4, 2, 1.6], atol=0.01)
    np.testing.assert_allclose(found.freq, [2900, -12e3, 15e3], atol=50)
    assert found.rate[0] == pytest.approx(-50, abs=0.5)


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize("product", ["image", "sidebands", "clicks"])
def test_a_product_of_a_signal_has_no_row(product, rng):
    t = np.arange(120_000) / 12e3
    z = line(2000, 1, len(t), 12e3)
    x = {
        "image": z + 0.05 * z.conj(),
        "sidebands": z * (1 + 0.3 * np.cos(2 * np.pi * 100 * t)),
        "clicks": z * _keying(t, 0.08, rng),
    }[product]
    found = kalmanfreq.find_signals(x + complex_noise(len(t), 0.01, rng), 12e3)
    assert list(found.freq) == [pytest.approx(2000, abs=1)]


@pytest.mark.rate(0.95, draws=4)
@pytest.mark.parametrize("kind", ["white", "filtered"])
def test_noise_has_no_row(kind, rng):
    assert len(kalmanfreq.find_signals(bench_hindsight.receiver_noise(kind, 60, rng), 8e3)) == 0


def test_a_pass_that_fades_where_it_steepens_is_one_row(rng):
    t = np.arange(30 * 8000) / 8000
    x = carrier(3500 - 7 * t**2, 8000, 200, rng) * (abs(t - 10) > 1)
    assert len(kalmanfreq.find_signals(x + complex_noise(len(t), 1, rng), 8000)) == 1


def test_the_list_can_be_cut_tabled_plotted_printed_and_pickled(rng, tmp_path):
    found = kalmanfreq.find_signals(three_packets(rng).x, RATE)
    high = pickle.loads(pickle.dumps(found[found.freq > 0]))
    assert list(high.to_dataframe()["freq"]) == pytest.approx([9000, 2000], abs=200)
    axes = high.plot(Figure().subplots())
    assert np.nanmin(axes.lines[0].get_xdata()) == pytest.approx(0.9, abs=1e-3)
    assert repr(high).count("fsk") == 2 and "0 rows" in repr(high[:0])
    with pytest.raises(ValueError, match="call find_signals again"):
        high.to_sigmf(tmp_path / "marked")


@pytest.mark.rate(0.9, draws=5)
@pytest.mark.parametrize("name", ["carrier", "multi"])
def test_a_block_sends_the_record_when_a_transmission_ends(name, rng):
    case, graph, store = three_packets(rng, cn0=60), gr.top_block(), blocks.message_debug()
    block = BLOCKS[name](modulation="auto", lookahead=LOOKAHEAD)
    source = blocks.vector_source_c(case.x, False, 1, [tag(0, "rx_freq", 1e8)])
    graph.connect(source, block, blocks.null_sink(gr.sizeof_gr_complex))
    graph.msg_connect(block, "signals", store, "store")
    graph.start()
    finish(graph)
    sent = [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())]
    assert [each["modulation"] for each in sent] == ["fsk"] * 3
    column = {key: np.array([each[key] for each in sent]) for key in sent[0]}
    assert_listed(*(column[key] for key in ("start", "end", "freq", "freq_std")), case)
    np.testing.assert_allclose(column["rf_freq"] - column["freq"], 1e8)
    np.testing.assert_allclose(column["cn0"], 60, atol=1.5)
    np.testing.assert_allclose(column["baud"], 4800, rtol=0.01)
    assert {"rate", "bandwidth"} <= column.keys()
