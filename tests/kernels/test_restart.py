"""Tags stay on their samples when a flowgraph is locked and unlocked, or run again."""

import json
import time

import numpy as np
import pmt
import pytest
from flowgraph import finish, run_block, tag, wait_until
from gnuradio import blocks, gr, kalmanfreq
from signals.carrier import carrier
from signals.orbits import CARRIER, SITE
from subjects import RATE, SUBJECTS

KERNELS = [name for name in SUBJECTS if "receiver" not in name]


class Source(gr.sync_block):
    """Counts its tags from nitems_written, as a radio does, and gives no sample from `limit` on."""

    def __init__(self, x, tags):
        super().__init__("source", None, [x.dtype])
        self.x, self.tags, self.done, self.limit = x, tags, 0, len(x) + 1

    def work(self, inputs, outputs):
        if self.done == self.limit:
            time.sleep(0.001)
            return 0
        piece = self.x[self.done : min(self.done + len(outputs[0]), self.limit)]
        outputs[0][: len(piece)] = piece
        for each in self.tags:
            if 0 <= (index := each.offset - self.done) < len(piece):
                self.add_item_tag(0, self.nitems_written(0) + index, each.key, each.value)
        self.done += len(piece)
        return len(piece) or -1


class Sink(gr.sync_block):
    """Notes the sample of each tag, and takes no sample from `limit` on."""

    def __init__(self, block):
        size = block.output_signature().sizeof_stream_item(0)
        super().__init__("sink", [np.complex64 if size == 8 else np.float32], None)
        self.tags, self.done, self.limit = [], 0, np.inf

    def work(self, inputs, outputs):
        if not (count := int(min(len(inputs[0]), self.limit - self.done))):
            time.sleep(0.001)
            return 0
        for each in self.get_tags_in_window(0, 0, count):
            self.tags.append((self.done + each.offset - self.nitems_read(0), str(each.key)))
        self.done += count
        return count


def run_with_a_restart(chain, sample, drops):
    """Locks and unlocks once the sink has so many samples. Returns its tags, and the status.

    If that `drops` samples, every buffer is full then, and otherwise each is empty.
    """
    graph, sink, status = gr.top_block(), Sink(chain[-1]), blocks.message_debug()
    graph.connect(*chain, sink)
    graph.msg_connect(chain[-1], "status", status, "store")
    gate = sink if drops else chain[0]
    usual, gate.limit = gate.limit, sample
    graph.start()
    try:
        wait_until(lambda: sink.done == sample)
        made = None
        while drops and made != (made := [each.nitems_written(0) for each in chain]):
            time.sleep(0.2)
        graph.lock()
        graph.unlock()
    finally:
        gate.limit = usual
        finish(graph)
    return sink.tags, [pmt.to_python(status.get_message(k)) for k in range(status.num_messages())]


def with_events(name):
    """Returns a signal that gives events in its second half too."""
    x = SUBJECTS[name].signal(15)
    return np.r_[x, x + 5, x] if "jumps" in name else np.r_[x, 0 * x, x]


@pytest.mark.parametrize("name", KERNELS)
def test_through_lock_and_unlock(name):
    x = with_events(name)
    tags = [tag(sample, "mark", sample) for sample in (10, 30_001, 90_000)]
    plain = run_block(SUBJECTS[name].block(), x, tags=tags)
    assert any(event["offset"] > 30_000 for event in plain.events)
    found, _ = run_with_a_restart([Source(x, tags), SUBJECTS[name].block()], 30_000, drops=False)
    assert found == [each[:2] for each in plain.tags]


@pytest.mark.parametrize("name", KERNELS)
def test_in_a_second_run(name):
    x, block = with_events(name), SUBJECTS[name].block()
    whole = run_block(SUBJECTS[name].block(), x)
    run_block(block, x[:30_000])
    second = run_block(block, x[30_000:])
    assert second.events
    assert [(event["offset"], event["event"], event) for event in second.events] == second.tags
    assert [(offset + 30_000, key) for offset, key, _ in second.tags] == [
        each[:2] for each in whole.tags if each[0] >= 30_000
    ]


@pytest.mark.parametrize("is_predicted", [False, True])
@pytest.mark.parametrize("retune", [52_000, 60_000, 100_000])
def test_a_retune_that_waits_in_a_buffer_or_comes_later_is_heeded(retune, is_predicted, rng):
    """Each buffer holds 8191 samples, and the last one has passed through the tracker."""
    x = carrier(np.where(np.arange(160_000) < retune, 2000.0, -3000.0), RATE, 50, rng)
    tags = [tag(0, "rx_freq", CARRIER), tag(retune, "rx_freq", CARRIER + 5000)]
    predictor = kalmanfreq.doppler_predictor_cc(RATE, "", SITE, CARRIER)
    chain = [predictor] * is_predicted + [kalmanfreq.carrier_tracker_cc(RATE)]
    found, status = run_with_a_restart([Source(x, tags), *chain], 42_000, drops=True)
    assert [key for _, key in found].count("rx_freq") == 2
    locked = [each["rf_freq"] for each in status if each["locked"]]
    assert len(locked) > 0.9 * len(status)
    np.testing.assert_allclose(locked, CARRIER + 2000, rtol=0, atol=10)


def test_a_recording_keeps_its_dates_and_its_tuning_when_samples_are_dropped(tmp_path, rng):
    t = np.arange(160_000) / RATE
    carrier(1000 + 50 * t - 5000 * (t >= 1), RATE, 50, rng).tofile(tmp_path / "a.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e8, "core:datetime": "2027-01-15T08:00:00Z"},
        {"core:sample_start": int(RATE), "core:frequency": 1e8 + 5000},
    ]
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": RATE}, "captures": captures}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    source = kalmanfreq.recording_source_c(tmp_path / "a.sigmf-meta")
    chain = [source, blocks.copy(gr.sizeof_gr_complex), kalmanfreq.carrier_tracker_cc(RATE)]
    _, status = run_with_a_restart(chain, 1000, drops=True)
    assert status[-1]["time"] == pytest.approx(7.9, abs=0.01)
    for each in status[-50:]:
        seconds = each["rx_time"][0] - 1_800_000_000 + each["rx_time"][1]
        assert each["rf_freq"] == pytest.approx(1e8 + 1000 + 50 * seconds, abs=3)
