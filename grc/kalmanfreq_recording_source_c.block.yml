id: kalmanfreq_recording_source_c
label: Recording Source
category: '[Kalman Frequency]/2. Sources and Steering'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: '""'
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: samp_rate
    label: Sample Rate (Hz)
    category: Overrides
    dtype: raw
    default: None
    options: [None]
    option_labels: [From the File]
    hide: part
-   id: format
    label: Raw Format
    category: Overrides
    dtype: enum
    default: None
    options: [None, '"cf32"', '"cs16"', '"cs8"', '"cu8"', '"f32"', '"s16"', '"s8"', '"u8"']
    option_labels: [From the File, cf32, cs16, cs8, cu8, f32, s16, s8, u8]
    hide: part
-   id: channel
    label: Channel
    category: Overrides
    dtype: raw
    default: None
    options: [None]
    option_labels: [Auto]
    hide: part
-   id: swap_iq
    label: Swap I and Q
    category: Overrides
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: center_freq
    label: Center Frequency (Hz)
    category: Overrides
    dtype: raw
    default: None
    options: [None]
    option_labels: [From the File]
    hide: part
-   id: start
    label: Start (UTC)
    category: Overrides
    dtype: string
    default: '""'
    hide: part
-   id: time_zone
    label: Time Zone
    category: Overrides
    dtype: string
    default: '""'
    hide: part

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ samp_rate is None or 1e-6 <= samp_rate <= 1e12 }
- ${ center_freq is None or 0 <= center_freq <= 1e15 }
- ${ channel is None or 0 <= channel < 1024 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.recording_source_c(
            path=${path},
            samp_rate=${samp_rate},
            format=${format},
            channel=${channel},
            swap_iq=${swap_iq},
            center_freq=${center_freq},
            start=${start},
            time_zone=${time_zone},
            repeat=${repeat},
        )

documentation: |-
    Plays any recording that the kalmanfreq command reads: WAV, FLAC, SigMF, Digital RF, File Meta Sink or raw samples. Add a Throttle to play it in real time.

    Output: complex samples. Real ones come out with their negative frequencies removed. The tags rx_rate, rx_freq and rx_time give the rate, the centre and the time, at the start and at each gap or retune. Set Obey rx_rate Tag on a Carrier Tracker, and it needs no sample rate of its own.

    Parameters:
        File: the recording, or the folder of a Digital RF channel.
        Repeat: start again at the end.
        Sample Rate, Center Frequency, Start: give one if the file does not say, or is wrong. Start is a time such as 2026-03-01T12:00:00Z.
        Raw Format: the kind of samples in a file with no header, if its name does not say.
        Channel: use this channel alone, counted from 0.
        Swap I and Q: mirrors the spectrum.
        Time Zone: that of a local time in the file's name, such as Europe/Paris or +01:00.

file_format: 1
