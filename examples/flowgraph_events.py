"""Runs the carrier tracker in a flowgraph, and reads its events."""

import numpy as np
import pmt
from gnuradio import blocks, gr, kalmanfreq

samp_rate = 48e3
signal = np.exp(2j * np.pi * np.cumsum(np.repeat([1000, 4000], 48_000)) / samp_rate)
noise = 0.5 * np.random.default_rng(0).standard_normal(2 * len(signal)).view(complex)

graph = gr.top_block()
tracker, events = kalmanfreq.carrier_tracker_cc(samp_rate), blocks.message_debug()
graph.connect(
    blocks.vector_source_c(signal + noise), tracker, blocks.null_sink(gr.sizeof_gr_complex)
)
graph.msg_connect(tracker, "events", events, "store")
graph.run()

for number in range(events.num_messages()):
    event = pmt.to_python(events.get_message(number))
    state = "coasting" if event.get("coasting") else "locked" if event["locked"] else "unlocked"
    print(f"{event['time']:.3f} s: {event['event']} at {event['freq']:.0f} Hz, now {state}")
