id: kalmanfreq_track_sink
label: Track Sink
category: '[Kalman Frequency]/1. Track, Show and Log'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: track.csv
-   id: columns
    label: Columns
    dtype: string
    default: '""'
    hide: ${ 'none' if columns else 'part' }
-   id: if_exists
    label: If It Exists
    dtype: enum
    default: '"number"'
    options: ['"number"', '"append"', '"replace"', '"refuse"']
    option_labels: [Take a New Name, Append, Replace, Refuse]
-   id: computer_clock
    label: Use Computer Clock
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: split_after
    label: Split After (s)
    dtype: raw
    default: None
    options: [None]
    option_labels: [Never]
    hide: ${ 'part' if split_after is None else 'none' }

inputs:
-   id: status
    domain: message
    optional: true

asserts:
- ${ split_after is None or 0 <= split_after <= 1e9 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.track_sink(
            path=${path},
            columns=${columns},
            if_exists=${if_exists},
            computer_clock=${computer_clock},
            split_after=${split_after},
        )
    callbacks:
    - set_split_after(${split_after})

documentation: |-
    Logs a track as the CSV of the kalmanfreq command. Each row is in the file at once, so nothing is lost when the flowgraph is killed.

    Input: the status port of a tracker, which gives ten rows a second. If a file plays faster than they can be written, the tracker slows down.

    Parameters:
        File: the CSV to write. %Y, %m, %d, %H, %M and %S stand for the UTC of its first row, as in pass-%Y%m%d-%H%M.csv.
        Split After: ends the file after so many seconds without lock, and begins the next at the next lock. With 120 you get a file for each pass.
        Columns: names with commas between. Empty gives time_s, freq_hz, rate_hz_s, phase_rad, freq_std_hz, cn0_dbhz and locked, and carrier behind a Multi-Carrier Tracker. There are also utc, rf_freq_hz, phase_locked and modulation, and behind a Beacon Lock freq_error_hz and ppm.
        If It Exists: Take a New Name writes track-2.csv, track-3.csv and so on, and says so.
        Use Computer Clock: where the source sends no date, fills utc from this computer's clock at the first row, and the count of samples since. That is late by the radio's buffers, and wrong for a recording.

file_format: 1
