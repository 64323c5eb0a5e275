"""Every tracker on real recordings, with no option but what a file needs to be read.

The references are model-labelled, from FFT peaks and running medians, and are not ground truth. The
recordings are other people's, and are not part of the project. Set `KALMANFREQ_DATA` to a folder
that holds them under the names in `benchmarks/bench_recordings.py` and `benchmarks/satellites.py`.
Tests and benchmarks skip those that are absent, and this page then keeps its figures.

| Recording | From, on GitHub |
|---|---|
| NOAA beacon, ARGOS burst | nebarnix/Project-Desert-Tortoise |
| WWV through the 2024 eclipse, CHU | g3zil/grapeDRF_doppler_model |
| Voyager 1 | daniestevez/jupyter_notebooks (Daniel Estévez) |
| DCF77 on a KiwiSDR | hcab14/TDoA |
| A remote control's pulses | jopohl/urh |
| A car on a Doppler radar | dylankuming, in the repository named below |
| Satellites in audio | daniestevez/satellite-recordings |
| Three tones by microphone | infinitesnow/EKFUKF |
| Mains | ghuawhu/ENF-WHU-Dataset (Guang Hua) |
| Observatories' clocks | ipta/pulsar-clock-corrections |
| A counter's log | jmfriedt/max2771_fx2lp |
| An OCXO, a GPS pulse | aewallin/allantools |

That repository is
Vehicle-Speed-Estimation-and-Classification-Using-a-Low-Cost-CW-Doppler-Radar-Module.
"""

from functools import partial

import numpy as np
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._io.log import read_log
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import fftconvolve, hilbert, spectrogram, welch

from .measures import load, rms

RADAR_STARTS = 20
# Over 120 starts, 74 % were right. The mean of 20 is this low about once in 1000 draws.
LEAST_RADAR_HITS = 52


def noaa(report, path):
    track = kalmanfreq.track_carrier(*load(path))
    error = (track.freq + 3470.3 + 6.60 * track.time)[track.time > 0.5]
    report.figure("NOAA: from its line", rms(error), "Hz RMS", at_most=1, published=0.071)


def argos(report, path):
    track = kalmanfreq.track_carrier(*load(path))
    burst = (track.time >= 1.38) & (track.time <= 1.44)
    report.figure(
        "ARGOS: furthest from -303 Hz",
        abs(track.freq[burst] + 303).max(),
        "Hz",
        at_most=5,
        published=0.15,
    )


def remote_control(report, path):
    x, _ = load(path, samp_rate=1e6)
    track = kalmanfreq.track_carrier(x, 1e6)
    freq = track.freq[track.locked & (track.time > 0.05)]
    power = np.interp(track.time, np.arange(len(x)) / 1e6, uniform_filter1d(abs(x) ** 2, 1000))
    locked = track.locked[(power > 0.1 * power.max()) & (track.time > 0.05)].mean()
    report.figure("remote control: locked during its pulses", 100 * locked, "%", at_least=90)
    report.figure("  median, from 6835 Hz", abs(np.median(freq) - 6835), "Hz", at_most=100)
    report.figure(
        "  rows over 500 Hz from that", 100 * np.mean(abs(freq - 6835) > 500), "%", at_most=2
    )


def radar(report, path):
    """Whether the echo is followed depends on where the recording starts, so this is a rate."""
    x, samp_rate = load(path)
    starts = report.rngs(1)[0].integers(2000, size=RADAR_STARTS)
    for title, area in (("no range", {}), ("a range", {"freq": 1100, "search_range": 900})):
        hits = []
        for start in starts:
            track = kalmanfreq.track_carrier(x[start:], samp_rate, **area)
            # The echo is 200 Hz wide at 5.5 s, and a line by 7 s.
            for time, freq, most in ((5.5, 1637, 100), (7, 1733, 15), (9, 1782, 15)):
                near = track.locked & (abs(track.time + start / samp_rate - time) < 0.25)
                hits.append(near.any() and abs(np.median(track.freq[near]) - freq) <= most)
        name = f"radar, {title}: right at 5.5, 7 and 9 s, from {RADAR_STARTS} starts"
        report.figure(name, 100 * np.mean(hits), "%", at_least=LEAST_RADAR_HITS)


def eclipse(report, path):
    x, samp_rate = load(path)
    bins, times, power = spectrogram(x, samp_rate, "hann", 512, 384, 2048, False, False)
    ridge = partial(np.interp, xp=times, fp=median_filter(bins[power.argmax(axis=0)], 31))

    def strays(track):
        is_off = abs(track.freq - ridge(track.time)) > 0.3
        is_off[: is_off.argmin()] = False  # a track may come to the ridge where the modes merge
        return 100 * np.average(is_off, weights=np.gradient(track.time) * track.locked)

    track = kalmanfreq.track_carrier(x, samp_rate)
    for time, freq in ((17010, -0.57), (20250, 0.50)):
        error = np.median(track.freq[abs(track.time - time) < 30]) - freq
        report.figure(
            f"eclipse: from {freq} Hz at {time} s", abs(error), "Hz", at_most=0.15, published=0.03
        )
    report.figure(
        "  locked",
        100 * np.average(track.locked, weights=np.gradient(track.time)),
        "%",
        at_least=98,
    )
    report.figure("  more than 0.3 Hz from the spectrum's ridge", strays(track), "%", at_most=0.2)
    report.figure("  jumps", np.sum(track.events["kind"] == "freq_jump"), at_most=3)

    tracks = kalmanfreq.track_carriers(x, samp_rate)
    firsts = []
    for time, freq in ((2000, 0.89), (12300, 0.59), (23000, 1.07)):
        near = [(t, t.freq[t.locked & (abs(t.time - time) < 30)]) for t in tracks]
        found = [(t, np.median(freqs)) for t, freqs in near if len(freqs)]
        error = min(abs(own - freq) for _, own in found)
        report.figure(
            f"  the second mode, from {freq} Hz at {time} s",
            error,
            "Hz",
            at_most=0.1,
            published=0.03,
        )
        firsts.append(min(found, key=lambda pair: abs(pair[1] - ridge(time)))[0])
    worst = max(map(strays, firsts))
    report.figure(
        "  the first mode's tracks, more than 0.3 Hz from the ridge", worst, "%", at_most=0.3
    )
    report.figure("  tracks in all", len(tracks))


def from_spectral_peaks(x, samp_rate, track, seconds):
    """The track's median less the spectrum's peak, in each stretch that is mostly locked."""
    size = int(seconds * samp_rate)
    stretches = x[: len(x) // size * size].reshape(-1, size) * np.hanning(size)
    peaks = np.fft.fftfreq(16 * size, 1 / samp_rate)[
        abs(np.fft.fft(stretches, 16 * size)).argmax(1)
    ]
    own = (track.time // seconds == k for k in range(len(peaks)))
    return np.array([
        np.median(track.freq[rows & track.locked]) - peak
        for rows, peak in zip(own, peaks, strict=True)
        if track.locked[rows].mean() > 0.5
    ])  # fmt: skip


def voyager(report, path):
    x, samp_rate = load(path, samp_rate=10)
    track = kalmanfreq.track_carrier(x, samp_rate)
    report.figure("Voyager 1: locked", 100 * track.locked.mean(), "%", at_least=90)
    errors = from_spectral_peaks(x, samp_rate, track, 20)
    report.figure(
        "  from the spectrum's peak, each 20 s", 1e3 * rms(errors), "mHz RMS", published=0.44
    )


def chu(report, path):
    x, samp_rate = load(path, channel=5)
    errors = from_spectral_peaks(x, samp_rate, kalmanfreq.track_carrier(x, samp_rate), 60)
    name = "CHU: from the spectrum's peak, median of each minute"
    report.figure(name, np.median(abs(errors)), "Hz", published=0.032)


def dcf77(report, path):
    track = kalmanfreq.track_carrier(*load(path))
    late = track.time > 1
    error = rms(track.freq[late])
    report.figure(
        f"DCF77, {path.name}: error after 1 s",
        error,
        "Hz RMS",
        at_most=0.5,
        published=0.052 if "excerpt" in path.name else 0.022,
    )
    report.figure("  locked", 100 * track.locked[late].mean(), "%", at_least=99)
    report.figure("  freq_std over that error", rms(track.freq_std[late]) / error, at_least=0.5)


def bpsk_audio(report, path):
    """The reference is the line in the square of the analytic signal, each tenth of a second."""
    x, samp_rate = load(path)
    track = kalmanfreq.track_carrier(x, samp_rate, modulation="bpsk")
    size = int(samp_rate / 10)
    squares = (hilbert(x) ** 2)[: len(x) // size * size].reshape(-1, size)
    power = abs(np.fft.fft(squares, 8 * size)) ** 2
    peaks = power.argmax(axis=1)
    beside = np.take_along_axis(power, (peaks[:, None] + np.arange(-400, 400)) % (8 * size), 1)
    has_line = power.max(axis=1) > 100 * np.median(beside, axis=1)
    middles = np.searchsorted(track.time, (np.flatnonzero(has_line) + 0.5) / 10)
    locked = track.locked[middles]
    errors = abs(track.freq[middles] - peaks[has_line] * samp_rate / (16 * size))
    name = f"{path.name}: locked, of {has_line.sum()} tenths with a line"
    report.figure(name, 100 * locked.mean(), "%", at_least=50 if has_line.sum() < 5 else 85)
    report.figure(
        "  furthest from that line", errors[locked].max(), "Hz", at_most=15, published=6.2
    )
    strays = abs(
        track.freq[track.locked]
        - np.interp(
            track.time[track.locked], track.time[middles[locked]], track.freq[middles[locked]]
        )
    )
    report.figure("  furthest of all locked rows from those", strays.max(), "Hz", at_most=50)


def microphone(report, path):
    x, samp_rate = load(path)
    error = kalmanfreq.track_tone(x, samp_rate).freq[int(samp_rate / 4) :] - int(path.stem[:-2])
    report.figure(
        f"microphone, {path.stem}: error after 0.25 s",
        rms(error),
        "Hz RMS",
        at_most=0.05,
        published=0.014,
    )


def mains(report, path):
    x, samp_rate = load(path)
    second = int(samp_rate)
    mixed = x * np.exp(-2j * np.pi * 50 * np.arange(len(x)) / second)
    phase = np.unwrap(np.angle(fftconvolve(mixed, np.hanning(second // 5 + 1), "same")))
    slopes = 50 + np.diff(phase[::second]) / (2 * np.pi)
    means = (
        kalmanfreq.track_tone(x, second).freq[: len(slopes) * second].reshape(-1, second).mean(1)
    )
    report.figure(
        "mains: from the phase's slope",
        1e3 * rms((means - slopes)[1:-1]),
        "mHz RMS",
        at_most=2,
        published=0.25,
    )
    freqs, density = welch(x, samp_rate, "blackmanharris", 4096)
    offset = abs(freqs - 50)
    cn0 = 10 * np.log10(density[offset < 1].sum() * freqs[1] / np.median(density))
    error = np.median(kalmanfreq.track_carrier(x, samp_rate).cn0) - cn0
    report.figure(
        f"  the carrier tracker's C/N0, from the spectrum's {cn0:.1f}", abs(error), "dB", at_most=2
    )


def maser(report, path):
    log = read_log(str(path))
    days = log.times.values
    found = days[
        kalmanfreq.find_jumps(log.readings, time=86400 * days, kind="phase").jumps["index"]
    ]
    misses = [abs(found - day).min() for day in (56562, 56875, 57216)]
    report.figure("srt2gps: furthest of the three jumps", max(misses), "days", at_most=4)
    report.figure("  jumps before MJD 57460", np.sum(found < 57460), at_most=8)


def counter(report, path):
    found = kalmanfreq.find_jumps(read_log(str(path)).readings).jumps["index"]
    misses = [abs(found - index).min() for index in (63, 780, 2667, 4150)]
    report.figure("counter: furthest of the four steps", max(misses), "readings", at_most=2)
    report.figure("  jumps in all", len(found))


def ocxo(report, path):
    report.figure(
        "OCXO: jumps", len(kalmanfreq.find_jumps(read_log(str(path)).readings).jumps), at_most=5
    )


def gps_pulse(report, path):
    found = kalmanfreq.find_jumps(read_log(str(path)).readings, kind="phase")
    report.figure(
        "GPS pulse: jumps and steps", len(found.jumps) + len(found.phase_steps), at_most=0
    )


def lone_outlier(report, path):
    log = read_log(str(path))
    found = kalmanfreq.find_jumps(log.readings, time=log.times.values, kind="phase").outliers
    miss = abs(found["size"][found["index"] == np.argmax(log.readings)].sum() - log.readings.max())
    report.figure("gbt2gps: error in the size of its outlier", miss, "s", at_most=1e-6)


RECORDINGS = {
    "carrier/noaa_poes_5sec_clip.wav": noaa,
    "carrier/SDRSharp_20210131_083845Z_401606000Hz_IQ.wav": argos,
    "carrier/grape_W2NAF_WWV20_eclipse.sigmf-meta": eclipse,
    "carrier/voyager1_carrier_0011.c64": voyager,
    "carrier/remote_control.cs8": remote_control,
    "carrier/radar_car.wav": radar,
    "formats/digital_rf/ch0": chu,
    "carrier/20171127T104156Z_77500_HB9RYZ_iq.wav": dcf77,
    "carrier/dcf77_excerpt.wav": dcf77,
    **dict.fromkeys(
        (
            f"bpsk/{name}.wav"
            for name in ("gr01_burst_end", "il01_excerpt", "itasat1", "picsat_9k6", "pwsat2")
        ),
        bpsk_audio,
    ),
    "tone/440hz.wav": microphone,
    "tone/880hz.wav": microphone,
    "tone/1760hz.wav": microphone,
    "tone/mains_016.wav": mains,
    "clock/srt2gps.clk": maser,
    "clock/240817frequence": counter,
    "clock/ocxo_frequency.txt": ocxo,
    "clock/gps_1pps_excerpt.txt.gz": gps_pulse,
    "clock/gbt2gps_excerpt.clk": lone_outlier,
}


def run(report):
    for name, measure in RECORDINGS.items():
        if path := report.recording(name):
            measure(report, path)
