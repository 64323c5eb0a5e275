id: kalmanfreq_doppler_ekf_cf
label: EKF Alone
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
    options: ['1', '2', '3', '4', '5']
    option_labels: ['freq', 'Up to rate', 'Up to accel', 'Up to phase', 'Up to amplitude']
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
    label: Noise Power
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: amplitude
    label: Amplitude
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: in_phase_only
    label: Measure I Only
    category: Filter
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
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
-   label: amplitude
    domain: stream
    dtype: float
    hide: ${ num_outputs < 5 }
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
- ${ amplitude is None or 1e-30 <= amplitude <= 1e30 }
- ${ 1 <= num_outputs <= 5 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.doppler_ekf_cf(
            samp_rate=${samp_rate},
            freq=${freq},
            rate=${rate},
            max_accel=${max_accel},
            noise=${noise},
            amplitude=${amplitude},
            in_phase_only=${in_phase_only},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_noise(${noise})
    - set_amplitude(${amplitude})
    - set_in_phase_only(${in_phase_only})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/doppler_ekf_cf.h>']
    declarations: 'kalmanfreq::doppler_ekf_cf::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::doppler_ekf_cf::make(
            ${samp_rate},
            ${freq},
            ${rate},
            ${max_accel},
            ${noise},
            ${amplitude},
            ${in_phase_only});
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_noise(${noise})
    - set_amplitude(${amplitude})
    - set_in_phase_only(${in_phase_only})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Estimates Doppler with the five-state EKF of Liu, Yan and Zheng. It is open loop and does not search. When the Doppler leaves the band, it reports a loss of lock. To find a signal, or to follow it anywhere, use the Carrier Tracker.

    Input: complex baseband.

    Outputs:
        freq: Hz
        rate: Hz/s
        accel: Hz/s²
        phase: radians, wrapped
        amplitude

    Messages:
        events: lock, which is also a stream tag
        status: a dictionary, ten times a second
        cmd: a dictionary of parameters, or reset

    Parameters:
        Start Frequency, Start Rate: the Doppler at the first sample. A new value replaces the estimate.
        Max Acceleration: the fastest change of the rate. Auto learns it.
        Noise Power, Amplitude: of a complex baseband sample. Auto learns them.
        Measure I Only: as the paper does. It cannot tell a frequency from its negative.

file_format: 1
