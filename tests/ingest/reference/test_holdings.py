import gzip
import io
from datetime import date

import openpyxl
import pytest

from arbwatch.ingest import IngestError
from arbwatch.ingest.reference.holdings import read_holdings, shortfall
from arbwatch.ingest.reference.tickers import read_ticker
from tests.ingest.reference.files import document, read, read_real

MONEY = ["cash", "future", "money market"]


@pytest.mark.parametrize(
    ("file", "members", "first", "others"),
    [
        ("invesco_QQQ_2023-01-13.csv", 101, (74_336_015, 0.11905), []),
        ("ishares_IVV_2022-12-30.csv", 503, (134_286_316, 0.0603), MONEY),
        ("ishares_SOXX_2026-08-03.csv", 30, (19_148_024, 0.0887), MONEY),
        ("ssga_DIA_2026-08-21.csv", 30, (5_104_894, 0.11586382), ["cash"]),
        ("ssga_SPY_2023-01-10.xlsx", 503, (166_212_290, 0.05957167), ["cash", "other"]),
        ("ssga_XLE_2024-07-08.xlsx", 22, (76_658_463, 0.22996773), MONEY),
        ("ssga_XLE_2026-08-21.csv", 21, (51_686_075, 0.20510011), MONEY),
        ("vanguard_VOO_2022-11-30.json", 503, (346_134_676, 0.064685989), MONEY[1:]),
    ],
)
def test_issuers_files(data, file, members, first, others):
    path = data / "holdings" / file
    held = read_real(read_holdings, path)
    _, fund, day = path.stem.split("_")
    assert (held.fund, str(held.as_of), len(held.members)) == (fund, day, members)
    if not file.startswith("ssga") or path.suffix == ".xlsx":  # the retyped ones state no date
        assert read(read_holdings, path.read_bytes()).as_of == held.as_of
    assert held.members[0][1:3] == pytest.approx(first)
    assert sorted({line.kind for line in held.other}) == others
    assert shortfall(held) is None


# One made-up fund, in the layouts of several issuers.
LAYOUTS = {
    "titles and a footer": """An Example ETF (EXF)
Fund Holdings Data as of 03/04/2031
% of Net Assets,Ticker,Name,SEDOL,Market Price ($),Shares Held,Market Value ($)
60.00,AAA,AAA INC,1,100.00,"6,000.00","600,000.00"
39.00,BB/B US,BB CORP,2,10.00,"39,000.00","390,000.00"
1.00,,CASH,,1.00,"10,000.00","10,000.00"
This is no offer to sell, nor advice, nor a promise
""",
    "a custodian's": """\
Date,Account,StockTicker,CUSIP,SecurityName,Shares,Price,MarketValue,Weightings
03/04/2031,EXF,AAA,1,AAA Inc,6000,100,600000,60.00%
03/04/2031,EXF,BB/B,2,BB Corp,39000,10,390000,39.00%
03/04/2031,EXF,Cash&Other,Cash&Other,Cash & Other,10000,1,10000,1.00%
""",
    "dollar signs": """date,fund,company,ticker,cusip,shares,market value ($),weight (%)
03/04/2031,EXF,AAA INC,AAA UW,1,"6,000","$600,000.00",60.00%
03/04/2031,EXF,BB CORP,BB.B UN,2,"39,000","$390,000.00",39.00%
03/04/2031,EXF,US DOLLARS,,3,"10,000","$10,000.00",1.00%
"Investors should read the prospectus, carefully."
""",
    "fractions and a date below": """Ticker: EXF
Security Name;Identifier;CUSIP;Shares / Quantity;Weighting
AAA Inc;aaa;1;6000;0,6
BB Corp;BB-B;2;39000;0,39
US Dollar;$USD;;10000;0,01
Total;;;55000;1,00
# as of 2031-03-04
""",
    "values but no weights": """\
Fund Ticker\tAs-Of-Date\tSecurity Ticker\tShares/Contracts\tMarket Value
EXF\t2031-03-03\tOLD\t1\t1
EXF\t2031-03-03\tAAA\t1\t1
EXF\t2031-03-04\tAAA\t6000\t600000
EXF\t2031-03-04\tBB B\t39000\t390000
EXF\t2031-03-04\tUSD\t10000\t10000
""",
    "sections, and lines with dates of their own": """An Example ETF (EXF)
Equity,as of 03/04/2031
,HOLDINGS,TICKER,% OF FUNDS*,SHARES,Effective Date
,AAA Inc,AAA,60.00%,"6,000",
,BB Corp,BB.B,39.00%,"39,000",01/15/2020
,US Dollar,---,1.00%,"10,000",12/31/2049
Short-term reserves
,HOLDINGS,% OF FUNDS*,FACE AMOUNT
,Reserve,0.40%,"1,000"
""",
    "JSON": {
        "ticker": "EXF",
        "asOfDate": "2031-03-04T00:00:00-05:00",
        "fund": {
            "entity": [
                {"ticker": "AAA", "sharesHeld": "6000", "percentWeight": "60"},
                {"ticker": "BB.B", "sharesHeld": "39000", "percentWeight": "39"},
                {"longName": "Cash", "sharesHeld": "10000", "percentWeight": "1"},
            ]
        },
    },
}


def check_example(held):
    assert (held.fund, held.as_of) == ("EXF", date(2031, 3, 4))
    assert [line[:3] for line in held.members] == [("AAA", 6000, 0.6), ("BB.B", 39_000, 0.39)]
    assert [line[1:] for line in held.other] == [(10_000, 0.01, 1, "cash")]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_fund_in_many_layouts(layout):
    check_example(read(read_holdings, LAYOUTS[layout]))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.replace("\n", "\r\n\r\n").encode("utf-8-sig")),
        lambda text: text.replace(",", ";").replace(".00%", ",00 %"),
        lambda text: text.replace(",", "|").lower(),
        lambda text: text.replace("03/04/2031", "04.03.2031"),
    ],
)
def test_as_people_save_it(save):
    check_example(read(read_holdings, save(LAYOUTS["a custodian's"])))


def test_a_workbook_whose_percentages_are_fractions_underneath():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read this first"])
    sheet = book.create_sheet("Holdings")
    sheet.append(["Holdings as of", date(2031, 3, 4)])
    sheet.append(["Symbol", "Quantity", "Weight %"])
    for row in (("AAA.O", 6000, 0.6), ("BBb.N", 39_000, 0.39), ("CASH_USD", 10_000, 0.01)):
        sheet.append(row)
    book.save(saved)
    check_example(read(read_holdings, saved.getvalue(), "EXF.xlsx"))


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("CASH,Pathward Financial,,", "stock"),
        ("USD,ProShares Ultra Semiconductors,,", "stock"),
        ("DG,Dollar General,,", "stock"),
        ("FCFS,FirstCash Holdings,,", "stock"),
        ("LQDT,Liquidity Services,,", "stock"),
        ("FTFT,Future FinTech Group,,", "stock"),
        ("DEA,Easterly Government Properties,,", "stock"),
        ("SUM,Summit Materials,,", "stock"),
        ("TSM,Taiwan Semiconductor,Depository Receipt,USD", "stock"),
        ("USD,USD CASH,,", "cash"),
        ("CASH,,,", "cash"),
        ("-USD CASH-,,,", "cash"),
        (",Other assets less liabilities,,", "cash"),
        ("XYFUT,XYFUT,Cash Collateral and Margins,USD", "cash"),
        ("FGXXX,First American,,", "money market"),
        (",GOLDMAN FS TRSY OBLIG INST,,", "money market"),
        ("ESH7,,,", "future"),
        ("NQZ30 Index,,,", "future"),
        (",S&P500 EMINI FUT DEC30,,", "future"),
        ("SHOP CN,Shopify,,", "foreign"),
        ("ASML.AS,ASML,,", "foreign"),
        ("6301,Komatsu,,", "foreign"),
        ("MRK,Merck KGaA,Equity,EUR", "foreign"),
        ("2200963D,Contra line,,", "other"),
        ("MU,MICRON SWAP,,", "other"),
        ("T,TREASURY NOTE,Fixed Income,USD", "other"),
    ],
)
def test_what_a_line_is(line, kind):
    text = f"Ticker,Name,Asset Class,Currency,Shares\nA,,,,1\nB,,,,1\n{line},5\n"
    held = read(read_holdings, text)
    assert (*held.members, *held.other)[2].kind == kind


def test_a_listing_abroad_in_dollars_and_a_short_position_are_no_members():
    text = "Ticker,Exchange,Shares\nA,NASDAQ,1\nB,London Stock Exchange,1\nC,XNGS,(5)\n"
    held = read(read_holdings, text)
    assert [(line.shares, line.kind) for line in held.other] == [(1, "foreign"), (-5, "other")]


@pytest.mark.parametrize("written", ["BRK.B", "brk-b", "BRK/B UN", "BRK B US Equity", "NYSE:BRK.B"])
def test_a_share_class_has_one_spelling(written):
    assert read_ticker(written) == ("BRK.B", False)


def test_one_fund_of_several_and_only_the_first_table():
    text = "Fund,Ticker,Shares\nX,A,1\nY,B,2\nY,B,3\nLooking through\nFund,Ticker,Shares\nY,C,4\n"
    file = document(text)
    assert read_holdings(file, "Y").members == (("B", 5, None, None, "stock"),)
    assert file.account.warnings == ["B is listed twice; its lines are added up"]
    with pytest.raises(IngestError, match="lists the funds X and Y, but not Z"):
        read_holdings(document(text), "Z")


@pytest.mark.parametrize(
    ("weights", "reason"),
    [((60, 20), "80.0%, so it is cut short"), ((0.9, 0.9), 'name the column "shares"')],
)
def test_weights_that_are_no_whole_fund(weights, reason):
    assert reason in shortfall(read(read_holdings, "ticker,weight\nA,{}\nB,{}\n".format(*weights)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("<html><body>Access denied</body></html>", "HTML"),
        ("Ticker,Sector\nA,Energy\n", "no header with a ticker, and shares or a weight.*'Sector'"),
        ("Ticker,Shares\n", "a header but no rows"),
        ("Ticker,Shares\nA,1\nB,many\n", "line 3: 'Shares' 'many' is not a number"),
        ("Ticker,Shares\nA,1\nB,\n", "line 3: 'Shares' '' is missing for B"),
        ("Ticker,Shares\nA,1\nB", "line 3 is cut short"),
        ("Ticker,Shares\nA,1,000\n", "line 2 has more cells than the header"),
        (
            'Ticker,Shares,Name\nA,1,"A Inc\nB,2,B Inc\nC,3,C Inc\n',
            "line 2 is stray or never closed",
        ),
        ("Ticker;Shares\nA;1.234\n", "ambiguous"),
        ("Ticker,Shares\nUSD,5\n", "none of its lines is a stock"),
        ('{"holdings": [{"ticker": "A", "sha', "invalid or cut short"),
        (b"PK\x03\x04xl/workbook.xml", "damaged"),
        ("x\n" * 1_000_001, "limit of 1,000,000 rows"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_file_is_refused_with_its_cause(content, message):
    with pytest.raises(IngestError, match=message):
        read(read_holdings, content)
