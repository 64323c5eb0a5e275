id: kalmanfreq_afc
label: AFC
category: '[Kalman Frequency]/2. Sources and Steering'
flags: [python]

parameters:
-   id: dead_band
    label: Dead Band (Hz)
    dtype: real
    default: '1000'
-   id: interval
    label: Interval (s)
    dtype: real
    default: '1'
-   id: freq
    label: Keep At (Hz)
    dtype: real
    default: '0'
-   id: center_freq
    label: Center Frequency (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [From the Tracker]
    hide: ${ 'part' if center_freq is None else 'none' }
-   id: freq_corr
    label: Correction (ppm)
    dtype: real
    default: '0'

inputs:
-   id: status
    domain: message
    optional: true

outputs:
-   id: cmd
    domain: message
    optional: true

asserts:
- ${ 0 <= dead_band <= 1e12 }
- ${ 0 <= interval <= 1e9 }
- ${ abs(freq) <= 1e12 }
- ${ center_freq is None or abs(center_freq) <= 1e15 }
- ${ abs(freq_corr) <= 1000 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.afc(
            dead_band=${dead_band},
            interval=${interval},
            freq=${freq},
            center_freq=${center_freq},
            freq_corr=${freq_corr},
        )
    callbacks:
    - set_dead_band(${dead_band})
    - set_interval(${interval})
    - set_freq(${freq})
    - set_center_freq(${center_freq})
    - set_freq_corr(${freq_corr})

documentation: |-
    Automatic frequency control: keeps a moving signal in the passband by retuning the source. It acts only on a locked signal, and only once that has followed the last retune.

    Input: the status port of a tracker.

    Output: a dictionary with the key freq, in Hz. Wire cmd to a Soapy source's cmd port or a UHD source's command port, and to the tracker's tuning port.

    Parameters:
        Dead Band: how far the signal may stray before the source is retuned.
        Interval: the least time between retunes.
        Keep At: where to keep the signal, at the tracker's input. A few kHz keeps it off a dongle's DC spike.
        Center Frequency: what the source is tuned to at first, if the tracker does not know.
        Correction: the same as a Soapy source's frequency correction. A retune erases that of an RTL-SDR, so it is sent again with each.

file_format: 1
