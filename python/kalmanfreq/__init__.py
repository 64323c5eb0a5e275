"""Frequency tracking with Kalman filters, for GNU Radio.

The names here and in `kalmanfreq.evaluation` are the public interface. Start with
`track_signal` for an array or a file, or `carrier_tracker_cc` for a flowgraph.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.4.0"

_NAMES = {
    "_carrier": ("CarrierTrack", "track_carrier", "track_carriers", "track_signal"),
    "_signals": ("Signals", "find_signals"),
    "_blocks.delay_correction": ("fir_delay_correction",),
    "_dispersion": ("DispersionTrack", "m_sequence", "track_dispersion"),
    "_doppler": ("DopplerTrack", "track_doppler"),
    "_io.opening": ("Recording", "open_recording"),
    "_jumps": ("Jumps", "find_jumps"),
    "_native.carrier": ("beacon_lock_cc", "carrier_tracker_cc", "multi_carrier_tracker_cc"),
    "_native.dispersion": ("dispersion_channel_cc", "dispersion_compensator_cc"),
    "_native.doppler": ("doppler_ekf_cf", "phase_kf_ff"),
    "_native.jumps": ("jump_filter_bandwidth", "jump_filter_ff"),
    "_native.tone": ("tone_tracker_ff",),
    "_blocks.receivers": ("doppler_ekf_receiver", "phase_detector_kf"),
    "_identify": ("Candidates", "identify"),
    "_orbit_fit": ("OrbitFit", "fit_orbit"),
    "_means": ("Means",),
    "_orbit": ("predict_doppler",),
    "_blocks.doppler_predictor": ("doppler_predictor_cc",),
    "_blocks.afc": ("afc",),
    "_blocks.recording_source": ("recording_source_c",),
    "_blocks.track_sink": ("track_sink",),
    "_blocks.tracker_display": ("tracker_display",),
    "_blocks.tracker_waterfall": ("tracker_waterfall",),
    "_tone": ("ToneTrack", "track_tone"),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from . import evaluation as evaluation
    from ._blocks.afc import afc as afc
    from ._blocks.delay_correction import fir_delay_correction as fir_delay_correction
    from ._blocks.doppler_predictor import doppler_predictor_cc as doppler_predictor_cc
    from ._blocks.receivers import doppler_ekf_receiver as doppler_ekf_receiver
    from ._blocks.receivers import phase_detector_kf as phase_detector_kf
    from ._blocks.recording_source import recording_source_c as recording_source_c
    from ._blocks.track_sink import track_sink as track_sink
    from ._blocks.tracker_display import tracker_display as tracker_display
    from ._blocks.tracker_waterfall import tracker_waterfall as tracker_waterfall
    from ._carrier import CarrierTrack as CarrierTrack
    from ._carrier import track_carrier as track_carrier
    from ._carrier import track_carriers as track_carriers
    from ._carrier import track_signal as track_signal
    from ._dispersion import DispersionTrack as DispersionTrack
    from ._dispersion import m_sequence as m_sequence
    from ._dispersion import track_dispersion as track_dispersion
    from ._doppler import DopplerTrack as DopplerTrack
    from ._doppler import track_doppler as track_doppler
    from ._identify import Candidates as Candidates
    from ._identify import identify as identify
    from ._io.opening import Recording as Recording
    from ._io.opening import open_recording as open_recording
    from ._jumps import Jumps as Jumps
    from ._jumps import find_jumps as find_jumps
    from ._means import Means as Means
    from ._native.carrier import beacon_lock_cc as beacon_lock_cc
    from ._native.carrier import carrier_tracker_cc as carrier_tracker_cc
    from ._native.carrier import multi_carrier_tracker_cc as multi_carrier_tracker_cc
    from ._native.dispersion import dispersion_channel_cc as dispersion_channel_cc
    from ._native.dispersion import dispersion_compensator_cc as dispersion_compensator_cc
    from ._native.doppler import doppler_ekf_cf as doppler_ekf_cf
    from ._native.doppler import phase_kf_ff as phase_kf_ff
    from ._native.jumps import jump_filter_bandwidth as jump_filter_bandwidth
    from ._native.jumps import jump_filter_ff as jump_filter_ff
    from ._native.tone import tone_tracker_ff as tone_tracker_ff
    from ._orbit import predict_doppler as predict_doppler
    from ._orbit_fit import OrbitFit as OrbitFit
    from ._orbit_fit import fit_orbit as fit_orbit
    from ._signals import Signals as Signals
    from ._signals import find_signals as find_signals
    from ._tone import ToneTrack as ToneTrack
    from ._tone import track_tone as track_tone
else:
    __all__ = sorted(_HOMES)

    # Loading on first use keeps start-up short, and lets `kalmanfreq doctor` run where the
    # extensions cannot.
    def __getattr__(name: str) -> object:
        if name == "evaluation":
            return import_module(".evaluation", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "evaluation", "__version__"]
