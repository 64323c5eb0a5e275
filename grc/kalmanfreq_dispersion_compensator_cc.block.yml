id: kalmanfreq_dispersion_compensator_cc
label: Dispersion Compensator
category: '[Kalman Frequency]/3. Methods of the Papers'
flags: [python, cpp]

parameters:
-   id: reference
    label: Reference
    dtype: complex_vector
    default: kalmanfreq.m_sequence(11)
-   id: num_outputs
    label: Outputs
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: ['out', 'Up to slope']
    hide: part
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: method
    label: Method
    dtype: enum
    default: '"auto"'
    options: ['"auto"', '"open_loop"', '"closed_loop"']
    option_labels: ['Auto', 'Open Loop', 'Closed Loop']
-   id: slope
    label: Start Slope (µs/MHz)
    category: Filter
    dtype: real
    default: '0'
-   id: slope_std
    label: Its Uncertainty (µs/MHz)
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: walk
    label: Walk (µs/MHz a period)
    category: Filter
    dtype: real
    default: '0.01'
    hide: part
-   id: damping
    label: Damping
    category: Filter
    dtype: real
    default: '1'
    hide: part
-   id: alpha
    label: Alpha
    category: Filter
    dtype: real
    default: '10'
    hide: ${ 'part' if 'auto' not in method else 'all' }
-   id: beta
    label: Beta
    category: Filter
    dtype: real
    default: '2'
    hide: ${ 'part' if 'auto' not in method else 'all' }
-   id: noise
    label: Correlator Noise
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if 'auto' not in method else 'all' }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: cmd
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: slope
    domain: stream
    dtype: float
    hide: ${ num_outputs < 2 }
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 7 <= len(reference) <= 65536 }
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ slope_std is None or slope_std >= 0 }
- ${ abs(slope) + (100 if slope_std is None else 3 * slope_std) <= 16384 / (samp_rate / 1e6) ** 2 }
- ${ 0 <= walk <= 16384 / (samp_rate / 1e6) ** 2 }
- ${ 0 <= damping <= 1 }
- ${ 1e-3 <= alpha <= 1e3 }
- ${ 0 <= beta <= 1e6 }
- ${ noise is None or 0 <= noise <= 1e60 }
- ${ 1 <= num_outputs <= 2 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.dispersion_compensator_cc(
            reference=${reference},
            samp_rate=${samp_rate},
            method=${method},
            slope=${slope},
            slope_std=${slope_std},
            walk=${walk},
            damping=${damping},
            alpha=${alpha},
            beta=${beta},
            noise=${noise},
        )
    callbacks:
    - set_method(${method})
    - set_slope(${slope})
    - set_slope_std(${slope_std})
    - set_walk(${walk})
    - set_damping(${damping})
    - set_alpha(${alpha})
    - set_beta(${beta})
    - set_noise(${noise})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/dispersion_compensator_cc.h>']
    declarations: 'kalmanfreq::dispersion_compensator_cc::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::dispersion_compensator_cc::make(
            {${ ', '.join('{%r, %r}' % (complex(c).real, complex(c).imag) for c in reference()) }},
            ${samp_rate},
            ${method},
            ${slope},
            ${slope_std},
            ${walk},
            ${damping},
            ${alpha},
            ${beta},
            ${noise});
    callbacks:
    - set_method(${method})
    - set_slope(${slope})
    - set_slope_std(${slope_std})
    - set_walk(${walk})
    - set_damping(${damping})
    - set_alpha(${alpha})
    - set_beta(${beta})
    - set_noise(${noise})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Follows the ionosphere's dispersion slope in a periodic sounding, and undoes it on the whole stream, data included. It has been tested on simulated channels only.

    Input: complex baseband that holds the sounding.

    Outputs:
        out: the compensated stream. It and its tags are late by a fixed latency: 1792 samples at 1 MS/s with the default search.
        slope: what was undone, in µs/MHz

    Messages:
        events: lock, which is also a stream tag
        status: a dictionary, ten times a second
        cmd: a dictionary of parameters, or reset

    Parameters:
        Reference: one period of the sounding, of 7 to 65536 samples.
        Method: Auto finds slope and timing by itself, at any gain, phase and small carrier offset. The others are those of Lobov et al. (2021): they need a gain of 1, a phase of 0 and a stream that starts on a period.
        Start Slope, Its Uncertainty: Auto searches three uncertainties to each side, or 100 µs/MHz.
        Walk, Damping: the slope's random step, and the share of it that is left, in each period.
        Alpha, Beta, Correlator Noise: the paper's sigma points and noise power.

file_format: 1
