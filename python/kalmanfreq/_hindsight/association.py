"""Groups stretches into signals, and ranks those as a person would who reads the waterfall."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._native.carrier import main_kind
from .._tracks.rows import CARRIER, MODULATIONS
from .._util.arrays import Floats
from .stretches import Stretch

_SIGMAS = 4.0  # Two frequencies agree within this many standard deviations.
_REACH = 2.0  # A stretch's rate holds for this many times its own length beyond it.
_RECALLED = 3  # A stretch is compared with this many of the last ones of each signal.
_COMPARED = 5  # Stretches that overlap are compared at this many times.
# What is this many dB below a signal is no part of it. A line that low is a spur, unless it was
# seen to come and go. The kernel's selector has the same bound.
FAR_BELOW_DB = 13.0
# A bare line this many dB below is a spur in any case, as for the kernel's burst detector.
SKIRTS_DB = 20.0
_STILL_SHARE = 1e-4  # A spur stays within this share of the sample rate.
_BRIEF_SHARE = 0.1  # A stretch with less than this share of the longest may be a stray.
# A carrier that has lasted so many seconds is surveyed again if this share was taken for data.
_LASTING, _MISREAD_SHARE = 0.5, 0.003
_ALIKE_SHARE = 0.5  # Two measurements of one width are within this ratio.


@dataclass(eq=False)
class Signal:
    stretches: list[Stretch] = field(default_factory=list)
    level: float = 0.0  # dB, from a reference that all signals of the recording share

    @property
    def seconds(self) -> float:
        return sum(each.seconds for each in self.stretches)

    @property
    def modulation(self) -> int:
        kinds, seconds = zip(*((s.modulation, s.seconds) for s in self.stretches), strict=True)
        return main_kind(np.bincount(kinds, seconds, len(MODULATIONS)))

    @cached_property
    def usual_freq(self) -> float:
        freqs, seconds = zip(*((s.freq, s.seconds) for s in self.stretches), strict=True)
        return float(np.average(freqs, weights=seconds))

    @cached_property
    def scatter(self) -> float:
        """Returns the Hz RMS by which its stretches lie and move about `usual_freq`."""
        squares = (
            s.seconds * ((s.freq - self.usual_freq) ** 2 + (s.rate * s.seconds) ** 2 / 12)
            for s in self.stretches
        )
        return float(np.sqrt(sum(squares) / self.seconds))

    @property
    def deflection(self) -> float:
        """Returns the dB by which it shows in a waterfall: power times the root of time."""
        return self.level + 5 * np.log10(self.seconds)

    @property
    def is_standing(self) -> bool:
        """Whether it was not mostly seen to come and go."""
        bursts = sum(s.seconds for s in self.stretches if s.has_onset and s.has_stopped)
        return 2 * bursts < self.seconds


def agree(a: Stretch, b: Stretch, resolution: float) -> bool:
    """Returns whether two stretches are on one course. Lines are one within `resolution` Hz."""
    a, b = sorted((a, b), key=lambda each: each.start)
    slack = max(resolution, a.bandwidth / 2, b.bandwidth / 2)
    slack += _SIGMAS * min(a.freq_std, b.freq_std)
    if (pause := b.start - a.end) >= 0:
        drift = max(abs(each.rate) * min(pause, _REACH * each.seconds) for each in (a, b))
        return abs(b.first_freq - a.last_freq) <= slack + drift
    if max(a.lowest, b.lowest) - min(a.highest, b.highest) > slack:
        return False
    times = np.linspace(b.start, min(a.end, b.end), _COMPARED)
    return bool(np.median([abs(a.row_at(t)["freq"] - b.row_at(t)["freq"]) for t in times]) <= slack)


def _are_alike(a: Stretch, b: Stretch) -> bool:
    """Returns whether both are lines, or bands of about one width."""
    return min(a.bandwidth, b.bandwidth) >= _ALIKE_SHARE * max(a.bandwidth, b.bandwidth)


def levels(cn0: Floats, power: Floats) -> Floats:
    """Returns the mean of each power and its C/N0, in dB. A power of 0 is unknown.

    An AGC raises the power of a spur in a pause, and a stop band raises its C/N0, but not both.
    """
    noise = 10 * np.log10(np.where(power > 0, power, np.nan)) - cn0
    usual = np.nanmedian(noise) if power.any() else 0.0
    return cn0 + np.where(power > 0, noise - usual, 0) / 2


def associate(stretches: list[Stretch], resolution: float) -> list[Signal]:
    """Returns the signals of `stretches`, which are in order of time. The main one comes first."""
    signals: list[Signal] = []
    cn0, power = np.reshape([(each.cn0, each.power) for each in stretches], (-1, 2)).T
    for own, level in zip(stretches, levels(cn0, power), strict=True):
        pairs = [
            (abs(last.last_freq - own.first_freq), index)
            for index, each in enumerate(signals)
            if each.stretches[-1].end <= own.start
            for last in each.stretches[-_RECALLED:]
            if (
                agree(last, own, resolution)
                if abs(each.level - level) < FAR_BELOW_DB
                else _are_alike(last, own) and agree(last, own, 0.0)
            )
        ]
        if not pairs:
            signals.append(Signal())
        signal = signals[min(pairs)[1] if pairs else -1]
        signal.stretches.append(own)
        signal.level += (level - signal.level) * own.seconds / signal.seconds
    return sorted(signals, key=lambda each: -each.deflection)


def is_misread_carrier(signals: list[Signal], resolution: float) -> bool:
    """Returns whether the main signal is a carrier, of which some part was taken for data.

    A carrier that sweeps or hops fills a band for a while, and only all of it shows what it is.
    """
    if not signals:
        return False
    main = signals[0].stretches
    low, high = min(s.lowest for s in main), max(s.highest for s in main)
    near = [
        s
        for signal in signals
        if signal.level > signals[0].level - FAR_BELOW_DB
        for s in signal.stretches
        if low - s.bandwidth - resolution < s.highest and s.lowest < high + s.bandwidth + resolution
    ]
    seconds, as_carrier, as_data = np.sum(
        [(s.seconds, s.seconds * (s.modulation == CARRIER), s.data_seconds) for s in near], axis=0
    )
    return bool(as_carrier > max(_LASTING, seconds / 2) and as_data > _MISREAD_SHARE * seconds)


def without_spurs(signals: list[Signal], samp_rate: float, resolution: float) -> list[Signal]:
    """Leaves out what a lone output should not show in the pauses of the first of `signals`."""

    def is_spur(own: Signal) -> bool:
        below = signals[0].level - own.level
        apart = abs(own.stretches[0].freq - signals[0].stretches[0].freq)
        if apart < resolution and signals[0].modulation == CARRIER:
            return False  # It is the main signal itself, as a beacon is between its meteor echoes.
        is_bare = own.modulation == CARRIER and not any(each.baud for each in own.stretches)
        longest = max(own.stretches, key=lambda each: each.seconds)
        lasting = [each for each in own.stretches if each.seconds >= _BRIEF_SHARE * longest.seconds]
        freqs, freq_std = np.transpose([(each.freq, each.freq_std) for each in lasting])
        moved = max(np.ptp(freqs), abs(longest.rate) * longest.seconds)
        if moved > _STILL_SHARE * samp_rate + _SIGMAS * freq_std.max() + longest.bandwidth:
            return False
        return below > FAR_BELOW_DB and (own.is_standing or (is_bare and below > SKIRTS_DB))

    return [each for each in signals if not is_spur(each)]
