id: kalmanfreq_carrier_tracker_cc
label: Carrier Tracker
category: '[Kalman Frequency]/1. Track, Show and Log'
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
    options: ['1', '2', '3', '4', '5']
    option_labels: ['out', 'Up to freq', 'Up to phase', 'Up to rate', 'Up to cn0']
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
    default: '"auto"'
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
-   id: pick
    domain: message
    optional: true
-   id: tuning
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: freq
    domain: stream
    dtype: float
    hide: ${ num_outputs < 2 }
-   label: phase
    domain: stream
    dtype: float
    hide: ${ num_outputs < 3 }
-   label: rate
    domain: stream
    dtype: float
    hide: ${ num_outputs < 4 }
-   label: cn0
    domain: stream
    dtype: float
    hide: ${ num_outputs < 5 }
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
- ${ search_range is None or 0 <= search_range < float('inf') }
- ${ abs(rate) <= samp_rate ** 2 }
- ${ max_accel is None or 0 <= max_accel <= 1e30 }
- ${ update_rate is None or samp_rate / 1e7 <= update_rate <= samp_rate }
- ${ center_freq is None or abs(center_freq) <= 1e15 }
- ${ chan >= 0 }
- ${ 0 <= lookahead * samp_rate <= 2**26 }
- ${ max(map(abs, ignore), default=0) <= samp_rate / 2 }
- ${ abs(rf_offset) <= 1e15 }
- ${ predicted is None or (len(predicted) == 2 and len(predicted[0]) == len(predicted[1]) > 1) }
- ${ 1 <= num_outputs <= 5 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.carrier_tracker_cc(
            samp_rate=${samp_rate},
            freq=${freq},
            search_range=${search_range},
            rate=${rate},
            max_accel=${max_accel},
            modulation=${modulation},
            update_rate=${update_rate},
            weak_signal=${weak_signal},
            avoid_dc=${avoid_dc},
            rf_offset=${rf_offset},
            obey_rx_rate=${obey_rx_rate},
            predicted=${predicted},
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
    includes: ['#include <gnuradio/kalmanfreq/carrier_tracker_cc.h>']
    declarations: 'kalmanfreq::carrier_tracker_cc::sptr ${id};'
    make: |-
        this->${id} = kalmanfreq::carrier_tracker_cc::make(
            ${samp_rate},
            ${freq},
            ${search_range},
            ${rate},
            ${max_accel},
            ${modulation},
            ${update_rate},
            ${weak_signal},
            ${avoid_dc},
            ${rf_offset},
            ${obey_rx_rate},
            ${predicted},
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
    Finds the strongest signal and follows it through fading, keying and static, with no tuning. It replaces a PLL or a Costas loop.

    Input: complex samples at any level. It follows a source's rx_freq, rx_time and rx_rate tags, and starts from phase_est (rad) and freq_est (Hz) tags. A Doppler Predictor before it aids it with an orbit.

    Outputs, one for each sample:
        out: the input, with the carrier moved to 0 Hz
        freq: Hz
        phase: radians, wrapped. Where the status has phase_locked false, it is only the integral of freq
        rate: Hz/s
        cn0: dB-Hz; 0 while there is no carrier

    Messages:
        events: lock, fade and freq_jump, which are also stream tags
        status: a dictionary, ten times a second
        signals: a dictionary for each transmission that has ended, with its start, end, frequency and C/N0
        cmd: a dictionary of parameters, or reset
        tuning: wire to it whatever goes to a Soapy source's cmd port or a UHD source's command port. A retune of the receiver on Source Channel sets Center Frequency.
        pick: wire it to a Tracker Waterfall, and click a signal. The tracker takes that one and keeps it. A double click in a stock QT sink works too, from its freq port.

    Parameters:
        Sample Rate: that of this block's input, after any decimation.
        Frequency: the middle of the search.
        Search Range: how far to search to each side. Auto is the whole band; 0 starts tracking at Frequency and Rate.
        Rate: the Doppler rate to expect at the start.
        Max Acceleration: the fastest change of that rate. Auto learns it; giving it helps a weak signal.
        Modulation: Auto finds out what the signal is, and the status says what it found. For a bare carrier, None (CW) is faster and locks sooner. Any Band follows the middle of any data signal, and FM the rest frequency. PSK comes out on the points where a Costas loop puts it. It may have one sample a symbol or many. FSK comes out centred. No AGC, baud rate or deviation is needed.
        Update Rate: above about 500, how often the loop is corrected. Less does not slow the loop, and below 10 gives fewer status messages. Auto picks it from the signal.
        Weak Signal: holds lock 1 to 2 dB deeper and searches harder, at a cost in CPU time.
        Avoid DC Spike: keeps off a receiver's spike at 0 Hz.
        Center Frequency: what the source is tuned to. Give it the source's own variable, since many sources tag no retune. It outranks rx_freq tags.
        RF Offset: behind a Frequency Xlating FIR Filter, that filter's centre frequency, so that rf_freq is right.
        Obey rx_rate Tag: takes the source's rate in place of Sample Rate. That is wrong behind a decimator.
        Predicted: two lists, of seconds from the first sample and of the Hz expected then. Only the residual is followed, and Frequency, Rate and Max Acceleration are the residual's.
        Outputs: how many to show. Connect all that are shown, to a Null Sink if need be.
        Look-ahead: delays the outputs by so many seconds, and uses them to lock from a signal's first sample to its last. Tags called burst mark both, for a Tagged File Sink. For packets, give the length of one. It cannot be changed while the flowgraph runs.
        Ignore: the frequencies of birdies, in Hz from the centre, such as [-12.5e3, 3e3]. A line that stays at one is never followed.

file_format: 1
