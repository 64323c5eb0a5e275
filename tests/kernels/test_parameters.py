"""The setters, getters and cmd port of every block, and how much it says."""

import itertools
import threading
import time

import numpy as np
import pmt
import pytest
from companion import FILTERS, NEW_VALUES, defaults
from draws import generator
from flowgraph import as_pmt, finish, run_block, run_until
from gnuradio import blocks, gr, kalmanfreq, pdu

WORDS = {
    "modulation": ["bpsk", "fsk", "8psk", "cw"],
    "mode": ["hold", "ramp_up", "auto"],
    "period": [np.pi, 2 * np.pi],
}
METHODS = {
    "tone": ["ekf", "dual", "ukf", "auto"],
    "dispersion": ["open_loop", "closed_loop", "auto"],
}
EXTREMES = {"fir_order": [0, 10_000, 65_536], "update_rate": [0.5, 5000], "search_range": [0]}


def make(kind):
    return getattr(kalmanfreq, kind.removeprefix("kalmanfreq_"))(**defaults(kind))


def getter(block, name):
    """The compensator's slope() is its estimate, and start() is the scheduler's."""
    name = "start_time" if name == "start" else name
    return getattr(block, f"starting_{name}", None) or getattr(block, name)


def settings(kind, block):
    """Values for each setter of the block, of which the last is the default."""
    found = {}
    for name in (
        n.removeprefix("set_")
        for n in vars(type(block)) | vars(type(block).__base__)
        if n.startswith("set_")
    ):
        if name not in defaults(kind):
            continue  # GNU Radio's own
        default = defaults(kind)[name]
        if isinstance(default, bool):
            found[name] = [not default, default]
        elif name == "method":
            found[name] = METHODS[kind.split("_")[1]]
        else:
            found[name] = WORDS.get(name) or [NEW_VALUES[name], *EXTREMES.get(name, []), default]
    if "multi" in kind or "tone" in kind or "beacon" in kind:
        found["search_range"].remove(0)
    return found


@pytest.mark.parametrize("kind", FILTERS)
def test_every_parameter_has_a_getter(kind):
    block = make(kind)
    for name, value in defaults(kind).items():
        if name != "max_slope":  # whose None is worked out once
            np.testing.assert_array_equal(getter(block, name)(), value, name)
    for name, values in settings(kind, block).items():
        for value in values:
            try:
                getattr(block, f"set_{name}")(value)
            except ValueError:
                assert name == "p0"  # the jump filter's needs r
            assert getter(block, name)() == value


def noise_through(block):
    """A graph that feeds the block a tone in noise for ever."""
    graph, rng = gr.top_block(), generator(2)
    x = np.exp(0.002j * np.pi * np.arange(20_000)) + 0.1 * rng.standard_normal(20_000)
    for port in range(block.input_signature().min_streams()):
        is_complex = block.input_signature().sizeof_stream_item(port) == gr.sizeof_gr_complex
        source = (
            blocks.vector_source_c(x, True) if is_complex else blocks.vector_source_f(x.real, True)
        )
        graph.connect(source, (block, port))
    sink = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
    graph.connect(block, sink)
    return graph, sink


@pytest.mark.parametrize("kind", FILTERS)
def test_a_storm_of_setters_does_not_stop_the_stream(kind):
    block = make(kind)
    graph, sink = noise_through(block)
    calls = [(name, value) for name, values in settings(kind, block).items() for value in values]
    done = []

    def storm(seed):
        for k in generator(seed).integers(len(calls), size=150):
            getattr(block, f"set_{calls[k][0]}")(calls[k][1])
            getter(block, calls[k][0])()
            time.sleep(0.0005)
        done.append(seed)

    graph.start(512)
    try:
        threads = [threading.Thread(target=storm, args=(seed,)) for seed in range(2)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        graph.stop()
        finish(graph)
    assert len(done) == 2
    run_until(graph, lambda: sink.nitems_read(0) > 20_000)


@pytest.mark.parametrize(
    "make_receiver", [kalmanfreq.phase_detector_kf, kalmanfreq.doppler_ekf_receiver]
)
def test_a_running_receiver_takes_a_far_longer_filter(make_receiver):
    receiver, graph, probe = make_receiver(1e5, 20e3, 10), gr.top_block(), blocks.probe_signal_f()
    x = np.exp(2j * np.pi * 20_020 * np.arange(100_000) / 1e5)
    graph.connect(blocks.vector_source_c(x, True), receiver, probe)
    changed_at = []

    def follows_again():
        if not changed_at and receiver.locked():
            receiver.set_fir_order(10_000)
            changed_at.append(probe.nitems_read(0))
        has_run = changed_at and probe.nitems_read(0) > changed_at[0] + 50_000
        return has_run and receiver.locked() and abs(probe.level() - 20) < 0.1

    run_until(graph, follows_again)


def command(block, entries):
    """Sends a dictionary whose keys come in this order, and waits until it has been dealt with."""
    message = pmt.PMT_NIL
    for key, value in entries:
        message = pmt.dict_add(message, pmt.intern(key), as_pmt(value))
    inlet = getattr(block, "_commands", block).to_basic_block()
    inlet._post(pmt.intern("cmd"), message)
    graph, sink = noise_through(block)
    # A hier block's port runs only while it is connected.
    graph.msg_connect(pdu.pdu_split(), "dict", block, "cmd")
    run_until(graph, lambda: inlet.nmsgs(pmt.intern("cmd")) == 0 and sink.nitems_read(0) > 0)


WITH_FREQ = [kind for kind in FILTERS if "freq" in defaults(kind) and "beacon" not in kind]


@pytest.mark.parametrize("kind", WITH_FREQ)
def test_a_dictionary_is_applied_whole_or_not_at_all(kind, capfd):
    block = getattr(kalmanfreq, kind.removeprefix("kalmanfreq_"))(8e3)
    for order, (freq, samp_rate) in itertools.product((1, -1), [(10e3, 48e3), (1e3, 8e3)]):
        command(block, [("freq", freq), ("samp_rate", samp_rate)][::order])
        assert (block.freq(), block.samp_rate()) == (freq, samp_rate)
    assert "ignored" not in "".join(capfd.readouterr())

    for bad in (30e3, "high"):
        command(block, [("freq", bad), ("samp_rate", 48e3)])
        assert (block.freq(), block.samp_rate()) == (1e3, 8e3)
    command(block, [("gain", 3), ("freq", 2e3)])
    assert block.freq() == 2e3
    assert "".join(capfd.readouterr()).count("ignored") == 2


@pytest.mark.parametrize("by_message", [False, True])
@pytest.mark.parametrize("kind", WITH_FREQ)
def test_a_lower_rate_replaces_what_it_leaves_out_of_range(kind, by_message, capfd):
    block = getattr(kalmanfreq, kind.removeprefix("kalmanfreq_"))(48e3, freq=13e3)
    command(block, [("samp_rate", 24e3)]) if by_message else block.set_samp_rate(24e3)
    assert block.samp_rate() == 24e3
    assert abs(block.freq() or 0) <= 12e3
    assert "".join(capfd.readouterr()).count("freq 13000 is out of range at the new") == 1


def test_times_run_on_through_a_change_of_rate(rng):
    def tone(freq, samp_rate):
        t = np.arange(2 * samp_rate) / samp_rate
        return (np.cos(2 * np.pi * freq * t) + 0.03 * rng.standard_normal(len(t))).astype("f4")

    block = kalmanfreq.tone_tracker_ff(8000)
    run_block(block, tone(1000, 8000))
    block.set_samp_rate(48_000)
    result = run_block(block, np.r_[tone(1000, 48_000), tone(1500, 48_000)])
    assert result.status[-1]["time"] == pytest.approx(6, abs=0.1)
    assert result.events[-1]["time"] == pytest.approx(4, abs=0.1)
    assert min(each["time"] for each in result.events + result.status) >= 2


def test_readings_of_unstated_rate_do_not_flood_the_status_port(rng):
    x = rng.standard_normal(200_000).astype(np.float32)
    assert 1 <= len(run_block(kalmanfreq.jump_filter_ff(), x).status) < 1000
    assert len(run_block(kalmanfreq.jump_filter_ff(samp_rate=2), x[:500]).status) == 500


def test_a_subscriber_that_falls_behind_has_a_bounded_queue(rng, capfd):
    class Stalled(gr.basic_block):
        def __init__(self):
            super().__init__("stalled", None, None)
            self.message_port_register_in(pmt.intern("in"))
            self.set_msg_handler(pmt.intern("in"), self.take)
            self.release = threading.Event()

        def take(self, message):
            self.release.wait()

    block, subscriber = kalmanfreq.jump_filter_ff(samp_rate=2), Stalled()
    graph, sink = noise_through(block)
    graph.msg_connect(block, "status", subscriber, "in")
    waiting = []

    def has_run():
        if sink.nitems_read(0) > 30_000:
            waiting.append(subscriber.to_basic_block().nmsgs(pmt.intern("in")))
            subscriber.release.set()
        return waiting

    run_until(graph, has_run)
    assert waiting == [8192]
    assert "".join(capfd.readouterr()).count("dropping messages on status") == 1
