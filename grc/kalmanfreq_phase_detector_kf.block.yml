id: kalmanfreq_phase_detector_kf
label: Phase Detector KF
category: '[Kalman Frequency]/3. Methods of the Papers'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: center_freq
    label: Centre Frequency (Hz)
    dtype: real
    default: '0'
-   id: decimation
    label: Decimation
    dtype: int
    default: '1'
-   id: fir_order
    label: FIR Order
    category: Front End
    dtype: int
    default: '50'
-   id: freq
    label: Start Frequency (Hz)
    dtype: real
    default: '0'
-   id: rate
    label: Start Rate (Hz/s)
    category: Filter
    dtype: real
    default: '0'
-   id: max_accel
    label: Max Acceleration (Hz/s²)
    category: Filter
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: correct_delay
    label: Correct Delay
    category: Front End
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: none
-   id: real_input
    label: Input Type
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Complex, Real]
    option_attributes: {port: [complex, float]}
    hide: part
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
-   label: in
    domain: stream
    dtype: ${ real_input.port }
-   id: cmd
    domain: message
    optional: true

outputs:
-   label: freq
    domain: stream
    dtype: float
    optional: true
-   label: rate
    domain: stream
    dtype: float
    optional: true
-   label: accel
    domain: stream
    dtype: float
    optional: true
-   label: phase
    domain: stream
    dtype: float
    optional: true
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ abs(freq) <= samp_rate / max(decimation, 1) / 2 }
- ${ abs(rate) <= (samp_rate / max(decimation, 1)) ** 2 }
- ${ max_accel is None or 0 <= max_accel <= 1e30 }
- ${ noise is None or 0 <= noise <= 1e60 }
- ${ 1 <= decimation <= 65536 }
- ${ 0 <= fir_order <= 65536 }
- ${ (0 if real_input == 'True' else -samp_rate / 2) <= center_freq <= samp_rate / 2 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.phase_detector_kf(
            samp_rate=${samp_rate},
            center_freq=${center_freq},
            decimation=${decimation},
            fir_order=${fir_order},
            freq=${freq},
            rate=${rate},
            max_accel=${max_accel},
            correct_delay=${correct_delay},
            real_input=${real_input},
            noise=${noise},
            period=${period},
            wrap=${wrap},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_center_freq(${center_freq})
    - set_fir_order(${fir_order})
    - set_freq(${freq})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_correct_delay(${correct_delay})
    - set_noise(${noise})
    - set_period(${period})
    - set_wrap(${wrap})

documentation: |-
    Estimates Doppler from IF with a mixer, a FIR filter, an arctangent and the filter of KF Alone. It is open loop and does not search. When the Doppler leaves the band, it reports a loss of lock. To find a signal, or to follow it anywhere, use the Carrier Tracker.

    Input: real or complex IF.

    Outputs, at the decimated rate; any may be left open:
        freq: Hz
        rate: Hz/s
        accel: Hz/s²
        phase: radians, wrapped

    Messages:
        events: lock, which is also a stream tag
        status: a dictionary, ten times a second
        cmd: a dictionary of parameters, or reset

    Parameters:
        Centre Frequency: the IF, which the output frequency is counted from.
        Decimation, FIR Order: of the filter after the mixer. It passes the whole decimated band.
        Correct Delay: moves the outputs forward by that filter's delay.
        Start Frequency, Start Rate: the Doppler at the first sample. A new value replaces the estimate.
        Max Acceleration: the fastest change of the rate. Auto learns it.
        Phase Variance: the detector's noise. Auto learns it.
        Detector Period: 2π for a four-quadrant arctangent, π for the paper's.
        Wrap Innovation: switch it off to see the spikes that the paper cures.

file_format: 1
