"""Testbeds' logs: their times, their many quantities, their events and their short length."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from slicegym import read_trace
from slicegym.network import DefaultsWarning
from slicegym.network.traffic.trace import TraceTooShortError

START = datetime(2021, 5, 3, 9, 15, 50)
T0 = 1_700_000_000


def log(header, times):
    return header + "\n" + "".join(f"{time};{i + 1}\n" for i, time in enumerate(times))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "first", "tick", "is_dated"),
    [
        ("time_ms", 702_401_001, 1000, False),
        ("Time [ms]", 702_401_001, 1000, False),
        ("elapsedMs", 20_240_301, 1000, False),
        ("time (µs)", 702_401_001_000, 10**6, False),
        ("timestamp_ns", 1_702_401_001_000, 10**9, False),
        ("time_ms", 1000 * T0, 1000, True),
        ("time_s", T0, 1, True),
        ("time", T0, 1, True),
    ],
)
def test_a_name_gives_the_unit(write, name, first, tick, is_dated):
    trace = read_trace(write(log(f"{name};rate", range(first, first + 4 * tick, tick))))
    assert (trace.step_s, trace.start is not None) == (1, is_dated)
    assert trace.values[:, 0].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(("first", "tick"), [(702_401_001, 60), (T0, 1000), (T0, 250)])
def test_a_bare_time_that_could_be_either_says_so(write, first, tick):
    path = write(log("time;rate", range(first, first + 4 * tick, tick)))
    with pytest.warns(DefaultsWarning, match=r"Unix seconds.*set time_unit"):
        assert read_trace(path).step_s == tick
    assert read_trace(path, time_unit="ms").step_s == tick / 1000


@pytest.mark.parametrize("tick_ms", [250, 253.4])
def test_fine_steps_with_jitter_or_drift(write, tick_ms):
    times = np.round(tick_ms * np.arange(400) + np.random.default_rng(0).normal(0, 3, 400))
    trace = read_trace(write(log("time_ms;rate", times.astype(int) + 100)))
    assert trace.step_s == pytest.approx(tick_ms / 1000, abs=1e-4)
    assert_array_equal(trace.values[:, 0], 1 + np.arange(400))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y.%m.%d_%H.%M.%S", "%Y-%m-%d_%H-%M-%S", "%Y-%m-%d-%H-%M-%S", "%Y_%m_%d_%H_%M_%S"),
        *("%Y%m%d_%H%M%S", "%Y%m%d-%H%M%S", "%Y%m%d %H:%M:%S", "%d.%m.%Y %H.%M.%S"),
        *("%Y-%m-%dT%H.%M.%SZ", "%Y-%m-%d %Hh%Mm%Ss", "%d/%b/%Y:%H:%M:%S +0000"),
        *("%Y-%m-%d %H:%M:%S,000", "%Y.%m.%d.%H.%M.%S", "%d.%m.%Y;%H.%M.%S"),
    ],
)
def test_times_as_logs_write_them(write, form):
    times = [f"{START + timedelta(seconds=i):{form}}" for i in range(20)]
    trace = read_trace(write(log("Date;" * form.count(";") + "Time;rate", times)))
    assert (trace.start, trace.step_s, trace.values.sum()) == (START, 1, 210)


def test_dotted_dates_are_not_clocks(write):
    trace = read_trace(write(log("date;mb", [f"{day:02}.05.21" for day in range(1, 20)])))
    assert (trace.start, trace.step_s) == (datetime(2021, 5, 1), 86_400)


@pytest.mark.parametrize(
    "names",
    [
        ("num_ues", "dl_mcs", "tx_brate downlink [Mbps]"),
        ("PRBs", "dlBuffer [bytes]", "throughput"),
        ("Source", "Destination", "Length"),
        ("RSRP", "Speed", "DL_bitrate"),
    ],
)
def test_different_quantities_are_not_cells(write, refusal, names):
    path = write(f"time,{','.join(names)}\n{T0},1,2,3.5\n{T0 + 1},4,5,6.5\n")
    assert f"set value to the traffic, such as {names[2]!r}" in refusal(read_trace, path)
    assert read_trace(path, value=names[2]).values.sum() == 10
    assert read_trace(path, layout="wide").columns == names


def test_a_subscriber_is_not_a_cell_but_places_are(write, refusal):
    assert "set value" in refusal(read_trace, write("1019999999001,2.5\n1019999999001,1.5\n"))
    for names in ("dl_brate,ul_brate,a_mbps,b", "AB,MB,NO,ON", "Queue Street,Mill,Dock,Park"):
        assert read_trace(write(f"{names}\n1,2,3,4\n5,6,7,9\n")).values.shape == (2, 4)


@pytest.mark.parametrize("options", [{}, {"layout": "wide"}])
def test_repeats_in_one_column_of_a_wide_table_are_averaged(write, options):
    path = write("time_s,down,up\n0,1,7\n0,2,8\n0,6,7\n60,4,9\n60,6,5\n")
    assert_array_equal(read_trace(path, value="down", **options).values, [[3], [5]])


@pytest.mark.parametrize("origin_s", [0, T0])
@pytest.mark.parametrize("step_ms", [1, 100, 1000])
def test_events_sum_into_steps(write, origin_s, step_ms):
    rng = np.random.default_rng(0)
    times_ms = np.sort(np.r_[0, rng.integers(0, 5000, 300), 700, 700, 9000])
    lengths = rng.choice([60, 1500], len(times_ms))
    rows = (
        f"{i + 1},{origin_s + ms / 1000:.6f},{('TCP', 'UDP')[i % 2]},{length}\n"
        for i, (ms, length) in enumerate(zip(times_ms, lengths, strict=True))
    )
    path = write("No.,Time,Protocol,Length\n" + "".join(rows))
    trace = read_trace(path, step=f"{step_ms}ms", within_step="sum")
    assert (trace.step_s, trace.columns) == (step_ms / 1000, ("Length",))
    assert_array_equal(trace.values[:, 0], np.bincount(times_ms // step_ms, lengths))


def test_events_of_several_cells():
    events = pd.DataFrame({"time_s": [0, 0.5, 0.5, 2.5], "cell": list("abba"), "kb": [1, 2, 2, 8]})
    trace = read_trace(events, step=1, within_step="sum")
    assert_array_equal(trace.values, [[1, 4], [0, 0], [8, 0]])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Time,kb\n0,1\n0.15,1\n0.18,1\n0.39,1\n", {"step": 1}, "out of step.*within_step"),
        ("kb\n1\n2\n", {"step": 1, "within_step": "sum"}, "needs each row's time"),
        ("kb\n1\n2\n", {"within_step": "max"}, "within_step must be"),
        ("kb\n1\n2\n", {"time_unit": "ms"}, "no column holds times"),
        ("t,kb\n10:00,1\n10:01,2\n", {"time_unit": "ms"}, "time_unit is for numbers"),
        ("kb\n1\n2\n", {"stretch": "soon"}, "stretch must be true, or"),
        ("kb\n1\n2\n", {"stretch": 60}, "at least the 20 min"),
    ],
)
def test_refusals(write, content, options, expected):
    with pytest.raises(ValueError, match=expected):
        read_trace(write(content), **options)


@pytest.mark.parametrize("step_s", [0.25, 1])
@pytest.mark.parametrize(
    "beside",
    [{"E121": 60.5}, {"C121": 60.5}, {"D3": 60.5}, {"D1": "Mean", "D2": 60.5}, {"D2": "see mail"}],
)
def test_notes_beside_a_table(tmp_path, beside, step_s):
    book = openpyxl.Workbook()
    book.active.append(["time", "throughput"])
    for i in range(120):
        book.active.append([START + timedelta(seconds=i * step_s), i + 1])
    for place, note in beside.items():
        book.active[place] = note
    book.save(tmp_path / "a.xlsx")
    pd.DataFrame(book.active.values).to_csv(tmp_path / "a.csv", header=False, index=False)
    for name in ("a.xlsx", "a.csv"):
        with pytest.warns(DefaultsWarning, match="beside the table"):
            trace = read_trace(tmp_path / name)
        assert (trace.start, trace.step_s) == (START, step_s)
        assert_array_equal(trace.values, 1 + np.arange(120)[:, None])


def test_stretching_slows_the_same_curve():
    assert_allclose(read_trace([2, 0, 8], step=1, stretch=6).values[:, 0], [2, 2, 0, 0, 8, 8])
    assert_allclose(read_trace([2, 8], step=1, stretch=3).values[:, 0], [2, 5, 8])
    long = read_trace(np.arange(6000.0), step="100ms", stretch="30d")
    assert (long.step_s, len(long.values)) == (60, 30 * 1440)
    assert long.values.mean() == pytest.approx(2999.5)
    assert long.training_values().max() == pytest.approx(3599)  # No later row leaks in.


def test_a_trace_stretched_as_asked_is_long_enough():
    trace = read_trace([1, 2, 3], step=0.1)
    for steps in range(2, 40):
        with pytest.raises(TraceTooShortError) as short:
            trace.require(steps, "a test")
        trace.stretched(short.value.needed_s).require(steps, "a test")
