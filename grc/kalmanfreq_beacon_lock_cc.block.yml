id: kalmanfreq_beacon_lock_cc
label: Beacon Lock
category: '[Kalman Frequency]/2. Sources and Steering'
flags: [python, cpp]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: freq
    label: Beacon Frequency (Hz)
    dtype: real
    default: '0'
-   id: search_range
    label: Search Range (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"auto"'
    options: ['"cw"', '"bpsk"', '"qpsk"', '"8psk"', '"fsk"', '"fm"', '"band"', '"auto"']
    option_labels: ['None (CW)', 'BPSK', 'QPSK or OQPSK', '8PSK', 'FSK or GMSK', 'FM', 'Any Band', 'Auto']
-   id: center_freq
    label: Center Frequency (Hz)
    dtype: raw
    default: None
    options: [None]
    option_labels: [From rx_freq Tags]
    hide: ${ 'part' if center_freq is None else 'none' }
-   id: lo_freq
    label: Converter LO (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if lo_freq else 'part' }
-   id: chan
    label: Source Channel
    category: Receiver
    dtype: int
    default: '0'
    hide: ${ 'none' if chan else 'part' }
-   id: lookahead
    label: Look-ahead (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if lookahead else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: cmd
    domain: message
    optional: true
-   id: tuning
    domain: message
    optional: true
-   id: pick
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
- ${ abs(freq) <= 1e15 }
- ${ search_range is None or 0 < search_range < float('inf') }
- ${ abs(lo_freq) <= 1e15 }
- ${ center_freq is None or abs(center_freq) <= 1e15 }
- ${ chan >= 0 }
- ${ 0 <= lookahead * samp_rate <= 2**26 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.beacon_lock_cc(
            samp_rate=${samp_rate},
            freq=${freq},
            search_range=${search_range},
            modulation=${modulation},
            center_freq=${center_freq},
            lo_freq=${lo_freq},
            chan=${chan},
            lookahead=${lookahead},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_search_range(${search_range})
    - set_modulation(${modulation})
    - set_center_freq(${center_freq})
    - set_chan(${chan})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/beacon_lock_cc.h>']
    declarations: 'kalmanfreq::beacon_lock_cc::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::beacon_lock_cc::make(
            ${samp_rate},
            ${freq},
            ${search_range},
            ${modulation},
            ${center_freq},
            ${lo_freq},
            ${chan},
            ${lookahead});
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_search_range(${search_range})
    - set_modulation(${modulation})
    - set_center_freq(${center_freq})
    - set_chan(${chan})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt

documentation: |-
    Holds a whole band still against a beacon in it, as on QO-100 behind a drifting LNB. While the beacon is away, the correction coasts on its last drift.

    Input: complex samples with the beacon among them.

    Output: the same band, moved so that the beacon stands at Beacon Frequency. If it keys by shifting its frequency, its lower tone stands there.

    Messages:
        status: that of the Carrier Tracker, with freq_error (Hz by which the band is received too high) and ppm (the oscillator's error, once the tuning or Converter LO is known)
        events: lock, fade and freq_jump, which are also stream tags
        cmd: a dictionary of parameters, or reset
        tuning: wire to it whatever goes to a Soapy source's cmd port or a UHD source's command port. A retune of the receiver on Source Channel sets Center Frequency.
        pick: wire it to a Tracker Waterfall that shows the input, and click the beacon.

    Parameters:
        Sample Rate: that of this block's input, after any decimation.
        Beacon Frequency: where the beacon belongs, at baseband or, once the tuning is known, at RF.
        Search Range: the nearest signal within this range is taken for the beacon. Auto is the whole band.
        Modulation: that of the beacon. Give it if another signal may be nearer than the beacon.
        Center Frequency: what the source is tuned to. Give it the source's own variable, since many sources tag no retune. It outranks rx_freq tags.
        Converter LO: the oscillator of an LNB, such as 9750e6. It is added to the tuning, and ppm is then its error.
        Look-ahead: delays the outputs by so many seconds, and uses them to lock from a signal's first sample to its last. Tags called burst mark both, for a Tagged File Sink. It should be as long as the beacon takes to lock. It cannot be changed while the flowgraph runs.

file_format: 1
