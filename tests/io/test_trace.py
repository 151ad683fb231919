"""What the trace reader works out, fills in and refuses."""

import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from slicegym import read_trace
from slicegym.io import limits
from slicegym.network import DefaultsWarning

T0 = 1_700_000_000


def test_an_array_is_copied_and_the_user_is_warned_once():
    source = np.array([[1.0, 2], [np.nan, 4], [5, 6]])
    with pytest.warns(DefaultsWarning, match="10 min.*filled 1 missing value") as caught:
        trace = read_trace(source)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(trace.values, [[1, 2], [3, 4], [5, 6]])
    assert np.isnan(source[1, 0])
    assert read_trace([1, 2, 3], step="15min").step_s == 900


@pytest.mark.parametrize("header", ["", "when,where,bytes\n", "time,square_id,value\n"])
def test_numeric_ids_are_not_values(write, header):
    body = "".join(f"{T0 + 600 * t},{c},{3 * t + c}\n" for t in range(8) for c in (100, 20))
    trace = read_trace(write(header + body))
    assert trace.columns == ("20", "100")
    assert_array_equal(trace.values, 3 * np.arange(8)[:, None] + [20, 100])


@pytest.mark.parametrize(
    "content",
    [
        "4259,4260\n1.5,2.5\n3.5,4.5\n",
        "t,4259,4260\n0,1.5,2.5\n1,3.5,4.5\n",
        ",4259,4260\n2024-01-01,1.5,2.5\n2024-01-02,3.5,4.5\n",
    ],
)
def test_numeric_ids_as_a_header(write, content):
    trace = read_trace(write(content))
    assert trace.columns == ("4259", "4260")
    assert_array_equal(trace.values, [[1.5, 2.5], [3.5, 4.5]])


def test_a_short_ramp_is_traffic_but_a_long_one_counts_rows(write):
    assert_array_equal(read_trace(pd.Series([1, 2, 3])).values, [[1], [2], [3]])
    assert read_trace(write("".join(f"{t},{t % 7}.5\n" for t in range(20)))).columns == ("1",)


def test_doubtful_columns_are_pointed_out(write):
    with pytest.warns(DefaultsWarning, match="column 'antenna' as traffic, though it looks like"):
        read_trace(write("antenna,mb\n" + "1,0.5\n2,1.5\n" * 3))


def test_large_counts_are_not_times(write):
    counts = np.random.default_rng(0).integers(10**9, 2 * 10**9, (20, 2))
    assert_array_equal(read_trace(write("".join(f"{a},{b}\n" for a, b in counts))).values, counts)


def test_a_row_of_nan_keeps_its_place(write):
    for source in (write("1,2\nNaN,NaN\n3,6\n"), pd.DataFrame([[1, 2], [None, None], [3, 6]])):
        assert_array_equal(read_trace(source).values, [[1, 2], [2, 4], [3, 6]])


def test_a_missing_day_keeps_the_daily_cycle():
    hours = np.arange(5 * 24)
    truth = 2 + np.sin(2 * np.pi * hours / 24) + hours / 100
    frame = pd.DataFrame({"time": T0 + 3600 * hours, "traffic": truth}).drop(range(40, 66))
    assert_allclose(read_trace(frame).values[:, 0], truth)
    assert not read_trace(frame, gaps="zero").values[40:66].any()


def test_repeated_rows(write):
    path = write("t,cell,country,mb\n0,a,39,1\n0,a,33,3\n1,a,39,5\n1,a,33,\n")
    assert_array_equal(read_trace(path).values, [[4], [5]])
    assert_array_equal(read_trace(path, repeats="mean").values, [[2], [5]])


def test_cells_named_by_two_columns(write):
    body = "".join(f"{t},{s},{k},{t + k}\n" for t in (0, 1) for s in "ab" for k in (1, 2))
    trace = read_trace(write("t,site,sector,mb\n" + body), cell=["site", "sector"])
    assert trace.columns == ("a/1", "a/2", "b/1", "b/2")
    assert_array_equal(trace.values, [[1, 2, 1, 2], [2, 3, 2, 3]])


def test_jitter_and_longer_steps():
    frame = pd.DataFrame({"time": T0 + np.array([0, 302, 599, 903, 1200, 1498]), "mb": range(6)})
    assert read_trace(frame).step_s == 300
    assert_array_equal(read_trace(frame, step=600).values[:, 0], [0.5, 2.5, 4.5])


def test_clock_times_pass_midnight(write):
    trace = read_trace(write("time,a\n23:00,1\n23:30,2\n00:00,3\n00:30,4\n"))
    assert (trace.step_s, trace.values[:, 0].tolist()) == (1800, [1, 2, 3, 4])


def test_options_settle_what_is_ambiguous(write):
    dates = write("time,a\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n")
    assert [read_trace(dates, day_first=it).start.month for it in (True, False)] == [2, 1]
    numbers = write("a;b\n1.234;5\n2.345;6\n")
    assert [read_trace(numbers, decimal=it).values[0, 0] for it in ".,"] == [1.234, 1234]
    assert_array_equal(read_trace(write("mb\n1,5\n2,25\n"), decimal=",").values, [[1.5], [2.25]])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("", {}, "is empty"),
        ("time,cell,mb\n", {}, "no rows of data"),
        ("a,b\n1,2\n", {}, "too short"),
        ("a,b\n0,0\n0,0\n", {}, "every value is zero"),
        ("a,b\n1,2\n\n3,-4\n", {}, "line 4, column 'b': '-4' is negative"),
        ("a,b\n1,2\ninf,4\n", {}, "line 3, column 'a': 'inf' is infinite"),
        ("a,b\n1,2\n3,4 MB\n5,6\n7,8\n", {}, "line 3, column 'b': '4 MB' is not a number"),
        ("ca. 1.5,2.5\n3.5,4.5\n5.5,6.5\n", {}, "line 1, column 0"),
        ("a,b\n1,2\n1,234.5,4\n5,6\n", {}, "line 3 has 3 fields"),
        ('a,b\n1,2\n3,4\n5,6\n7,"8\n9,10\n', {}, "line 5: a quote is never closed"),
        ("a;b\n1,234;5\n2,345;6\n", {}, "set decimal"),
        ("mb\n1,5\n2,25\n", {}, "set decimal"),
        ("time,a\n01/02/2024,1\n02/02/2024,2\n", {}, "set day_first"),
        ("time,a\n13/02/2024,1\n14/02/2024,2\n", {"day_first": False}, "line 2.*day_first"),
        ("time,a\n2024-02-28,1\n2024-02-30,2\n", {}, "line 3.*is not a time"),
        ("time,a\n2024-02-01,1\n,2\n2024-02-03,2\n", {}, "line 3.*time is missing"),
        ("time_s,a\n0,1\n60,1\n120,1\n150,1\n240,1\n", {}, "150 is out of step.*set step"),
        ("time_s,a\n0,1\n60,1\n120,1\n6000,1\n", {}, "only 4 are given.*set gaps"),
        ("time_s,a\n0,1\n60,1\n", {"step": 10}, "times are 1 min apart"),
        ("t,cell,up,down\n0,a,1,2\n1,a,3,4\n", {}, "'up', 'down' could be the traffic; set value"),
        ("site,lat,lon,cpu\na,1,2,3\nb,2,3,4\n", {}, "pass it as a topology"),
        ("cell,2024-01-01,2024-01-02\na,1,2\nb,3,4\n", {}, "transpose"),
        ("a,b\n1,2\n3,4\n", {"value": "c"}, "no column 'c'; choose from 'a', 'b'"),
        ("a,b\n1,2\n3,4\n", {"time": 0, "value": "a"}, "different columns"),
        ("a,b\n1,2\n3,4\n", {"step": -1}, "step must be"),
        ("a,b\n1,2\n3,4\n", {"layout": "tall"}, "layout must be"),
        ("a,b\n1,2\n3,4\n", {"encoding": "klingon"}, "unknown encoding"),
        (b"PAR1 cut off", {}, "cannot be read as Parquet"),
        (b"PK\x03\x04 cut off", {}, "cannot be read as an xlsx"),
    ],
)
def test_refusals(write, refusal, content, options, expected):
    refusal(read_trace, write(content), **options)
    with pytest.raises(ValueError, match=expected):
        read_trace(write(content), **options)


@pytest.mark.parametrize("source", [None, 3, [], [[1], [2, 3]], np.ones((2, 2, 2)), [1, -1]])
def test_bad_arrays(source):
    with pytest.raises(ValueError, match=r"^trace: (expected|row 1)"):
        read_trace(source)


def test_missing_file_and_folder(tmp_path, refusal):
    assert "no such file" in refusal(read_trace, tmp_path / "absent.csv")
    assert "is a folder" in refusal(read_trace, tmp_path)


def test_a_huge_span_is_refused_before_allocating(write, refusal):
    read_trace(write("a\n1\n2\n"))  # So that imports are not counted.
    path = write("time,a\n" + "".join(f"{T0 + t},1\n" for t in (0, 1, 2, 3, 10**9)))
    tracemalloc.start()
    try:
        assert "too large: 1,000,000,001 values" in refusal(read_trace, path, gaps="zero")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_compressed_files_are_judged_by_their_unpacked_size(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 100_000)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100_000)
    pd.DataFrame({"cell": ["x" * 1000] * 1000, "mb": 1.0}).to_parquet(tmp_path / "a.parquet")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1_000_000)
    for name in ("a.parquet", "a.xlsx"):
        assert "1,000,000 bytes once unpacked" in refusal(read_trace, tmp_path / name)
