"""Hier blocks from IF to Doppler: mixer, filter, estimator and delay correction."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr
from gnuradio.filter import freq_xlating_fir_filter_ccc, freq_xlating_fir_filter_fcc

from .._front_end import FrontEnd
from .._native.doppler import doppler_ekf_cf, phase_kf_ff
from .command_port import CommandPort
from .delay_correction import fir_delay_correction


class _Receiver(gr.hier_block2):
    def __init__(
        self,
        front_end: FrontEnd,
        freq: float,
        rate: float,
        correct_delay: bool,
        make_chain: Callable[[float, float], list[Any]],
    ) -> None:
        """`make_chain(samp_rate, freq)` gives the blocks after the filter, the estimator last."""
        size = gr.sizeof_float if front_end.real_input else gr.sizeof_gr_complex
        outputs = gr.io_signature(4, 4, gr.sizeof_float)
        super().__init__(type(self).__name__, gr.io_signature(1, 1, size), outputs)
        chain = make_chain(front_end.output_rate, front_end.starting_freq(freq, rate))
        self._front_end, self._freq, self._estimator = front_end, freq, chain[-1]
        self._lock = threading.Lock()

        kind = freq_xlating_fir_filter_fcc if front_end.real_input else freq_xlating_fir_filter_ccc
        # Frequencies are given to it in cycles a sample, since its sample rate cannot be changed.
        centre = front_end.center_freq / front_end.samp_rate
        self._filter = kind(front_end.decimation, front_end.taps().tolist(), centre, 1.0)
        self._correction = fir_delay_correction(front_end.samp_rate)
        self.set_correct_delay(correct_delay)

        self.connect(self, self._filter, *chain)
        for port in range(4):
            self.connect((self._estimator, port), (self._correction, port), (self, port))
        for name in ("events", "status"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._estimator, name, self, name)
        self._commands = CommandPort(self)

    def _change_front_end(self, **changes: Any) -> None:
        with self._lock:
            old, new = self._front_end, replace(self._front_end, **changes)
            if new == old:
                return
            self._estimator.set_samp_rate(new.output_rate)
            self._front_end = new
            self._filter.set_taps(new.taps().tolist())
            self._filter.set_center_freq(new.center_freq / new.samp_rate)
            if new.center_freq != old.center_freq:
                moved = self._estimator.frequency() - (new.center_freq - old.center_freq)
                self._estimator.set_freq(moved if abs(moved) < new.output_rate / 2 else 0.0)
        self.set_correct_delay(self._corrects)

    def set_samp_rate(self, samp_rate: float) -> None:
        self._change_front_end(samp_rate=samp_rate)

    def set_center_freq(self, center_freq: float) -> None:
        """Retunes the mixer. The estimate moves with it."""
        self._change_front_end(center_freq=center_freq)

    def set_fir_order(self, fir_order: int) -> None:
        self._change_front_end(fir_order=fir_order)

    def set_correct_delay(self, correct_delay: bool) -> None:
        if correct_delay not in (True, False):
            raise ValueError(f"correct_delay is {correct_delay!r}, but must be true or false")
        with self._lock:
            self._corrects = correct_delay
            self._correction.set_samp_rate(self._front_end.samp_rate)
            self._correction.set_fir_order(self._front_end.fir_order if correct_delay else 0)

    def set_freq(self, freq: float) -> None:
        """A new value replaces the estimate of the frequency."""
        if freq != self._freq:
            self._estimator.set_freq(freq)
            self._freq = freq

    def set_rate(self, rate: float) -> None:
        """A new value replaces the estimate of the rate."""
        self._estimator.set_rate(rate)

    def set_max_accel(self, max_accel: float | None) -> None:
        self._estimator.set_max_accel(max_accel)

    def set_noise(self, noise: float | None) -> None:
        self._estimator.set_noise(noise)

    def reset(self) -> None:
        self._estimator.reset()

    def locked(self) -> bool:
        return bool(self._estimator.locked())


class phase_detector_kf(_Receiver):
    """Estimates Doppler from IF with a mixer, a FIR filter, an arctangent and phase_kf_ff.

    Outputs: frequency (Hz from `center_freq`), rate, acceleration and wrapped phase, at `samp_rate`
    over `decimation`; any may be left open. Message ports: cmd, events, status.

    The input is float if `real_input`, and otherwise complex. `noise`, `period` and `wrap` are
    those of phase_kf_ff, and the other parameters those of track_doppler.
    """

    def __init__(
        self,
        samp_rate: float,
        center_freq: float = 0.0,
        decimation: int = 1,
        fir_order: int = 50,
        freq: float = 0.0,
        rate: float = 0.0,
        max_accel: float | None = None,
        correct_delay: bool = True,
        real_input: bool = False,
        noise: float | None = None,
        period: float = 2 * math.pi,
        wrap: bool = True,
    ) -> None:
        def chain(output_rate: float, start: float) -> list[Any]:
            estimator = phase_kf_ff(output_rate, start, rate, max_accel, noise, period, wrap)
            return [blocks.complex_to_arg(), estimator]

        front_end = FrontEnd(samp_rate, center_freq, decimation, fir_order, real_input)
        super().__init__(front_end, freq, rate, correct_delay, chain)

    def set_period(self, period: float) -> None:
        self._estimator.set_period(period)

    def set_wrap(self, wrap: bool) -> None:
        self._estimator.set_wrap(wrap)


class doppler_ekf_receiver(_Receiver):
    """Estimates Doppler from IF with a mixer, a FIR filter and doppler_ekf_cf.

    Outputs: frequency (Hz from `center_freq`), rate, acceleration and wrapped phase, at `samp_rate`
    over `decimation`; any may be left open. Message ports: cmd, events, status.

    The input is float if `real_input`, and otherwise complex. `noise`, `amplitude` and
    `in_phase_only` are those of doppler_ekf_cf, and so of the filtered signal; the other parameters
    are those of track_doppler.
    """

    def __init__(
        self,
        samp_rate: float,
        center_freq: float = 0.0,
        decimation: int = 1,
        fir_order: int = 50,
        freq: float = 0.0,
        rate: float = 0.0,
        max_accel: float | None = None,
        correct_delay: bool = True,
        real_input: bool = False,
        noise: float | None = None,
        amplitude: float | None = None,
        in_phase_only: bool = False,
    ) -> None:
        def chain(output_rate: float, start: float) -> list[Any]:
            known = (max_accel, noise, amplitude, in_phase_only)
            return [doppler_ekf_cf(output_rate, start, rate, *known)]

        front_end = FrontEnd(samp_rate, center_freq, decimation, fir_order, real_input)
        super().__init__(front_end, freq, rate, correct_delay, chain)

    def set_amplitude(self, amplitude: float | None) -> None:
        self._estimator.set_amplitude(amplitude)

    def set_in_phase_only(self, in_phase_only: bool) -> None:
        self._estimator.set_in_phase_only(in_phase_only)
