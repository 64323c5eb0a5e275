id: kalmanfreq_fir_delay_correction
label: FIR Delay Correction
category: '[Kalman Frequency]/3. Methods of the Papers/Their Parts'
flags: [python]

parameters:
-   id: samp_rate
    label: Filter Input Rate (Hz)
    dtype: real
    default: samp_rate
-   id: fir_order
    label: FIR Order
    dtype: int
    default: '50'
    hide: ${ 'none' if taps is None else 'all' }
-   id: taps
    label: Taps
    dtype: raw
    default: None
    options: [None]
    option_labels: [Use the order]
    hide: part

inputs:
-   label: freq
    domain: stream
    dtype: float
-   label: rate
    domain: stream
    dtype: float
-   label: accel
    domain: stream
    dtype: float
-   label: phase
    domain: stream
    dtype: float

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

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ 0 <= fir_order <= 65536 }
- ${ taps is None or 1 <= len(taps) <= 65537 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.fir_delay_correction(
            samp_rate=${samp_rate},
            fir_order=${fir_order},
            taps=${taps},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_fir_order(${fir_order} if ${taps} is None else len(${taps}) - 1)

documentation: |-
    Moves Doppler estimates forward by the delay of the linear-phase FIR filter before their estimator: equation 19 of Liu, Yan and Zheng.

    Inputs and outputs; any output may be left open:
        freq: Hz
        rate: Hz/s
        accel: Hz/s²
        phase: radians, wrapped

    Parameters:
        Filter Input Rate: before any decimation.
        FIR Order: one less than the number of taps.
        Taps: the filter's, which then give the order.

file_format: 1
