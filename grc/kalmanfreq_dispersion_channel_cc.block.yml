id: kalmanfreq_dispersion_channel_cc
label: Dispersion Channel
category: '[Kalman Frequency]/3. Methods of the Papers/Their Parts'
flags: [python, cpp]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: slope
    label: Slope (µs/MHz)
    dtype: real
    default: '0'
-   id: max_slope
    label: Max Slope (µs/MHz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part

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

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ abs(slope) <= 16384 / (samp_rate / 1e6) ** 2 }
- ${ max_slope is None or abs(slope) <= max_slope <= 16384 / (samp_rate / 1e6) ** 2 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.dispersion_channel_cc(
            samp_rate=${samp_rate},
            slope=${slope},
            max_slope=${max_slope},
        )
    callbacks:
    - set_slope(${slope})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/dispersion_channel_cc.h>']
    declarations: 'kalmanfreq::dispersion_channel_cc::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::dispersion_channel_cc::make(
            ${samp_rate},
            ${slope},
            ${max_slope});
    callbacks:
    - set_slope(${slope})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Disperses a stream as the ionosphere does, so that the Dispersion Compensator can be tried without one.

    Input: complex baseband.

    Output: the dispersed stream. It and its tags are late by a fixed latency: 1792 samples at 1 MS/s by default.

    Messages:
        cmd: a dictionary with slope

    Parameters:
        Slope: by how many µs the delay grows for each MHz.
        Max Slope: bounds Slope while running, and fixes the latency. Auto is 125, or Slope if that is larger.

file_format: 1
