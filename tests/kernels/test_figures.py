"""The manual's figures of accuracy.

FIGURES are held to what the product must do, on other seeds and with fewer runs. HEADLINES are held
to what the manual says it does, on the benchmark's own signals.
"""

import re
from functools import partial

import pytest
from signals.carrier import leo_pass
from signals.data_scenes import data_scene
from signals.scenes import scene

from benchmarks import (
    bench_bursts,
    bench_carrier,
    bench_carriers,
    bench_channels,
    bench_data,
    bench_deep,
    bench_dispersion,
    bench_doppler,
    bench_fsk,
    bench_jumps,
    bench_psk,
    bench_recordings,
    bench_scenes,
    bench_showcase,
    bench_threshold,
    bench_tone,
    satellites,
)
from benchmarks.measures import load

FIGURES = {
    "leo": bench_carrier.leo,
    "dynamics": bench_carrier.dynamics,
    "steady": bench_carrier.steady,
    "disturbances": partial(bench_carrier.disturbances, noise_minutes=2),
    **{name: partial(bench_channels.channel, name=name) for name in bench_channels.TARGETS},
    # Of 60 scenes that each pass 96 times in 100, more than 6 fail once in 100 draws.
    "scenes": partial(bench_scenes.scenes, count=60, least_passed=90, most_wrong=1),
    **{
        name: partial(bench_scenes.reported_case, name=name, runs=3)
        for name in bench_scenes.MOST_WRONG
    },
    "beacons": partial(bench_scenes.beacons, count=6),
    # Of 40 scenes that each pass 93 times in 100, more than 7 fail once in 100 draws.
    **{
        f"auto, {draw.__name__}": partial(
            bench_data.scenes, draw=draw, count=40, least_passed=82, most_wrong=2
        )
        for draw in (scene, data_scene)
    },
    **{name: partial(bench_data.reported_case, name=name, runs=2) for name in bench_data.CASES},
    # Of 20 scenes that each pass 97 times in 100, more than 4 fail once in 3000 draws.
    "burst scenes": partial(bench_bursts.scenes, count=20, least_passed=80, shares=(1,)),
    "qpsk bursts": partial(bench_bursts.qpsk, runs=1, with_peer=False, lookaheads=(0.0625,)),
    "live bursts": partial(bench_bursts.live, runs=8),
    "lnb_beacon": partial(bench_data.lnb_phase, runs=3),
    "auto against told": partial(bench_data.against_told, runs=3),
    "auto on noise": partial(bench_data.noise, runs=2, minutes=2),
    "coloured_noise": bench_channels.coloured_noise,
    "third_order_pll": partial(bench_channels.against_third_order_pll, runs=1),
    "cn0": bench_channels.cn0,
    "combs": partial(bench_carriers.combs, runs=2),
    "deep_pass": partial(bench_deep.passes, heights=[400], runs=1),
    "deep_predicted": partial(bench_deep.predicted, runs=1, max_accel=0.3, search_range=1500),
    "deep_morse": partial(bench_deep.morse, runs=1, cn0=25),
    "psk": bench_psk.simulated,
    "symbol_errors": partial(
        bench_psk.against_costas, cases=bench_psk.ROUGH[2:], runs=1, seconds=15
    ),
    "seeded_bursts": partial(bench_psk.seeded_bursts, count=60),
    "oversampled": partial(bench_psk.oversampled, runs=2),
    "fsk": partial(bench_fsk.packets, runs=8),
    "table_1": partial(bench_jumps.table, runs=600),
    "jumps": partial(bench_jumps.automatic, nominal=1e7, noise=1e-3, runs=2000, millions=2),
    "drifts": partial(bench_jumps.drifts, runs=1500, slopes=[0.01]),
    "instruments": partial(bench_jumps.instruments, runs=5),
    "hard_tones": partial(bench_tone.hard_tones, runs=8, noises=1),
    "two_paths": partial(
        bench_dispersion.second_path, runs=8, cases=bench_dispersion.TWO_PATHS[::3]
    ),
    "tone_papers": partial(bench_tone.papers, runs=20),
    "tone_auto": partial(bench_tone.automatic, runs=30),
    "doppler": partial(bench_doppler.figures, runs=2),
    "dispersion": partial(bench_dispersion.automatic, runs=3),
}

# These are the README's figures, and the main ones of each page. A median or a share takes all of
# the benchmark's runs. A worst case takes its first few, whose worst can only be better. So a miss
# here is a miss of the benchmark, and not bad luck.
HEADLINES = {
    "README: picture": bench_showcase.measure,
    "README: pass": partial(bench_channels.against_third_order_pll, paths=[leo_pass], levels=[35]),
    "README: manoeuvres, told": partial(bench_threshold.holds_at_threshold, name="told"),
    "README: manoeuvres, untold": partial(bench_threshold.holds_at_threshold, name="untold"),
    "README: tumbling": partial(bench_channels.channel, name="tumbling"),
    "README: deep": partial(bench_deep.passes, heights=[400], runs=1),
    "carrier: morse": partial(bench_channels.channel, name="morse"),
    "carrier: leo": bench_carrier.leo,
    "carrier: dynamics": bench_carrier.dynamics,
    "carrier: steady": bench_carrier.steady,
    "carriers": partial(bench_carriers.combs, runs=1),
    "data: psk": partial(bench_psk.simulated, runs=4),
    "data: fsk": partial(bench_fsk.packets, runs=4),
    "jumps": bench_jumps.instruments,
    "tone": partial(bench_tone.hard_tones, noises=1),
    "doppler": partial(bench_doppler.figures, runs=2),
    "dispersion": partial(bench_dispersion.automatic, runs=3),
}


# The benchmark's targets lie close to the product's figures, which a few runs estimate roughly.
@pytest.mark.rate(0.45, draws=12, case="auto against told|lnb_beacon")
@pytest.mark.rate(0.7, draws=6, case=r"\[fsk\]")
@pytest.mark.rate(0.85, draws=4, case=r"data_scene|combs|dynamics|echoed_qpsk|\[scenes|two_paths")
@pytest.mark.rate(0.85, draws=4, case="symbol_errors")
@pytest.mark.rate(0.9, draws=4, case="live bursts")
@pytest.mark.parametrize("name", FIGURES)
def test_simulated(name, report, monkeypatch):
    monkeypatch.setattr(bench_carrier, "RUNS", 3)
    monkeypatch.setattr(bench_channels, "RUNS", 5)
    monkeypatch.setattr(bench_channels, "WITH_LOOPS", ())
    FIGURES[name](report)
    assert report.passed


@pytest.mark.parametrize("name", HEADLINES)
def test_headline(name, published_report, monkeypatch):
    monkeypatch.setattr(bench_carrier, "RUNS", 3)
    monkeypatch.setattr(bench_channels, "WITH_LOOPS", ())
    HEADLINES[name](published_report)
    assert published_report.passed


@pytest.mark.parametrize("name", bench_recordings.RECORDINGS)
def test_recorded(name, published_report, recording):
    bench_recordings.RECORDINGS[name](published_report, recording(name))
    assert published_report.passed


@pytest.mark.rate(0.75, draws=20, case="remote_control|dcf77_excerpt")
@pytest.mark.rate(0.99, draws=4)
@pytest.mark.parametrize(
    "name",
    [
        name
        for name in bench_recordings.RECORDINGS
        if name.startswith(("carrier", "bpsk")) and not re.search("radar|eclipse", name)
    ],
)
def test_recorded_from_a_later_start(name, report, rng, recording, monkeypatch):
    """The radar's figure is a rate already, and the eclipse takes too long."""

    def load_later(path, **options):
        x, samp_rate = load(path, **options)
        return x[rng.integers(1, min(len(x) // 100, 200)) :], samp_rate

    monkeypatch.setattr(bench_recordings, "load", load_later)
    bench_recordings.RECORDINGS[name](report, recording(name))
    assert report.passed


@pytest.mark.parametrize("name", satellites.RECORDINGS)
def test_gr_satellites_decodes_as_many_frames_as_with_its_costas_loop(name, recording):
    audio, _ = load(recording(name))
    if not satellites.is_installed():
        pytest.skip("gr-satellites is not installed")
    ours, stock = satellites.count_frames(name, audio, [None, satellites.STOCK_BANDWIDTH])
    # Its own count varies by a frame, or a few per cent, between runs.
    assert ours >= max(0.9 * stock - 1, 1)
