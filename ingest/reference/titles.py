"""What a file says outside its table: a ticker and a date, in a title, a footer or its name."""

import re
from datetime import date

from arbwatch.ingest.formats import cells
from arbwatch.ingest.reference.table import Table, first_date

_DATE = re.compile(
    r"(?<!\d)(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}"
    r"|\d\d?[-/ ][a-z]{3,9}[-/ ,]+(?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? +\d{4})(?!\d)",
    re.IGNORECASE,
)
_DATED = re.compile(r"as.?of|as at|holdings|effective|^#bof|^(?:trade |pricing )?date\b", re.I)
_LABELLED = re.compile(r"(?i:(?:fund |etf )?(?:ticker|symbol)(?: symbol)?):? +([A-Z][A-Z.]{0,5})")
_BRACKETED = re.compile(r"\(([A-Z]{2,5})\)")
_TICKER = re.compile(r"[A-Z]{1,5}(?:[.-][A-Z])?")
_ENDINGS = re.compile(r"(?:\.(?:csv|tsv|txt|json|xlsx|dat|gz|bz2|xz))+$", re.IGNORECASE)
_WORD = re.compile(r"[A-Za-z]+[.-][A-Ca-c](?![A-Za-z\d])|[A-Za-z\d]+")
_NO_TICKER = re.compile(
    r"(?i)divs?|yahoo|chart|data|daily|hist|table|sheet|file|copy|cash|stock|fund|etf|spdr|ssga|ark"
    r"|usd?|en|of|to|ex"
)
_LONGEST_TITLE = 200  # characters; anything longer is legal prose


def stated_date(table: Table) -> date | None:
    """The date in a title or a footer such as "As of 10-Jan-2023", or else in the file's name."""
    titles = [title for title in _titles(table) if _DATED.search(title)]
    written = (match for text in (*titles, table.document.name) for match in _DATE.findall(text))
    return first_date(written, table.document.dialect.date_order)


def stated_ticker(table: Table) -> str:
    """The ticker in a title such as "Ticker Symbol: SPY" or "An Energy Fund (XLE)"."""
    titles = _titles(table)
    labelled = (match[1] for match in map(_LABELLED.fullmatch, titles) if match)
    bracketed = (word for title in titles[:2] for word in _BRACKETED.findall(title))
    return next(labelled, "") or next(filter(_may_be_ticker, bracketed), "")


def ticker_in_name(name: str, any_case: bool) -> str:
    """The one word of a file's or a sheet's name that can be a ticker. Capitals go first."""
    words = list(filter(_may_be_ticker, _WORD.findall(_ENDINGS.sub("", name))))
    candidates = {word for word in words if word.isupper()} or set(words if any_case else ())
    return candidates.pop().upper() if len(candidates) == 1 else ""


def _may_be_ticker(word: str) -> bool:
    return bool(_TICKER.fullmatch(word.upper())) and not _NO_TICKER.fullmatch(word)


def _titles(table: Table) -> list[str]:
    joined = (" ".join(cells.filled(row)) for row in table.remarks)
    return [title for title in joined if 0 < len(title) <= _LONGEST_TITLE]
