id: kalmanfreq_tone_tracker_ff
label: Tone Tracker
category: '[Kalman Frequency]/3. Methods of the Papers'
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
    options: ['1', '2', '3']
    option_labels: ['freq', 'Up to denoised', 'Up to amplitude']
    hide: part
-   id: freq
    label: Start Frequency (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: method
    label: Method
    dtype: enum
    default: '"auto"'
    options: ['"auto"', '"ekf"', '"ukf"', '"dual"']
    option_labels: ['Auto', 'EKF', 'UKF', 'Dual EKF']
-   id: q
    label: Process Noise q
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: r
    label: Measurement Noise r
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: p0
    label: Start Variance p0
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: q_slow
    label: Slow Process Noise
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if 'dual' in method else 'all' }
-   id: search_range
    label: Search Range (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if search_range is None else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: float
-   id: cmd
    domain: message
    optional: true

outputs:
-   label: freq
    domain: stream
    dtype: float
-   label: denoised
    domain: stream
    dtype: float
    hide: ${ num_outputs < 2 }
-   label: amplitude
    domain: stream
    dtype: float
    hide: ${ num_outputs < 3 }
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ freq is None or 0 <= freq <= samp_rate / 2 }
- ${ q is None or 0 <= q <= 1e60 }
- ${ r is None or 0 <= r <= 1e60 }
- ${ p0 is None or 0 <= p0 <= 1e60 }
- ${ q_slow is None or 0 <= q_slow <= 1e60 }
- ${ search_range is None or 0 < search_range < float('inf') }
- ${ 1 <= num_outputs <= 3 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.tone_tracker_ff(
            samp_rate=${samp_rate},
            freq=${freq},
            method=${method},
            q=${q},
            r=${r},
            p0=${p0},
            q_slow=${q_slow},
            search_range=${search_range},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_method(${method})
    - set_q(${q})
    - set_r(${r})
    - set_p0(${p0})
    - set_q_slow(${q_slow})
    - set_search_range(${search_range})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/tone_tracker_ff.h>']
    declarations: 'kalmanfreq::tone_tracker_ff::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::tone_tracker_ff::make(
            ${samp_rate},
            ${freq},
            ${method},
            ${q},
            ${r},
            ${p0},
            ${q_slow},
            ${search_range});
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_method(${method})
    - set_q(${q})
    - set_r(${r})
    - set_p0(${p0})
    - set_q_slow(${q_slow})
    - set_search_range(${search_range})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Follows the frequency of a real tone, sample by sample.

    Input: real samples at any level.

    Outputs:
        freq: Hz
        denoised: the tone alone
        amplitude: its peak

    Messages:
        events: lock and, from Auto, freq_jump, which are also stream tags
        status: a dictionary, ten times a second, with the dual filter's weight
        cmd: a dictionary of parameters, or reset

    Parameters:
        Start Frequency: Auto searches for the tone. Given one, the Auto method stays on that line while it is there.
        Search Range: confines the tone to so many Hz to each side of Start Frequency.
        Method: Auto learns noise and wander, tolerates DC and harmonics, and follows a step within a few samples. EKF and UKF are those of Dalla Longa and Gandola (2018). Dual EKF combines a fast one and a slow one.
        q, r, p0: variances for one sample, with the frequency in radians a sample. Unless r is given, the tone counts as having amplitude 1.

file_format: 1
