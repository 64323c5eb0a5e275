id: kalmanfreq_track_sink
label: Track Sink
category: '[Kalman Frequency]'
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

inputs:
-   id: status
    domain: message
    optional: true

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.track_sink(
            path=${path},
            columns=${columns},
            if_exists=${if_exists},
            computer_clock=${computer_clock},
        )

documentation: |-
    Logs a track as the CSV of the kalmanfreq command. Each row is in the file at once, so nothing is lost when the flowgraph is killed.

    Input: the status port of a tracker, which gives ten rows a second. If a file plays faster than they can be written, the tracker slows down.

    Parameters:
        File: the CSV to write.
        Columns: names with commas between. Empty gives time_s, freq_hz, rate_hz_s, phase_rad, freq_std_hz, cn0_dbhz and locked, and carrier behind a Multi-Carrier Tracker. There are also utc, rf_freq_hz, phase_locked and modulation, and behind a Beacon Lock freq_error_hz and ppm.
        If It Exists: Take a New Name writes track-2.csv, track-3.csv and so on, and says so.
        Use Computer Clock: where the source sends no date, fills utc from this computer's clock at the first row, and the count of samples since. That is late by the radio's buffers, and wrong for a recording.

file_format: 1
