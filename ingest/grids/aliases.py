"""What the columns of a quote table are called elsewhere."""

import re
from itertools import product

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell


def _joined(*choices: str) -> str:
    """Every name made of one word from each of the lists. A dash is no word."""
    return " ".join(map("_".join, product(*map(str.split, choices)))).replace("-", "")


def _of_side(side: str, *names: str) -> dict[str, str]:
    side_names = " ".join(names)
    kinds = "- best option close closing cf"
    spellings = {
        side: (kinds, "- price px 1_price price_1 prc", "price px"),
        f"{side}_size": (kinds, "size qty quantity sz amount 1_size 1_qty", "size"),
        f"{side}_time": ("- option", "time date timestamp datetime", "date"),
    }
    return {
        field: f"{_joined(kind, side_names, after)} {_joined(before, side_names)}"
        for field, (kind, after, before) in spellings.items()
    }


_CLOCKS = "datetime timestamp unixtime time ts at"
_QUOTED = "quote snapshot snap exchange market data price pricing observation obs valuation as_of"
_FETCHED = (
    "fetch fetched download downloaded scrape scraped collected collection capture captured "
    "retrieved pull pulled saved run load loaded ingest ingested export observed recorded "
    "received updated update created local"
)
_VOLATILITY = "iv implied_volatility implied_vol impl_volatility impl_vol imp_vol imp_volt ivol "
_VOLATILITY += "vol volatility sigma"
_LEFT = "ttm tte time_to_expiry time_to_expiration time_to_maturity"
_SPAN = f"{_LEFT} maturity expiry tenor term"
UNDISCOUNTED = "fv undiscounted undiscounted_price"  # prices as of the expiry
_ONLY_OURS = ("inverse", "lot", "fee", "fee_cap", "delivery_fee", "payoff", "date_only")
_ZONES = "- utc et est edt ny ms us ns iso"

# Compared without case, spaces or punctuation. Of several, the earliest whose cells fit counts.
ALIASES = {
    "underlying": "underlying underlying_symbol underlying_ticker underlier act_symbol stock "
    "underlying_asset_ticker underlying_asset stock_symbol und_symbol base_symbol chain_symbol "
    "ticker ticker_symbol symbol sym parent_symbol parent_ticker parent_key",
    "root": "root root_symbol option_root trading_class",
    "symbol": "contract_symbol option_symbol occ_symbol osi_symbol occ osi opra symbol "
    "contract_name contract option ticker instrument_name inst_id local_symbol option_ticker",
    # These count only if they hold contracts' names in a known notation.
    "name": "contract_id option_root option_code identifier instrument security name description "
    "code parent_key",
    "expiry": _joined("- option", "expiry expiration expire expir exp maturity", "- date dt day")
    + " exdate expires expiration_timestamp expiry_timestamp expiration_time expiry_time "
    "parent_date tenor term",
    "type": "option_type call_put put_call cp_flag cp right type kind option_right contract_type "
    "opt_type option_typ call_or_put put_or_call pc side flag parent_type",
    "strike": "strike strike_price exercise_price strike_px strike_pr strikes option_strike "
    "price_strike strike_prc parent_number k",
    **_of_side("bid", "bid"),
    **_of_side("ask", "ask", "offer"),
    "sizes": "bid_ask_size size",  # as 12 x 30
    "quoted_at": "quoted_at quote_datetime quote_timestamp quote_time quote_time_in_long "
    f"timestamp sip_timestamp datetime as_of {_joined(_QUOTED, _CLOCKS, _ZONES)} "
    + _joined(
        f"{_QUOTED} session trade trading business report record eod effective", "date day dt"
    )
    + f" quote_readtime cf_date {_joined('timestamp datetime date time ts dt', _ZONES)}",
    "time_of_day": "quote_time time time_of_day",
    # When the file's maker took the quotes, which is not when the venue made them.
    "fetched_at": _joined(_FETCHED, f"{_CLOCKS} date on -", _ZONES) + " last_updated parent_time",
    "last_trade": _joined("last_trade", "date time datetime", _ZONES) + " trade_timestamp",
    "exercise": "exercise exercise_style style exercise_type option_style",
    "settlement": "settlement",
    "multiplier": "multiplier contract_multiplier contract_size shares_per_contract",
    "currency": "currency ccy",
    "underlying_price": "underlying_price underlying_last spot spot_price stock_price "
    "underlying_value underlying_asset_price active_underlying_price underlying_close "
    "stock_price_close index_price und_price s0 s",
    "currency_assumed": "currency_assumed",
    "underlying_expiry": _joined("underlying future futures", "expiry expiration month", "- date"),
    "forward": "forward fwd forward_price fwd_price implied_forward f",
    "discount": "discount discount_factor df",
    # These count only in a surface, which is a table without bids and asks.
    "price": "price option_price mid mid_price px_mid midpoint mid_px mark mark_price model_price "
    "theo theo_price fair_value market_price premium value settle settle_price settle_pr "
    "settlement_price px_settle settlement close close_price closing_price cf_close last "
    f"last_price px_last cf_last ltp {UNDISCOUNTED}",
    "iv": _joined("- mid mark model", _VOLATILITY, "- mid"),
    **{
        f"{side}_iv": f"{_joined(names, _VOLATILITY)} {_joined(_VOLATILITY, names)}"
        for side, names in (("bid", "bid"), ("ask", "ask offer"))
    },
    "rate": "risk_free_rate interest_rate zero_rate risk_free rate rf r",
    "dividend_yield": "dividend_yield div_yield q",
    # These stand in for an expiry. A name in both may hold either.
    "years": f"years t tau t_exp year_fraction year_frac t_years {_joined(_SPAN, 'years yrs y')} "
    f"{_joined('years', 'to_expiry to_expiration to_maturity')} {_LEFT}",
    "days": f"days dte dtm t_days {_joined(_SPAN, 'days d')} "
    f"{_joined('days', 'to_expiry to_expiration to_maturity to_exp left')} {_LEFT}",
    "venue": "venue",  # not "exchange": vendors name there whoever shows the best price
    **{name: name for name in _ONLY_OURS},
}

_UNIT = re.compile(r"[(\[] *(?:[$€£]|usd|eur|gbp|contracts) *[)\]]")
# Flattened JSON has names such as last_quote.bid. Under other holders, such as day or
# last_trade, the same keys mean something else.
_HOLDER = re.compile(
    r"^(?:(?:details|(?:last|latest)_?quote)[._]|(?:quote|contract|option|instrument|raw)\.)(?=\w)"
)


def plain(label: Cell) -> str:
    """A column's name as it is compared."""
    return re.sub(r"[\W_]", "", _HOLDER.sub("", _UNIT.sub("", cells.text(label).lower())))


def plain_names(names: str) -> list[str]:
    return list(dict.fromkeys(names.replace("_", "").split()))
