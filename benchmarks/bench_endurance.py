"""Long runs, and the command on a huge recording.

The carrier tracker gets 1e9 samples and each other block 1e8, while another thread calls a setter
every 5 ms. The recording has 4.3 GB, and the command draws its plot too.
"""

import itertools
import os
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, kalmanfreq
from signals import orbits
from signals.carrier import carrier
from signals.dispersion import SOUNDING, sounding

from .memory import run_command

TAIL = 200_000


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def endure(block, x, count, setters, port=0):
    """The last outputs of `port` after `count` samples of `x` repeated, and the memory's growth."""
    graph = gr.top_block()
    source = (blocks.vector_source_c if np.iscomplexobj(x) else blocks.vector_source_f)(x, True)
    graph.connect(source, blocks.head(x.itemsize, count), block)
    size = block.output_signature().sizeof_stream_item
    for spare in range(port):
        graph.connect((block, spare), blocks.null_sink(size(spare)))
    sink = blocks.vector_sink_c() if size(port) == gr.sizeof_gr_complex else blocks.vector_sink_f()
    graph.connect((block, port), blocks.skiphead(size(port), count - TAIL), sink)

    runner, memory = threading.Thread(target=graph.run), []
    runner.start()
    for name, value in itertools.cycle(setters):
        getattr(block, f"set_{name}")(value)
        memory.append(resident_megabytes())
        time.sleep(0.005)
        if not runner.is_alive():
            break
    quarters = [np.median(part) for part in np.array_split(memory, 4)]
    return np.array(sink.data()), quarters[-1] - quarters[1]


def long_runs(report):
    rng = report.rngs(1)[0]
    # Whole cycles, so that the source repeats without a seam.
    x = carrier(np.full(400_000, 500.0), 100e3, 60, rng)
    real, readings = x.real.copy(), (5 + rng.standard_normal(400_000)).astype(np.float32)
    accels = [("max_accel", 100), ("max_accel", None)]

    def check(name, block, signal, count, setters, error, limit, unit, **options):
        tail, growth = endure(block, signal, count, setters, **options)
        report.figure(
            f"{name}, {count:.0e} samples: error at the end", error(tail), unit, at_most=limit
        )
        report.figure("  growth of memory", growth, "MB", at_most=2)

    def off_by(truth):
        return lambda tail: abs(tail.mean() - truth)

    setters = [
        *accels,
        ("search_range", 5e3),
        ("search_range", None),
        ("update_rate", 300),
        ("update_rate", None),
    ]
    tracker = kalmanfreq.carrier_tracker_cc(100e3)
    check(
        "carrier_tracker_cc",
        tracker,
        x,
        10**9,
        setters,
        lambda tail: abs(np.angle(tail.mean())),
        0.01,
        "rad",
    )
    tracker = kalmanfreq.multi_carrier_tracker_cc(100e3)
    pair = x + 0.3 * carrier(np.full(len(x), 7000.0), 100e3, 300, rng)
    setters += [("predicted", ([0, 1e4], [0, 1])), ("predicted", None)]
    check(
        "multi_carrier_tracker_cc", tracker, pair, 10**8, setters,
        lambda tail: abs(np.angle(tail.mean())), 0.01, "rad",
    )  # fmt: skip
    predictor = kalmanfreq.doppler_predictor_cc(
        100e3, orbits.tle(), orbits.SITE, 4e8, start=orbits.EPOCH
    )
    setters = [("carrier_freq", 1e8), ("orbit", orbits.tle()), ("carrier_freq", 4e8)]
    check(
        "doppler_predictor_cc",
        predictor,
        x,
        10**8,
        setters,
        lambda tail: abs(tail - x[-TAIL:]).max(),
        0,
        "",
    )
    setters = [("threshold", 6), ("threshold", None), ("r", 1), ("r", None)]
    check(
        "jump_filter_ff",
        kalmanfreq.jump_filter_ff(),
        readings,
        10**8,
        setters,
        off_by(5),
        0.05,
        "sigma",
    )
    for method in ("auto", "ekf"):
        tracker = kalmanfreq.tone_tracker_ff(100e3, method=method)
        check(
            f"tone_tracker_ff, {method}",
            tracker,
            real,
            10**8,
            [("q", 1e-16), ("search_range", 2e3), ("q", None), ("search_range", None)],
            off_by(500),
            0.05,
            "Hz",
        )
    for kind, signal in (
        (kalmanfreq.doppler_ekf_cf, x),
        (kalmanfreq.phase_kf_ff, np.angle(x)),
        (kalmanfreq.doppler_ekf_receiver, x),
        (kalmanfreq.phase_detector_kf, x),
    ):
        check(kind.__name__, kind(100e3, freq=500), signal, 10**8, accels, off_by(500), 0.05, "Hz")

    sound = sounding(np.full(200, 80.0), 10, rng)
    compensator = kalmanfreq.dispersion_compensator_cc(SOUNDING, 1e6)
    setters = [("walk", 0.02), ("walk", 0.01)]
    check(
        "dispersion_compensator_cc",
        compensator,
        sound,
        10**8,
        setters,
        off_by(80),
        0.05,
        "us/MHz",
        port=1,
    )
    channel, setters = kalmanfreq.dispersion_channel_cc(1e6), [("slope", 80), ("slope", -20)]
    check(
        "dispersion_channel_cc",
        channel,
        np.ones(1000, np.complex64),
        10**8,
        setters,
        off_by(1),
        1e-4,
        "",
    )


def huge_recording(report):
    piece = carrier(np.full(2_000_000, 123_450.0), 2e6, 50, report.rngs(1)[0]).tobytes()
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "huge.cf32").open("wb") as file:
            file.writelines([piece] * 270)
        command = "track huge.cf32 --samp-rate 2M -o t.csv --plot t.png"
        peak, _ = run_command(*command.split(), cwd=folder)
    name = "kalmanfreq track on 4.3 GB, with the plot"
    report.figure(name, peak, "MB", at_most=300, published=142)


def run(report):
    long_runs(report)
    huge_recording(report)
