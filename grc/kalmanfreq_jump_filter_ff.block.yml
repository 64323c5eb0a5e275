id: kalmanfreq_jump_filter_ff
label: Jump Filter
category: '[Kalman Frequency]/3. Methods of the Papers'
flags: [python, cpp]

parameters:
-   id: mode
    label: Mode
    dtype: enum
    default: '"auto"'
    options: ['"auto"', '"none"', '"impulse"', '"hold"', '"ramp_up"', '"ramp_down"']
    option_labels: ['Auto', 'Plain Kalman', 'Impulse', 'Hold', 'Ramp Up', 'Ramp Down']
-   id: num_outputs
    label: Outputs
    dtype: int
    default: '1'
    options: ['1', '2']
    option_labels: ['estimate', 'Up to innovation']
    hide: part
-   id: q0
    label: Process Noise q0
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: r
    label: Reading Noise r
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: threshold
    label: Threshold (σ)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: q1
    label: Boost q1
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if mode.strip('"') in ('impulse', 'hold', 'ramp_down') else 'all' }
-   id: q_step
    label: Boost Step
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if 'ramp' in mode else 'all' }
-   id: x0
    label: Start x0
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if 'auto' not in mode else 'all' }
-   id: p0
    label: Start Variance p0
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: ${ 'part' if 'auto' not in mode else 'all' }
-   id: samp_rate
    label: Readings a Second
    dtype: real
    default: '1'
    hide: part
-   id: kind
    label: Readings
    dtype: enum
    default: '"frequency"'
    options: ['"frequency"', '"phase"']
    option_labels: [Frequency, Phase]

inputs:
-   label: in
    domain: stream
    dtype: float
-   id: cmd
    domain: message
    optional: true

outputs:
-   label: estimate
    domain: stream
    dtype: float
-   label: innovation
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
- ${ "phase" not in kind or "auto" in mode }
- ${ q0 is None or 0 <= q0 <= 1e200 }
- ${ r is None or 0 <= r <= 1e200 }
- ${ threshold is None or 0 < threshold < float('inf') }
- ${ q1 is None or 0 <= q1 <= 1e200 }
- ${ q_step is None or 0 <= q_step <= 1e200 }
- ${ x0 is None or abs(x0) <= 1e100 }
- ${ p0 is None or 0 <= p0 <= 1e200 }
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ 1 <= num_outputs <= 2 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.jump_filter_ff(
            mode=${mode},
            q0=${q0},
            r=${r},
            threshold=${threshold},
            q1=${q1},
            q_step=${q_step},
            x0=${x0},
            p0=${p0},
            samp_rate=${samp_rate},
            kind=${kind},
        )
    callbacks:
    - set_mode(${mode})
    - set_q0(${q0})
    - set_r(${r})
    - set_threshold(${threshold})
    - set_q1(${q1})
    - set_q_step(${q_step})
    - set_samp_rate(${samp_rate})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/jump_filter_ff.h>']
    declarations: 'kalmanfreq::jump_filter_ff::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::jump_filter_ff::make(
            ${mode},
            ${q0},
            ${r},
            ${threshold},
            ${q1},
            ${q_step},
            ${x0},
            ${p0},
            ${samp_rate},
            ${kind});
    callbacks:
    - set_mode(${mode})
    - set_q0(${q0})
    - set_r(${r})
    - set_threshold(${threshold})
    - set_q1(${q1})
    - set_q_step(${q_step})
    - set_samp_rate(${samp_rate})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Estimates a frequency from noisy readings of it, and reports its jumps.

    Input: readings in any unit; NaN marks a missing one. A float holds only seven digits, so 10 MHz is rounded to 1 Hz. To keep precision, subtract the nominal frequency before the readings become floats, and feed the difference. For logs, find_jumps and "kalmanfreq jumps" work in float64 throughout.

    Outputs:
        estimate: the frequency
        innovation: the reading less its prediction, in standard deviations

    Messages:
        events: freq_jump, also a stream tag, with index (where it began), detected, size and size_std
        status: a dictionary, ten times a second
        cmd: a dictionary of parameters, or reset

    Parameters (variances are in the readings' unit squared):
        Mode: Auto learns noise, wander and drift, sees jumps smaller than the noise, and passes over outliers. The others are the filters of Mohamed, Shalash and Kamal (2014).
        Process Noise, Reading Noise: Auto learns them, or takes the paper's ratio.
        Threshold: how many standard deviations make a jump; about 5 on Auto.
        Boost, Boost Step: what is added to the process noise while the innovation is over the threshold.
        Start, Start Variance: the first estimate; Auto begins with a plain mean.
        Readings a Second: paces the status and dates the events. Left at 1, the status is paced by the clock.

file_format: 1
