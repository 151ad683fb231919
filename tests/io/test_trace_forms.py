"""One trace, saved in many ways, always reads the same."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from slicegym import read_trace

START = datetime(2024, 3, 14, 21)
TIMES = [START + timedelta(hours=hour) for hour in range(6)]
CELLS = ("Genève", "Zürich")
VALUES = np.arange(6)[:, None] + np.array([0.25, 1234.5])


def rows(time=str, number=str):
    return [
        [str(time(moment)), cell, number(float(value))]
        for moment, row in zip(TIMES, VALUES, strict=True)
        for cell, value in zip(CELLS, row, strict=True)
    ]


def text(body=None, separator=",", header=("time", "cell", "traffic")):
    return "".join(separator.join(row) + "\n" for row in [header, *(body or rows())] if row)


def epoch_s(moment):
    return int((moment - datetime(1970, 1, 1)).total_seconds())


def continental(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def check(trace):
    np.testing.assert_array_equal(trace.values, VALUES)
    assert (trace.start, trace.step_s, trace.columns) == (START, 3600, CELLS)


CLEAN = text()
WIDE = pd.DataFrame(VALUES, pd.Index(TIMES, name="time"), CELLS)
LONG = WIDE.reset_index().melt("time", var_name="cell", value_name="traffic")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": text(separator="\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": text(rows(number=continental), ";"),
    "quoted thousands": text(rows(number=lambda value: f'"{value:,}"')),
    "spaced thousands": text(rows(number=lambda v: continental(v).replace(".", "\xa0")), ";"),
    "spaces after commas": text(separator=", "),
    "aligned by spaces": text(rows(epoch_s), "   "),
    "capitals": text(header=("TIME", " Cell ", "Traffic")),
    "foreign names": text(header=("Zeitpunkt", "Zelle", "Verkehr")),
    "no header": text(header=()),
    "title": "Traffic, March 2024\nExported,2024-04-01\n\n" + CLEAN,
    "separator line": "sep=;\n" + text(separator=";"),
    "group names and units": "when,where,where\n" + text([["UTC", "", "Mb/s"], *rows()]),
    "empty rows": text([*rows()[:3], [" "], ["", "", ""], *rows()[3:], [""]]),
    "total and remark": CLEAN + "Total,,7438.5\nExported by the OSS\n",
    "trailing separators": text([[*row, ""] for row in rows()]),
    "unsorted": text(rows()[::-1]),
    "exported twice": text(rows() + rows()[-4:]),
    "columns reversed": text([row[::-1] for row in rows()], header=("traffic", "cell", "time")),
    "date and clock apart": text(rows(lambda t: f"{t:%d/%m/%Y,%H:%M}"), header="abcd"),
    "date and hour": text(rows(lambda t: f"{t:%F,%H}"), header=("date", "hour", "cell", "mb")),
    "calendar columns": text(
        rows(lambda t: f"{t:%Y,%m,%d,%H}"), header=("year", "month", "day", "hour", "cell", "mb")
    ),
    "midnight as 24:00": CLEAN.replace("15 00:00", "14 24:00"),
    "pandas index": LONG.to_csv(),
    "wide": WIDE.to_csv(),
    "wide with totals": WIDE.assign(Total=WIDE.sum(axis=1)).to_csv(),
}
WRITTEN_TIMES = [
    epoch_s,
    lambda t: epoch_s(t) * 1000,
    lambda t: epoch_s(t) * 10**9,
    lambda t: f"{epoch_s(t) / 86_400 + 25_569:.6f}",
    lambda t: f"{t:%Y%m%d%H}",
    lambda t: f"{t:%Y%m%dT%H%M%S}",
    lambda t: f"{t:%Y-%m-%dT%H:%M:%S}Z",
    lambda t: f"{t + timedelta(hours=2):%Y-%m-%dT%H:%M}+02:00",
    lambda t: f"{t - timedelta(hours=5):%Y-%m-%dT%H}-0500",
    lambda t: f"{t:%d/%m/%Y %H:%M}",
    lambda t: f"{t.month}/{t.day}/{t:%y %I:%M %p}",
    lambda t: f"{t:%d.%m.%Y %H:%M:%S}",
    lambda t: f"{t:%d-%b-%Y %H:%M}",
    lambda t: f'"{t:%B %d, %Y %H:%M}"',
    lambda t: f"{t:%Y/%m/%d %H:%M}".removesuffix(" 00:00"),
    datetime.ctime,
]


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(write, form):
    check(read_trace(write(SAVED[form])))


@pytest.mark.parametrize("time", WRITTEN_TIMES, ids=lambda time: str(time(START)))
def test_written_times(write, time):
    check(read_trace(write(text(rows(time)))))


def test_a_clean_file_gives_no_warning(write):
    with warnings.catch_warnings(action="error"):
        check(read_trace(write(CLEAN)))


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        WIDE,
        WIDE.tz_localize("UTC").tz_convert("Asia/Tokyo").rename_axis(None),
        LONG.set_index(["time", "cell"]),
        LONG.astype({"cell": "category", "traffic": "float32"}).sample(frac=1, random_state=0),
    ],
)
def test_frames_and_parquet(tmp_path, frame):
    before = frame.copy()
    check(read_trace(frame))
    pd.testing.assert_frame_equal(frame, before)
    frame.to_parquet(tmp_path / "trace.parquet")
    check(read_trace(tmp_path / "trace.parquet"))


def test_workbook_with_a_cover_sheet(tmp_path, refusal):
    path = tmp_path / "trace.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Traffic"]}).to_excel(book, sheet_name="Cover", index=False)
        LONG.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        (2 * WIDE).to_excel(book, sheet_name="Doubled")
    check(read_trace(path))
    np.testing.assert_array_equal(read_trace(path, sheet="doubled").values, 2 * VALUES)
    assert "'Cover', 'Data', 'Doubled'" in refusal(read_trace, path, sheet="May")


def test_columns_by_name_or_position(write):
    path = write(text([[*row, "7"] for row in rows()], header=("When", "Where", "Down", "Up")))
    check(read_trace(path, time="when", cell="WHERE", value="down"))
    check(read_trace(path, time=0, cell="1", value=-2))
    check(read_trace(write(text(header=("Time", "Cell", "Dl Brate"))), value="dl_brate"))


def test_another_code_page(write):
    path = write(CLEAN.replace("Zürich", "Тверь").replace("è", "e").encode("cp1251"))
    assert read_trace(path, encoding="cp1251").columns == ("Geneve", "Тверь")
    assert any("Windows-1252 (set encoding)" in note for note in read_trace(path).notes)
