import numpy as np
import pytest
from gnuradio.kalmanfreq._io.log import read_log
from gnuradio.kalmanfreq._io.problems import InputError, InputWarning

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


@pytest.mark.parametrize("missing", ["", "NaN", "#N/A", "9.91E37"])
def test_a_missing_reading_keeps_its_place(missing, read):
    readings = read(rows("{t},{v}").replace("9999.75", missing)).readings
    np.testing.assert_array_equal(readings, [*VALUES[:2], np.nan, *VALUES[3:]])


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
        (rows("01/03/20{t},{v}"), "line 1.*write dates as"),
        (rows("1 March 20{t},{v}"), "line 1.*write dates as"),
        ("time,freq\n" + rows("{t},"), r"column 2 \(freq\) has no readings"),
        ("# nothing\n", "no readings"),
        (",".join(["1.5"] * 2000), "limit is 1024"),
        ("PK\x03\x04\0\0\x08abcdefghijklmnopqrstuvwxyz", "not text"),
    ],
    ids=range(14),
)
def test_nothing_is_silently_misread(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_flags_settle_an_ambiguous_file(read):
    assert list(read("1,5\n2,7\n", decimal=",").readings) == [1.5, 2.7]
    assert list(read("1,5\n2,7\n", separator=",").readings) == [5, 7]
