import gzip
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from gnuradio.kalmanfreq._io.errors import InputError, InputWarning
from gnuradio.kalmanfreq._io.log import read_log

TIMES = [10, 20, 30, 40, 50, 60]
VALUES = [10000.125, 10000.0625, 9999.75, 10000.5, 9999.875, 10000.25]


def rows(pattern):
    return "".join(
        pattern.format(t=t, v=v, c=f"{v:.4f}".replace(".", ",")) + "\n"
        for t, v in zip(TIMES, VALUES, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "log").write_bytes(text.encode(encoding))
        return read_log(str(tmp_path / "log"), **options)

    return read


WITH_TIMES = {
    "commas": rows("{t},{v}"),
    "commas and spaces": "time, freq\n" + rows("{t}, {v}"),
    "tabs": "time (s)\tfrequency (Hz)\n" + rows("{t}\t{v}"),
    "aligned": "# MJD value\n\n" + rows("  {t}   {v:.10E}  \n"),
    "german": "Messung vom 1. Mai\n\nZeit;Frequenz\n" + rows("{t};{c}") + ";\n;\n",
    "decimal commas between tabs": rows("{t}\t{c}"),
    "decimal commas between spaces": rows("{t} {c}"),
    "quoted": '"time","freq"\n' + rows('"{t}","{c}"'),
    "grouped": rows('{t},"{v:,.4f}"'),
    "excel": "sep=;\ntime;freq;;\n[s];[Hz];;\n" + rows("{t};{v};;"),
    "stable32": "Stable32 data\nTau: 1.0\nPoints 6\n" + rows("{t} {v:+.15e}"),
    "units and remarks": rows("{t} {v} Hz  # fine"),
    "fortran": rows("{t} {v:.9e}").replace("e", "D"),
    "remarks": rows("{t} {v}").replace("9999.75", "9999.75 12 October, by hand"),
    "swapped": "freq,time\n" + rows("{v},{t}"),
    "appended to": "t,f\n" + rows("{t},{v}").replace("40,", "t,f\n40,"),
}


@pytest.mark.parametrize("name", WITH_TIMES)
@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")],
)
def test_two_columns_are_time_and_readings(name, encoding, end, read):
    log = read(WITH_TIMES[name].replace("\n", end), encoding)
    assert (list(log.times.values), list(log.readings)) == (TIMES, VALUES)


@pytest.mark.parametrize(
    "text",
    [
        rows("{v}"),
        rows("{c}"),
        "Frequenz\n" + rows("{c}"),
        rows("{v:+.14E},"),
        rows("{v} Hz\n"),
        rows("{v}").strip(),
    ],
)
def test_one_column_is_readings(text, read):
    log = read(text)
    assert (log.times, list(log.readings)) == (None, VALUES)


@pytest.mark.parametrize(
    "pattern",
    ["2024-03-01T12:{t}:00Z,{v}", "2024-03-01 12:{t}:00 {v}", "2024-03-01 13:{t}:00.000+01:00;{c}"],
)
def test_iso_dates(pattern, read):
    log = read(rows(pattern).replace(":60:", ":59:"))
    assert log.times.is_date
    assert list(log.times.values[:2]) == [1_709_295_000, 1_709_295_600]
    assert list(log.readings) == VALUES


@pytest.mark.parametrize("columns", [("3", "2"), ("Freq", "t"), ("freq", "2")])
def test_columns_by_name_or_number(columns, read):
    log = read(
        "°C,t,Freq\n" + rows("21.5,{t},{v}"), "cp1252", column=columns[0], time_column=columns[1]
    )
    assert (list(log.times.values), list(log.readings)) == (TIMES, VALUES)


@pytest.mark.parametrize("missing", ["", "NaN", "#N/A", "9.91E37", "#DIV/0!", "#WERT!", "Err:502"])
def test_a_missing_reading_keeps_its_place(missing, read):
    readings = read(rows("{t},{v}").replace("9999.75", missing)).readings
    np.testing.assert_array_equal(readings, [*VALUES[:2], np.nan, *VALUES[3:]])
    if missing:
        np.testing.assert_array_equal(
            read(rows("{v}").replace("9999.75", missing)).readings, readings
        )


def test_half_a_last_line_is_dropped(read):
    with pytest.warns(InputWarning, match="line 6 is cut short"):
        assert len(read(rows("{t},{v:.6e}")[:-6]).readings) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{t},{v}").replace("40,", "25,"), "line 4: time runs backwards"),
        (rows("{t},{v},{v}"), "line 1 has values in columns 1, 2, 3.*--column"),
        ("1,5\n2,7\n3,4\n", "line 1.*one number or two.*--decimal"),
        ("1;1,234\n2;1,236\n", "line 1.*decimals or thousands.*--decimal"),
        (rows("{t};{c}").replace("9999,7500", "9999.75"), "line 3.*not a number like"),
        (rows("{t},{v}").replace("9999.75", "ERROR"), "line 3: 'ERROR' is not a number"),
        (rows("{t},{v}").replace("10000.125", "ERROR"), "line 1: 'ERROR' is not a number"),
        (rows("{t},{v}").replace("9999.75", "9999,75"), "line 3 has 3 fields"),
        (rows("01/03/20{t},{v}"), "line 1.*--date-order dmy or mdy"),
        (rows("31/02/20{t},{v}"), "line 1.*is not a date"),
        (rows("{v}").replace("10000.125", "1O000.125"), "line 1: '1O000.125' is not a number"),
        ("t,f\n" + rows("{t},{v}").replace("10,", "l0,"), "line 2: 'l0' is not a number"),
        (rows("{v} chA\n{v} chB"), "channels chA, chB; pick one with --channel"),
        ("time,freq\n" + rows("{t},"), r"column 2 \(freq\) has no readings"),
        ("# nothing\n", "no readings"),
        (",".join(["1.5"] * 2000), "limit is 1024"),
        ("PK\x03\x04\0\0\x08abcdefghijklmnopqrstuvwxyz", "not text"),
    ],
    ids=range(17),
)
def test_nothing_is_silently_misread(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_flags_settle_an_ambiguous_file(read):
    assert list(read("1,5\n2,7\n", decimal=",").readings) == [1.5, 2.7]
    assert list(read("1,5\n2,7\n", separator=",").readings) == [5, 7]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M",
        "%-m/%-d/%Y %-I:%M:%S %p",
        "%d.%m.%Y|%H:%M:%S",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
    ],
)
def test_the_whole_column_says_how_to_read_its_dates(form, separator, read):
    first = datetime(2025, 3, 11, 9, 30, tzinfo=timezone.utc)
    times = [first + timedelta(hours=15 * k) for k in range(6)]
    lines = (f"{t:{form}}|{v}\n" for t, v in zip(times, VALUES, strict=True))
    log = read("".join(lines).replace("|", separator))
    assert (list(log.times.values), list(log.readings)) == ([t.timestamp() for t in times], VALUES)


def test_the_order_of_ambiguous_dates_can_be_given(read):
    text = "01/03/2025,1.5\n02/03/2025,2.5\n"
    spans = [np.ptp(read(text, date_order=order).times.values) for order in ("dmy", "mdy")]
    assert spans == [86400, 31 * 86400]


def test_a_total_is_skipped(read):
    with pytest.warns(InputWarning, match="line 8.*Total"):
        assert list(read("t,f\n" + rows("{t},{v}") + "Total,60000.5625\n").readings) == VALUES


@pytest.mark.parametrize("head", ["MJD offset", "# UTC(A) UTC(GPS)", "# MJD, then seconds"])
def test_times_that_are_days(head, read):
    log = read(f"{head}\n" + rows("600{t} {v}"))
    assert (log.time_unit, log.is_phase, list(log.readings)) == (86400, "UTC" in head, VALUES)


def test_a_gzipped_clock_file_with_remarks(tmp_path):
    (tmp_path / "a.clk.gz").write_bytes(gzip.compress(rows("600{t} {v} 12 1999, 3").encode()))
    log = read_log(str(tmp_path / "a.clk.gz"))
    assert (log.time_unit, log.is_phase, list(log.readings)) == (86400, True, VALUES)


@pytest.mark.parametrize("first", [0, 31_000_000])
def test_running_stamps_keep_their_last_digit_through_a_missed_pulse(first, read):
    seconds = [0, 1, 2, 4, 5]
    text = "".join(
        f"{first + k}.250000000000 chA\n{first + k}.{5 * 10**11 + 3 * k} chB\n" for k in seconds
    )
    log = read(text, channel="b")
    assert (log.is_phase, list(log.times.values - first)) == (True, seconds)
    np.testing.assert_allclose(log.readings, 3e-12 * np.array(seconds), atol=1e-20)


def daemon_lines(program, freqs):
    """Yields a log in the form of one of the clock daemons, with a reading every 16 s."""
    for k, freq in enumerate(freqs):
        day, second = divmod(86_000 + 16 * k, 86_400)
        if program == "chrony":
            if k % 32 == 0:
                yield from ("=" * 70, "   Date (UTC) Time     IP Address   St   Freq ppm", "=" * 70)
            date = datetime(2026, 4, 1 + day) + timedelta(seconds=second)
            yield f"{date} 192.0.2.1  2 {freq:10.3f}      0.060 -5.458e-07 N  1  1.0e-06"
        elif program == "ntpd":
            yield f"{61131 + day} {second}.000 -0.000000310 {freq:.3f} 0.000005646 0.000342 4"
        else:
            yield f"ptp4l[{16 * k}.000]: master offset {k:9} s2 freq {freq:+7.0f} path delay 700"
            yield from ["ptp4l[1.000]: port 1: UNCALIBRATED to SLAVE"] * (k == 3)


@pytest.mark.parametrize(("program", "column"), [("chrony", 5), ("ntpd", 4), ("ptp4l", 7)])
def test_a_clock_daemons_log_needs_no_option(program, column, read):
    freqs = np.arange(-50.0, 50)
    text = "\n".join(daemon_lines(program, freqs)) + "\n"
    for log in (read(text), read(text, column=str(column))):
        assert log.name.startswith(f"column {column} (freq")
        assert list(log.readings) == list(freqs)
        assert set(np.diff(log.times.values)) == {16}


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("0.999,999,978,9 s\n0.999,999,978,7 s\n", [0.9999999789, 0.9999999787]),
        ("999.999 978 ms\n1.000 000 1 s\n", [0.999999978, 1.0000001]),
        ("t,Phase (ns)\n0,1.5\n1,2.5\n", [1.5e-9, 2.5e-9]),
        ("time\ttime error\n[s]\t[us]\n0\t1.5\n1\t2.5\n", [1.5e-6, 2.5e-6]),
        ("# Type: Phase\n# Tau: 1\n1.5\n2.5\n", [1.5, 2.5]),
    ],
)
def test_a_unit_of_time_or_a_header_says_that_readings_are_phase(text, seconds, read):
    log = read(text)
    assert log.is_phase
    assert log.readings == pytest.approx(seconds, rel=1e-12, abs=0)
    assert not read("# A phase-locked source\nt,freq offset\n0,1.5\n1,2.5\n").is_phase


def test_a_row_with_no_time_is_a_missing_reading(read):
    log = read(rows("{t},{v}").replace("30,", ","))
    assert list(log.times.values) == TIMES
    assert list(np.isnan(log.readings)) == [False, False, True, False, False, False]


@pytest.mark.parametrize("head", ["", "date time freq temp\n"])
def test_a_date_and_its_time_of_day_count_as_two_columns(head, read):
    log = read(head + rows("2024-03-01 12:00:{t} {v} 21.5").replace(":60", ":59"), column="3")
    assert (list(log.readings), log.times.is_date) == (VALUES, True)


def test_one_error_names_all_that_must_be_settled(read):
    with pytest.raises(InputError, match=r"--channel.*--column.*--date-order"):
        read(rows("01/03/20{t},chA,{v},{v}\n01/03/20{t},chB,{v},{v}"))


@pytest.mark.parametrize("form", ["{t},{v}", "{t};{c}", "{d} {v}", "{t} {v} chA\n{t} 0.5 chB"])
def test_a_long_log_reads_as_a_short_one_does(form, read):
    first, values = datetime(2025, 3, 1), (np.arange(30_000) / 8).tolist()
    lines = [
        form.format(
            t=60 * k,
            v=v,
            c=str(v).replace(".", ","),
            d=f"{first + timedelta(minutes=k):%d/%m/%Y %H:%M}",
        )
        for k, v in enumerate(values)
    ]
    lines.insert(20_000, "# The lid was opened.")
    options = {"channel": "A"} if "ch" in form else {}
    log = read("\n".join(lines) + "\n", **options)
    assert list(log.readings) == values
    assert set(np.diff(log.times.values)) == {60}
    with pytest.raises(InputError, match=f"line {1 + 30_000 * (1 + len(options)) + 1}: time runs"):
        read("\n".join([*lines, lines[0]]) + "\n", **options)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251"],
)
@pytest.mark.parametrize("end", [b"", b"\0" * 64], ids=["whole", "padded"])
def test_a_unit_in_any_encoding_keeps_its_prefix(encoding, end, tmp_path):
    text = "# 21 °C\nt,phase (µs)\n" + "".join(f"{k},{k}.5\n" for k in range(20))
    (tmp_path / "log").write_bytes(text.encode(encoding) + end)
    np.testing.assert_allclose(read_log(str(tmp_path / "log")).readings, 1e-6 * np.arange(0.5, 20))
