"""Reading in bulk gives what reading line by line and cell by cell would."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta, timezone

import pandas as pd
import pyarrow as pa
import pytest

from arbwatch.ingest import Dialect, containers
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.column import Column
from arbwatch.ingest.formats.symbols import read_occ, read_symbol
from arbwatch.ingest.grids import blocks, delimited
from arbwatch.ingest.reader import read_frame
from tests.ingest.samples import HEADER, values
from tests.ingest.tables.test_table import workbook


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_FIRST_BYTES", 200)
    monkeypatch.setattr(delimited, "_MOST_BYTES", 900)
    monkeypatch.setattr(delimited, "_ROWS_TO_TELL", 3)
    monkeypatch.setattr(containers, "_START", 301)
    monkeypatch.setattr(blocks, "_FIRST_ROWS", 3)


@pytest.mark.parametrize("seed", range(12))
def test_every_row_keeps_its_line_across_blocks(read, small_blocks, seed):
    draw = random.Random(seed)
    notes = ["x", "é", "a,b", 'say "so"', "two\nlines", ""][: draw.choice([2, 4, 6])]
    names = ["underlying", "expiry", "type", "strike", "bid", "ask", "note"]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n", quoting=seed % 2)
    writer.writerow(names)
    good, bad = [], []
    for strike in range(1, 200):
        line, luck = text.getvalue().count("\n") + 1, draw.random()
        row = ["A", "2031-01-17", "call", strike, 400 - strike, 401 - strike, draw.choice(notes)]
        row = dict(
            zip(["underlying", "expiry", "type", "strike", "bid", "ask", "note"], row, strict=True)
        )
        if luck < 0.1:
            text.write(draw.choice(["\n", "  \n", ",,,,,,\n", "# remark\n"]))
        elif luck < 0.15:
            writer.writerow([row[name] for name in names][:-2])
            bad.append(line)
        elif luck < 0.17:
            names = names[:3] + draw.sample(names[3:], 4)
            writer.writerow(names)
        else:
            writer.writerow(row[name] for name in names)
            good.append((line, strike, 400 - strike))
    written = text.getvalue().replace("\n", draw.choice(["\n", "\r\n", "\r"]))
    snapshot = read(written.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
    assert values(snapshot, "line", "strike", "bid") == good
    assert [row.line for row in snapshot.set_aside] == bad


def test_a_second_header_in_a_sheet(read, small_blocks):
    first = [["A", "2031-01-17", "call", k, 50 - k, 51 - k] for k in range(1, 9)]
    second = [["A", "2031-01-17", "call", k, 51 - k, 50 - k] for k in range(9, 19)]
    names = HEADER.strip().split(",")
    snapshot = read(workbook(a=[names, *first, [*names[:4], "ask", "bid"], *second]))
    assert values(snapshot, "bid") == [50 - k for k in range(1, 19)]


def test_symbols_in_bulk_are_read_as_each_is_alone():
    draw = random.Random(1)
    parts = (
        ["", "A", "SPXW  ", "O:BRK.B", ".X1", " A", "é", "ABCDEFGHI", "a"],
        ["310117", "310230", "31011", "3101 7"],
        ["C", "P", "X", ""],
        ["00450500", "0045050", "004505000", "-0450500", "0045050é", ""],
    )
    names = ["".join(map(draw.choice, parts)) for _ in range(3000)]
    found = read_occ(pa.array(names))
    assert len(found.positions) > 20
    for at, root, series, strike in zip(
        found.positions, found.root, found.of_series, found.strike, strict=True
    ):
        assert read_symbol(names[at])[:4] == (found.roots[root], *found.series[series][1:3], strike)


@pytest.mark.parametrize("mark", ".,")
def test_numbers_in_bulk_are_read_as_each_is_alone(mark):
    draw = random.Random(2)
    written = ["".join(draw.choices("0123456789-., ", k=draw.randint(0, 9))) for _ in range(3000)]
    column = Column.of([*written, "-999", repr(0.1 + 0.2), 2.5, -9999.0])
    known = column.plain_numbers(mark)
    assert len(known.positions) > 500
    assert known.values.tolist() == [cells.number(column.cells[at], mark) for at in known.positions]


def test_exact_times_in_every_spelling(read):
    moment = datetime(2030, 10, 15, 15, 0, 1, 250000, UTC)
    seconds = moment.timestamp()
    eastern = moment.astimezone(timezone(timedelta(hours=-4)))
    spellings = [moment.isoformat(), f"{eastern:%Y-%m-%d %H:%M:%S.%f123%z}", seconds]
    spellings += [round(seconds * 1000) * 1000**power for power in range(3)]
    for extra in ([], ["2030-02-30T15:00:00Z"]):
        rows = (f"A,2031-01-17,put,{k},1,2,{it}\n" for k, it in enumerate(spellings + extra, 1))
        snapshot = read(f"{HEADER.strip()},quoted_at\n{''.join(rows)}")
        assert (values(snapshot, "quoted_at"), len(snapshot.set_aside)) == (
            [moment] * 6,
            len(extra),
        )


def test_a_frames_types_are_kept():
    frame = pd.DataFrame(
        {
            "underlying": pd.Categorical(["A", "A"], ["A", "unused"]),
            "expiry": pd.to_datetime(["2031-01-17"] * 2).tz_localize("Asia/Tokyo"),
            "type": ["put", "call"],
            "strike": pd.array([5, 6], "Int64"),
            "bid": [None, "1,5"],
            "ask": pd.array([2.0, None], "Float64"),
            "quoted_at": pd.to_datetime(["2030-10-15 10:00", None]).tz_localize("Europe/London"),
            "inverse": [False, False],
            "other": [object(), {1: 2}],
            "left": pd.to_timedelta([1, 2], "D"),
        }
    )
    snapshot = read_frame(frame, Dialect()).snapshot
    assert values(snapshot, "strike", "bid", "ask", "expiry", "quoted_at") == [
        (5, None, 2, pd.Timestamp("2031-01-17"), datetime(2030, 10, 15, 9, tzinfo=UTC)),
        (6, 1.5, None, pd.Timestamp("2031-01-17"), None),
    ]
