id: kalmanfreq_doppler_predictor_cc
label: Doppler Predictor
category: '[Kalman Frequency]/2. Sources and Steering'
flags: [python]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: orbit
    label: Orbit (TLE or OMM)
    dtype: file_open
    default: '""'
-   id: site
    label: Site (°N, °E, m)
    dtype: real_vector
    default: '[0, 0, 0]'
-   id: carrier_freq
    label: Carrier Frequency (Hz)
    dtype: real
    default: 437e6
-   id: object
    label: Object
    dtype: string
    default: '""'
    hide: ${ 'none' if object else 'part' }
-   id: start
    label: Start (UTC)
    dtype: string
    default: '""'
    hide: ${ 'none' if start else 'part' }
-   id: center_freq
    label: Center Frequency (Hz)
    category: Receiver
    dtype: raw
    default: None
    options: [None]
    option_labels: [From rx_freq Tags]
    hide: ${ 'part' if center_freq is None else 'none' }
-   id: rf_offset
    label: RF Offset (Hz)
    category: Receiver
    dtype: real
    default: '0'
    hide: ${ 'none' if rf_offset else 'part' }
-   id: chan
    label: Source Channel
    category: Receiver
    dtype: int
    default: '0'
    hide: ${ 'none' if chan else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: tuning
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ len(site) == 3 and abs(site[0]) <= 90 and -180 <= site[1] <= 360 and -1e3 <= site[2] <= 1e5 }
- ${ 1 <= carrier_freq <= 1e15 }
- ${ center_freq is None or abs(center_freq) <= 1e15 }
- ${ chan >= 0 }
- ${ abs(rf_offset) <= 1e15 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.doppler_predictor_cc(
            samp_rate=${samp_rate},
            orbit=${orbit},
            site=${site},
            carrier_freq=${carrier_freq},
            object=${object},
            start=${start},
            rf_offset=${rf_offset},
            center_freq=${center_freq},
            chan=${chan},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_orbit(${orbit})
    - set_site(${site})
    - set_carrier_freq(${carrier_freq})
    - set_object(${object})
    - set_center_freq(${center_freq})
    - set_chan(${chan})
    - set_rf_offset(${rf_offset})

documentation: |-
    Tells a Carrier Tracker what Doppler to expect from a satellite's orbit. Put it just before the tracker, which then searches for and follows only the residual.

    Input: complex samples. The time comes from the source's rx_time tags, or else from Start, or else from this computer's clock. The stream's centre comes from Center Frequency or rx_freq tags; with neither, it is taken to be Carrier Frequency.

    Output: the same samples, with a predicted tag every ten seconds.

    Messages:
        events: rise and set, when the elevation passes 0°. If the satellite is up at the start, rise comes at once.
        status: the elevation in degrees, and the satellite's name and number, once a second
        tuning: wire to it whatever goes to a Soapy source's cmd port or a UHD source's command port. A retune of the receiver on Source Channel sets Center Frequency.

    Parameters:
        Sample Rate: that of this block's input, after any decimation.
        Orbit: a file of TLEs or of OMM, or a variable with its text.
        Site: degrees north, degrees east, and metres above sea level.
        Carrier Frequency: what the satellite sends.
        Object: the catalogue number or the name, if the file has several.
        Start: the time of the first sample, as in 2026-03-01T12:00:00Z, to play a recording.
        Center Frequency: what the source is tuned to. Give it the source's own variable, since many sources tag no retune. It outranks rx_freq tags.
        RF Offset: behind a Frequency Xlating FIR Filter, that filter's centre frequency.

file_format: 1
