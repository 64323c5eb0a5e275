id: kalmanfreq_tracker_display
label: Tracker Display
category: '[Kalman Frequency]/1. Track, Show and Log'
flags: [python, need_qt_gui]

parameters:
-   id: label
    label: Label
    dtype: string
    default: '""'
    hide: ${ 'none' if label else 'part' }
-   id: seconds
    label: History (s)
    dtype: real
    default: '60'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: status
    domain: message
    optional: true

asserts:
- ${ 0 <= seconds <= 3600 }

templates:
    imports: from gnuradio import kalmanfreq
    make: |-
        kalmanfreq.tracker_display(
            label=${label},
            seconds=${seconds},
        )
        <% win = 'self._%s_win' % id %>${win} = self.${id}.qwidget()
        ${gui_hint() % win}
    callbacks:
    - set_seconds(${seconds})

documentation: |-
    Shows whether a tracker is locked, with its frequency, RF frequency, rate, C/N0 and modulation, and strips of their recent history. It needs a QT GUI flowgraph.

    Input: the status port of a tracker or a Beacon Lock. Behind a Multi-Carrier Tracker it has a line for each output.

    Values are dashes while the tracker is unlocked, and the strips have a gap. "No input" means that no status has come for three seconds.

    Parameters:
        Label: a title.
        History: the seconds of signal that the strips show. With 0 there are none.

file_format: 1
