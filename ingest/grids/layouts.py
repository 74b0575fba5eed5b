"""The vendors' layouts. An entry says only what the general reader cannot see for itself."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from arbwatch.ingest.grids.aliases import plain_names


@dataclass(frozen=True)
class Layout:
    name: str
    marks: str = ""  # lists of names, between commas; its header has all the names of some list
    columns: Mapping[str, str] = field(default_factory=dict)  # names tried before the usual ones
    ignored: str = ""  # names that do not mean here what they usually do
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # a column's own codes
    terms: Mapping[str, str | float] = field(default_factory=dict)  # where no column says
    timezone: str | None = None
    month_first: bool = False  # in the date of its title or footer
    snapshots: bool = False  # its times are those of a web page, which lags its quotes
    thousandths: bool = False  # strikes are × 1000, unless someone has divided them since
    single_precision: bool = False  # its prices went through 32-bit floats
    exchange: str = ""  # the coin exchange whose contracts these are
    sized_in_units: bool = False  # of the underlying, in lots that the file does not state
    file_name: str = ""  # a pattern whose groups are terms that only the file's name holds
    headless: tuple[str, str] | None = None  # a first line that is no header, and the names for it


_NEW_YORK = "America/New_York"
_US = {"currency": "USD"}  # the vendor has no options of other countries
_NO_QUOTE = {side: {"-1": "", "-1.0": "", "-1.00": ""} for side in ("bid", "ask")}
_ODD = "nonstandard"
_FLAG_AM = {"1": "am", "0": "pm", "1.0": "am", "0.0": "pm"}

GENERAL = Layout("quote table")
LAYOUTS = (
    Layout(
        "OptionMetrics",
        "exdate strike_price, cp_flag strike_price best_offer, date symbol best_bid best_offer, "
        "call_put strike expiration best_offer, strike_price_of_the_option_times_1000",
        # WRDS can head each column with its description instead of its name.
        columns={
            "quoted_at": "the_date_of_this_price",
            "expiry": "expiration_date_of_the_option",
            "type": "c_call_p_put",
            "strike": "strike_price_of_the_option_times_1000",
            "bid": "highest_closing_bid_across_all_exchanges",
            "ask": "lowest_closing_ask_across_all_exchanges",
            "security": "secid security_id",
            "exercise": "american_european_or",
            "settlement": "am_settlement am_settlement_flag",
            "nonstandard": "ss_flag special_settlement "
            "settlement_flag_0_standard_1_non_std_e_non_std_exp_date",
        },
        ignored="root",  # the three letters of the symbols before 2010
        words={
            "settlement": _FLAG_AM,
            "multiplier": {"-99": "", "-99.0": ""},
            "exercise": {"?": ""},
            "nonstandard": {"1": _ODD, "e": _ODD},
        },
        timezone=_NEW_YORK,
        thousandths=True,
        terms=_US,
    ),
    Layout(
        "Cboe DataShop",
        "bid_1545, bid_eod, underlying_symbol quote_datetime root trade_volume",
        # Markets are wider and thinner at the close than at 15:45.
        columns={
            **{name: f"{name}_1545 {name}_eod" for name in ("bid", "ask", "bid_size", "ask_size")},
            "underlying_price": "active_underlying_price_1545",
        },
        timezone=_NEW_YORK,
        terms=_US,
    ),
    Layout(
        "OptionsDX",
        "quote_unixtime, quote_readtime",
        columns={"quoted_at": "quote_unixtime quote_readtime"},
        timezone=_NEW_YORK,
        file_name=r"(?:optionsdx_)?(?P<underlying>[a-z]{1,5})_(?:eod_|\d+x_?)?\d{6}(?!\d)",
        terms=_US,
    ),
    Layout(
        "IVolatility",
        "isinterpolated, stock_price_for_iv, option_expiration mean_price, "
        "unadjusted_stock_price, stock_id stock_symbol, stocks_id c_date",
        columns={
            "underlying_price": "stock_price_close unadjusted_stock_price",
            "quoted_at": "t_date c_date",
        },
        ignored="settlement",  # a price
        timezone=_NEW_YORK,
    ),
    Layout(
        "HistoricalOptionData",
        "option_ext, underlying_symbol data_date, option_root quote_date underlying_last",
        timezone=_NEW_YORK,
        headless=(
            r"[^,]+,[\d.]+,[^,]?,[^,]+,[^,]{0,2},(?:call|put),(?:\d\d?/\d\d?/\d{4}[^,]*,){2}"
            r"(?:[\d.]*,){4}",
            "UnderlyingSymbol UnderlyingPrice Exchange OptionSymbol OptionExt Type Expiration "
            "DataDate Strike Last Bid Ask",
        ),
        terms=_US,
    ),
    Layout(
        "ThetaData",
        "ms_of_day",
        columns={"ms_of_day": "ms_of_day2 quote_ms_of_day ms_of_day"},
        timezone=_NEW_YORK,
        thousandths=True,
        terms=_US,
    ),
    Layout("ThetaData", "bid_condition ask_condition right", timezone=_NEW_YORK, terms=_US),
    Layout("Alpha Vantage", "contract_id mark implied_volatility", timezone=_NEW_YORK, terms=_US),
    Layout(
        "ORATS",
        "expir_date ticker, expir_date trade_date",
        columns={
            "quoted_at": "quote_date trade_date",
            "underlying_price": "spot_price spot_px stock_price stk_px",
            "settlement": "expiry_tod",
        },
        timezone=_NEW_YORK,
        terms=_US,
    ),
    Layout(
        "Polygon",
        "shares_per_contract, break_even_price",
        columns={"quoted_at": "last_updated"},
        terms=_US,
    ),
    Layout(
        "Schwab or TD Ameritrade",
        "quote_time_in_long",
        columns={"settlement": "settlement_type", "nonstandard": "non_standard"},
        ignored="trade_date",
        words={"nonstandard": {"true": _ODD}},
        terms=_US,
    ),
    Layout(
        "Alpaca",
        "bp ap, bid_exchange ask_exchange trade_timestamp",
        columns={"bid": "bp", "ask": "ap", "bid_size": "bs", "ask_size": "as", "quoted_at": "t"},
        ignored="s",  # the size of a trade
        terms=_US,
    ),
    Layout("thinkorswim", "bx ax, exp strike mark", month_first=True, terms=_US),
    Layout(
        "Interactive Brokers",
        "m_right, m_con_id, con_id, last_trade_date_or_contract_month, contract model_greeks, "
        "financial_instrument",
        columns={
            **{name: f"m_{name}" for name in ("strike", "multiplier", "currency")},
            "underlying": "m_symbol",
            "symbol": "m_local_symbol",
            "name": "financial_instrument",
            "type": "m_right",
            "expiry": "m_expiry last_trade_date_or_contract_month",
        },
        words=_NO_QUOTE,
    ),
    Layout(
        "Bloomberg OMON",
        "ticker strike ivm, ticker strike vim, ticker strike volm",
        single_precision=True,
    ),
    Layout(
        "Bloomberg fields",
        "px_bid px_ask",
        columns={"strike": "opt_strike_px", "expiry": "opt_expire_dt", "type": "opt_put_call"}
        | {"underlying_price": "opt_undl_px", "multiplier": "opt_cont_size"},
    ),
    Layout(
        "Barchart futures options",
        "strike open_int premium last time",
        columns={"last": "last", "premium": "premium"},  # their ratio is the multiplier
        ignored="time",  # of the last trade
        month_first=True,
    ),
    Layout(
        "Barchart",
        "strike open_int moneyness, strike open_int midpoint, strike open_int time, "
        "strike open_int type iv last",
        ignored="time",
        month_first=True,
        file_name=r"\$?(?P<underlying>[a-z.]{1,6})-(?:options|volatility-greeks)-"
        r"(?:exp-(?P<expiry>\d{4}-\d\d-\d\d)-(?P<series>weekly|monthly)?)?",
    ),
    Layout(
        "NSE",
        "chng_in_oi, change_in_open_interest total_traded_volume, total_buy_quantity",
        columns={"bid": "buy_price1", "ask": "sell_price1"}
        | {"bid_size": "buy_quantity1", "ask_size": "sell_quantity1"},
        terms={"exercise": "european", "currency": "INR", "settlement": "10:00", "multiplier": 1.0},
        timezone="Asia/Kolkata",
        snapshots=True,
        sized_in_units=True,
        file_name=r"option-chain-ed-(?P<underlying>[a-z0-9&-]+?)-(?P<expiry>\d\d-[a-z]{3}-\d{4})",
    ),
    Layout(
        "Tardis",
        "local_timestamp symbol",
        columns={side: f"{side}s_0_price" for side in ("bid", "ask")}
        | {f"{side}_size": f"{side}s_0_amount" for side in ("bid", "ask")},
        timezone="UTC",
    ),
    Layout("Bybit", "bid1_price bid1_iv", timezone="UTC", exchange="Bybit"),
    Layout("OKX", "inst_id bid_px", columns={"quoted_at": "ts"}, timezone="UTC", exchange="OKX"),
    Layout(
        "Deribit book summary",
        # Among an instrument's terms, `creation_timestamp` is instead when it was listed.
        "instrument_name creation_timestamp mid_price",
        columns={
            "quoted_at": "timestamp creation_timestamp",
            "underlying_price": "estimated_delivery_price",
        },
        timezone="UTC",
        exchange="Deribit",
    ),
    Layout(
        "Deribit",
        "instrument_name mark_iv, instrument_name best_bid_price, ext_value iv_bid",
        columns={"underlying_price": "index_price"},
        timezone="UTC",
        exchange="Deribit",
    ),
    Layout(
        "Databento",
        "bid_px_00",
        columns={"quoted_at": "ts_recv ts_event"}
        | {side: f"{side}_px_00" for side in ("bid", "ask")}
        | {f"{side}_size": f"{side}_sz_00" for side in ("bid", "ask")},
        timezone="UTC",
    ),
    Layout("Cboe", "calls puts", terms=_US),
    Layout("Yahoo", "contract_symbol last_price, contract_name last_price"),
)
_MARKS = [(each, set(plain_names(mark))) for each in LAYOUTS for mark in each.marks.split(",")]


def recognise(names: Collection[str]) -> Layout:
    """The first layout that a header's plain names mark."""
    return next((layout for layout, mark in _MARKS if mark.issubset(names)), GENERAL)


def names_for(first_line: str) -> list[str]:
    """The first columns' names, if the line is a row of a vendor that may leave its header out."""
    known = (layout.headless for layout in LAYOUTS if layout.headless)
    return next((names.split() for row, names in known if re.match(row, first_line)), [])
