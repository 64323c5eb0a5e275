id: kalmanfreq_multi_carrier_tracker_cc
label: Multi-Carrier Tracker
category: '[Kalman Frequency]/1. Track, Show and Log'
flags: [python, cpp]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: count
    label: Carriers
    dtype: int
    default: '4'
-   id: num_outputs
    label: Outputs
    dtype: raw
    default: None
    options: [None]
    option_labels: [All]
    hide: part
-   id: freq
    label: Frequency (Hz)
    category: Search
    dtype: real
    default: '0'
-   id: search_range
    label: Search Range (Hz)
    category: Search
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: none
-   id: rate
    label: Rate (Hz/s)
    category: Motion
    dtype: real
    default: '0'
    hide: part
-   id: max_accel
    label: Max Acceleration (Hz/s²)
    category: Motion
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: modulation
    label: Modulation
    dtype: enum
    default: '"cw"'
    options: ['"cw"', '"bpsk"', '"qpsk"', '"8psk"', '"fsk"', '"fm"', '"band"', '"auto"']
    option_labels: ['None (CW)', 'BPSK', 'QPSK or OQPSK', '8PSK', 'FSK or GMSK', 'FM', 'Any Band', 'Auto']
-   id: update_rate
    label: Update Rate (Hz)
    category: Motion
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: weak_signal
    label: Weak Signal
    category: Search
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: avoid_dc
    label: Avoid DC Spike
    category: Search
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: center_freq
    label: Center Frequency (Hz)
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
-   id: obey_rx_rate
    label: Obey rx_rate Tag
    category: Receiver
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: predicted
    label: Predicted (s, Hz)
    category: Motion
    dtype: raw
    default: None
    hide: ${ 'part' if predicted is None else 'none' }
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
-   id: ignore
    label: Ignore (Hz)
    category: Search
    dtype: real_vector
    default: '[]'
    hide: ${ 'none' if len(ignore) else 'part' }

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

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ count if num_outputs is None else num_outputs }
-   id: events
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true
-   id: signals
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ abs(freq) <= samp_rate / 2 }
- ${ search_range is None or 0 < search_range < float('inf') }
- ${ abs(rate) <= samp_rate ** 2 }
- ${ max_accel is None or 0 <= max_accel <= 1e30 }
- ${ update_rate is None or samp_rate / 1e7 <= update_rate <= samp_rate }
- ${ center_freq is None or abs(center_freq) <= 1e15 }
- ${ chan >= 0 }
- ${ 0 <= lookahead * samp_rate <= 2**26 }
- ${ max(map(abs, ignore), default=0) <= samp_rate / 2 }
- ${ abs(rf_offset) <= 1e15 }
- ${ predicted is None or (len(predicted) == 2 and len(predicted[0]) == len(predicted[1]) > 1) }
- ${ 1 <= count <= 64 }
- ${ num_outputs is None or 0 <= num_outputs <= count }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.multi_carrier_tracker_cc(
            samp_rate=${samp_rate},
            count=${count},
            freq=${freq},
            search_range=${search_range},
            rate=${rate},
            max_accel=${max_accel},
            update_rate=${update_rate},
            weak_signal=${weak_signal},
            avoid_dc=${avoid_dc},
            rf_offset=${rf_offset},
            obey_rx_rate=${obey_rx_rate},
            predicted=${predicted},
            modulation=${modulation},
            center_freq=${center_freq},
            chan=${chan},
            lookahead=${lookahead},
            ignore=${ignore},
        )
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_search_range(${search_range})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_modulation(${modulation})
    - set_update_rate(${update_rate})
    - set_weak_signal(${weak_signal})
    - set_avoid_dc(${avoid_dc})
    - set_center_freq(${center_freq})
    - set_chan(${chan})
    - set_rf_offset(${rf_offset})
    - set_obey_rx_rate(${obey_rx_rate})
    - set_predicted(${predicted})
    - set_ignore(${ignore})

cpp_templates:
    includes: ['#include <gnuradio/kalmanfreq/multi_carrier_tracker_cc.h>']
    declarations: 'kalmanfreq::multi_carrier_tracker_cc::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::multi_carrier_tracker_cc::make(
            ${samp_rate},
            ${count},
            ${freq},
            ${search_range},
            ${rate},
            ${max_accel},
            ${update_rate},
            ${weak_signal},
            ${avoid_dc},
            ${rf_offset},
            ${obey_rx_rate},
            ${predicted},
            ${modulation},
            ${center_freq},
            ${chan},
            ${lookahead},
            {${str(ignore).strip('[](){}')}});
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_freq(${freq})
    - set_search_range(${search_range})
    - set_rate(${rate})
    - set_max_accel(${max_accel})
    - set_modulation(${modulation})
    - set_update_rate(${update_rate})
    - set_weak_signal(${weak_signal})
    - set_avoid_dc(${avoid_dc})
    - set_center_freq(${center_freq})
    - set_chan(${chan})
    - set_rf_offset(${rf_offset})
    - set_obey_rx_rate(${obey_rx_rate})
    - set_predicted(${predicted})
    packages: ['gnuradio-kalmanfreq']
    link: ['gnuradio::gnuradio-kalmanfreq']
    translations:
        'None': std::nullopt
        'True': 'true'
        'False': 'false'

documentation: |-
    Follows several carriers at once, each as a numbered track. Tracks begin and end as signals come and go, and keep their numbers through fades and crossings.

    Input: complex samples at any level. It follows a source's rx_freq, rx_time and rx_rate tags.

    Outputs: a track takes the first free one, which then gives the input with that carrier moved to 0 Hz. A free output gives zeros. Follow each with a low-pass filter to hear one carrier alone.

    Messages, which all have the track's number (carrier) and its output:
        events: lock, fade, freq_jump and track_end, which are also tags on that output
        status: a dictionary for each track, ten times a second
        signals: a dictionary for each transmission that has ended, with its start, end, frequency and C/N0
        cmd: a dictionary of parameters, or reset
        tuning: wire to it whatever goes to a Soapy source's cmd port or a UHD source's command port. A retune of the receiver on Source Channel sets Center Frequency.

    Parameters:
        Sample Rate: that of this block's input, after any decimation.
        Carriers: the most that are followed at a time, up to 64. With more in the band, the strongest are.
        Frequency: the middle of the search.
        Search Range: how far to search to each side. Auto is the whole band.
        Rate: the Doppler rate to expect at the start.
        Max Acceleration: the fastest change of that rate. Auto learns it; giving it helps a weak signal.
        Modulation: Auto follows carriers and data signals alike, and the status says what each is. Any other choice follows only that kind.
        Update Rate: above about 500, how often the loop is corrected. Less does not slow the loop, and below 10 gives fewer status messages. Auto picks it from the signal.
        Weak Signal: holds lock 1 to 2 dB deeper and searches harder, at a cost in CPU time.
        Avoid DC Spike: keeps off a receiver's spike at 0 Hz.
        Center Frequency: what the source is tuned to. Give it the source's own variable, since many sources tag no retune. It outranks rx_freq tags.
        RF Offset: behind a Frequency Xlating FIR Filter, that filter's centre frequency, so that rf_freq is right.
        Obey rx_rate Tag: takes the source's rate in place of Sample Rate. That is wrong behind a decimator.
        Predicted: two lists, of seconds from the first sample and of the Hz expected then. Only the residual is followed, and Frequency, Rate and Max Acceleration are the residual's.
        Outputs: how many to show. With 0 the block only sends messages.
        Look-ahead: delays the outputs by so many seconds, and uses them to lock from a signal's first sample to its last. Tags called burst mark both, for a Tagged File Sink. For packets, give the length of one. It cannot be changed while the flowgraph runs.
        Ignore: the frequencies of birdies, in Hz from the centre, such as [-12.5e3, 3e3]. A line that stays at one is never followed.

file_format: 1
