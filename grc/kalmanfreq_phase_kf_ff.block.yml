id: kalmanfreq_phase_kf_ff
label: KF Alone
category: '[Kalman Frequency]/3. Methods of the Papers/Their Parts'
flags: [python, cpp]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: num_outputs
    label: Outputs
    dtype: int
    default: '1'
    options: ['1', '2', '3', '4']
    option_labels: ['freq', 'Up to rate', 'Up to accel', 'Up to phase']
    hide: part
-   id: freq
    label: Start Frequency (Hz)
    dtype: real
    default: '0'
-   id: rate
    label: Start Rate (Hz/s)
    dtype: real
    default: '0'
-   id: max_accel
    label: Max Acceleration (Hz/s²)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: noise
    label: Phase Variance (rad²)
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: period
    label: Detector Period
    category: Filter
    dtype: enum
    default: '6.283185307179586'
    options: ['6.283185307179586', '3.141592653589793']
    option_labels: ['2π', 'π']
    hide: part
-   id: wrap
    label: Wrap Innovation
    category: Filter
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: phase
    domain: stream
    dtype: float
-   id: cmd
    domain: message
    optional: true

outputs:
-   label: freq
    domain: stream
    dtype: float
-   label: rate
    domain: stream
    dtype: float
    hide: ${ num_outputs < 2 }
-   label: accel
    domain: stream
    dtype: float
    hide: ${ num_outputs < 3 }
-   label: phase
    domain: stream
    dtype: float
    hide: ${ num_outputs < 4 }
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ abs(freq) <= samp_rate / 2 }
- ${ abs(rate) <= samp_rate ** 2 }
- ${ max_accel is None or 0 <= max_accel <= 1e30 }
- ${ noise is None or 0 <= noise <= 1e60 }
- ${ 1 <= num_outputs <= 4 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.phase_kf_ff(
            samp_rate=${samp_rate},
            freq=${freq},
            rate=${rate},
            max_accel=${max_accel},
            noise=${noise},
            period=${period},
            wrap=${wrap},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_noise(${noise})
    - set_period(${period})
    - set_wrap(${wrap})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/phase_kf_ff.h>']
    declarations: 'kalmanfreq::phase_kf_ff::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::phase_kf_ff::make(
            ${samp_rate},
            ${freq},
            ${rate},
            ${max_accel},
            ${noise},
            ${period},
            ${wrap});
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_noise(${noise})
    - set_period(${period})
    - set_wrap(${wrap})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Estimates Doppler from a phase detector with the linear filter of Liu, Yan and Zheng. It is open loop and does not search. When the Doppler leaves the band, it reports a loss of lock. To find a signal, or to follow it anywhere, use the Carrier Tracker.

    Input: wrapped phase in radians, as from Complex to Arg. An exact 0 counts as no signal.

    Outputs:
        freq: Hz
        rate: Hz/s
        accel: Hz/s²
        phase: radians, wrapped

    Messages:
        events: lock, which is also a stream tag
        status: a dictionary, ten times a second
        cmd: a dictionary of parameters, or reset

    Parameters:
        Start Frequency, Start Rate: the Doppler at the first sample. A new value replaces the estimate.
        Max Acceleration: the fastest change of the rate. Auto learns it.
        Phase Variance: the detector's noise. Auto learns it.
        Detector Period: 2π for a four-quadrant arctangent, π for the paper's.
        Wrap Innovation: switch it off to see the spikes that the paper cures.

file_format: 1
