from datetime import date

import pytest

from arbwatch.ingest import IngestError
from arbwatch.ingest.reference.borrow import read_borrow
from tests.ingest.reference.files import document, read

BROKERS = """#BOF|2031.03.04|09:45:03
#SYM|CUR|NAME|CON|ISIN|REBATERATE|FEERATE|AVAILABLE|FIGI|
AAA|USD|"A" COMPANY, INC|1|X|4.0700|0.2500|>10000000|B|
BB B|USD|"BB|2|X|-50.1000|0.5400|3500|B|
NA|USD|NA CORP|3|X|3.0|1.0000|100|B|
CCC|USD|NO FEE|4|X|NA|NA|100|B|
DDD|USD|NONE TO LEND|5|X|1|3.0000|0|B|
EEE|EUR|ABROAD|6|X|1|3.0000|100|B|
#EOF|6
"""


def rates(text):
    return {symbol: fee.rate for symbol, fee in read(read_borrow, text).items()}


def test_interactive_brokers_list():
    assert rates(BROKERS) == {"AAA": 0.0025, "BBB": 0.0054, "NA": 0.01}
    assert read(read_borrow, BROKERS)["AAA"].as_of == date(2031, 3, 4)
    with pytest.raises(IngestError, match="cut short"):
        rates(BROKERS.removesuffix("#EOF|6\n"))


@pytest.mark.parametrize(
    "text",
    [
        "symbol,fee\nA,0.003\nB,1.2\n",
        "Ticker,Borrow rate\nA,0.3\nB,120\n",
        "ticker,borrow\nA,0.3%\nB,120%\n",
        "symbol,fee_bps\nA,30\nB,12000\n",
        "date,symbol,fee (%)\n2031-03-04,A,0.3\n2031-03-03,A,9\n2031-03-03,B,120\n",
    ],
)
def test_a_plain_table_in_any_unit(text):
    assert rates(text) == {"A": 0.003, "B": 1.2}


def test_in_doubt_the_dearer_reading_holds_with_a_warning():
    file = document("symbol,fee\nA,0.25\n")
    assert read_borrow(file)["A"].rate == 0.25
    assert "read as 25% a year" in file.account.warnings[0]


def test_a_rebate_is_refused():
    with pytest.raises(IngestError, match="give the fee, not the rebate"):
        rates("symbol,rate\nA,-4\n")


def test_fees_that_could_be_fractions_are_read_in_percent_with_a_warning():
    file = document("symbol,fee\nAAA,1.5\nBBB,0.3\n")
    fees = read_borrow(file)
    assert fees["AAA"].rate == 0.015
    assert "if it means 150%" in file.account.warnings[0]
