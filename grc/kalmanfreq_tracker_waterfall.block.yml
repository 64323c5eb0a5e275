id: kalmanfreq_tracker_waterfall
label: Tracker Waterfall
category: '[Kalman Frequency]/1. Track, Show and Log'
flags: [python, need_qt_gui]

parameters:
-   id: samp_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: seconds
    label: History (s)
    dtype: real
    default: '180'
-   id: label
    label: Label
    dtype: string
    default: '""'
    hide: ${ 'none' if label else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

outputs:
-   id: pick
    domain: message
    optional: true

asserts:
- ${ 1e-6 <= samp_rate <= 1e12 }
- ${ 1 <= seconds <= 86400 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.tracker_waterfall(
            samp_rate=${samp_rate},
            seconds=${seconds},
            label=${label},
        )
        <% win = 'self._%s_win' % id %>${win} = self.${id}.qwidget()
        ${gui_hint() % win}
    callbacks:
    - set_samp_rate(${samp_rate})
    - set_seconds(${seconds})

documentation: |-
    Shows minutes of the band, with each track drawn on it. It sets its own colour scale, and reads in RF if the tracker knows the tuning. It needs a QT GUI flowgraph.

    A locked track is a coloured line to each side of its signal. The lines are grey while it coasts, and absent while it is unlocked. The mouse wheel zooms, and dragging pans.

    Input: the samples that go into the tracker.

    Messages:
        status: wire to it the status of a tracker or a Beacon Lock. For packets of under 0.1 s, wire its events too.
        pick: wire it to the tracker's pick port. A click then picks a signal, and the Let go button or a right click ends that.

    Parameters:
        Sample Rate: that of this block's input, after any decimation.
        History: the seconds of signal that it shows.
        Label: a title.

file_format: 1
