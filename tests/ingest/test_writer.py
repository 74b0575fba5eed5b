import csv
from datetime import UTC, date, datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arbwatch.ingest import IngestError, read_file, write_quotes
from arbwatch.ingest.formats import cells
from arbwatch.market.records.quotes import quote_table
from tests.ingest.samples import HEADER, TABLE

# A run of nines, such as 999999999, is a feed's way to say "no value", and is read as that.
POSITIVE = st.floats(1e-9, 1e9).filter(lambda number: not cells.is_blank(number))
POSITIVE |= st.sampled_from([1.234, 12.125])
MAYBE = POSITIVE | st.just(float("nan"))
NAMES = st.text("AZ=+-@'\",;|#.É", min_size=1, max_size=5)
ROWS = st.fixed_dictionaries(
    {
        "underlying": NAMES,
        "root": NAMES,
        "expiry": st.dates(date(2000, 1, 1), date(2099, 1, 1)).map(pd.Timestamp),
        "type": st.sampled_from(["call", "put"]),
        "strike": POSITIVE,
        **dict.fromkeys(("bid", "ask", "underlying_price"), MAYBE),
        **dict.fromkeys(("bid_size", "ask_size", "fee"), MAYBE | st.just(0.0)),
        **dict.fromkeys(("multiplier", "lot"), POSITIVE),
        "quoted_at": st.none()
        | st.integers(10**12, 2 * 10**12).map(lambda ms: datetime.fromtimestamp(ms / 1000, UTC)),
        "exercise": st.sampled_from(["", "european", "american"]),
        "settlement": st.sampled_from(["", "am", "pm", "08:00"]),
        "currency": st.sampled_from(["USD", "BTC", None]),
        "inverse": st.booleans(),
        "venue": st.sampled_from(["", "alpha", "=beta"]),
        **dict.fromkeys(("fee_cap", "delivery_fee"), st.floats(0, 1) | st.just(float("nan"))),
    }
)


def reads_back(path, table):
    read, written = (it.drop(columns=["file", "line"]) for it in (read_file(path).quotes, table))
    pd.testing.assert_frame_equal(read, written, check_exact=True)


@settings(max_examples=20)
@given(st.lists(ROWS, min_size=1, max_size=4), st.sampled_from([".csv", ".TSV", ".csv.gz"]))
def test_a_table_reads_back_the_same(tmp_path_factory, rows, suffix):
    table = quote_table(pd.DataFrame(rows))
    path = tmp_path_factory.getbasetemp() / f"round-trip{suffix}"
    write_quotes(table, path)
    reads_back(path, table)


def test_futures_and_payoffs_read_back_the_same(read, tmp_path):
    table = read(
        "underlying;symbol;expiry;type;bid;ask;payoff\n"
        "BTC;BTC-17JAN31;2031-01-17;future;50000;50001;\n"
        'DESK;;2031-01-17;otc;-2;-1;{"type": "forward", "on": {"A": 1, "B": -1}}\n'
    ).quotes
    write_quotes(table, tmp_path / "out.csv")
    reads_back(tmp_path / "out.csv", table)
    assert len(table) == 2


def test_shares_and_bare_dates_read_back_the_same(read, tmp_path):
    rows = "2030-10-01,ACME,,stock,,99,101\n2030-10-01T15:00Z,ACME,2031-01-17,put,5,1,2\n"
    table = read(f"quoted_at,{HEADER}{rows}").quotes
    write_quotes(table, tmp_path / "out.csv")
    reads_back(tmp_path / "out.csv", table)
    assert list(table["date_only"]) == [True, False]


def test_a_spreadsheet_finds_no_formula(read, tmp_path):
    write_quotes(read(HEADER + "=CMD(),2031-01-17,put,5,1,2\n").quotes, tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert row["underlying"] == "'=CMD()"


@pytest.mark.parametrize(
    ("name", "message"),
    [("out.xlsx", "end the name in"), ("no/out.csv", "No such file"), ("dir.csv", "directory")],
)
def test_a_refusal_leaves_nothing_behind(read, tmp_path, name, message):
    table = read(TABLE).quotes
    (tmp_path / "dir.csv").mkdir()
    with pytest.raises(IngestError, match=message):
        write_quotes(table, tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {"q", "dir.csv"}
