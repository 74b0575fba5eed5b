"""`arbwatch show` and `arbwatch verify`: one finding."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arbwatch.daemon import explain
from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import print_json, say
from arbwatch.daemon.errors import BadInputError

if TYPE_CHECKING:
    from arbwatch.market.records.results import Finding
    from arbwatch.store.records import StoredFinding

IdArgument = Annotated[int, typer.Argument(metavar="ID", help="From `arbwatch findings`.")]


def show(
    id_: IdArgument,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Explain a finding: what to buy and sell, and what it pays."""
    from arbwatch.daemon import documents
    from arbwatch.daemon.cli import tables
    from arbwatch.market.findings.verification import payoff_profile

    stored = _load(id_, config, database)
    summary, found, currency = stored.summary, stored.finding, stored.summary.key.currency
    profile = payoff_profile(found.evidence, found.trade)
    if as_json:
        payoff = {"axis": profile.axis, "levels": profile.levels, "payoffs": profile.payoffs}
        print_json({**documents.finding_document(stored), "payoff": payoff})
        return
    say(f"Finding {id_}, {explain.headline(summary)}", "bold")
    if summary.closed_at:
        say(f"It closed at {explain.moment(summary.closed_at)}; this is how it was last seen.")
    elif summary.is_stale(datetime.now(UTC)):
        say(f"Its quotes were fresh only until {explain.moment(summary.fresh_until)}.", "yellow")
    if found.reason:
        say(f"Only indicative: {found.reason}.", "yellow")
    seen = f"{explain.moment(summary.first_seen)} to {explain.moment(summary.last_seen)}"
    say(f"Quoted at {explain.moment(summary.quoted_at)}. Seen from {seen}.")
    tables.print_trades(found, currency)
    say()
    tables.print_payoff(profile, currency)
    _print_assumptions(found)


def verify(
    id_: IdArgument,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Prove a finding again from its stored quotes. Exit with 1 if the proof fails."""
    from arbwatch.market.findings import verification

    stored = _load(id_, config, database)
    found, key = stored.finding, stored.summary.key
    results = {
        name: verification.verify(found.evidence, ticket)
        for name, ticket in (("trade", found.trade), ("simple_trade", found.simple))
        if ticket is not None
    }
    holds = all(result.holds for result in results.values())
    if as_json:
        proofs = {
            name: {
                "holds": proof.holds,
                "profit": proof.profit if proof.holds else None,
                "message": proof.message,
            }
            for name, proof in results.items()
        }
        standing = {"grade": found.grade, "reason": found.reason or None}
        print_json(
            {"id": id_, "holds": holds, "simple_trade": None, **proofs, **standing}
            | {"assumptions": found.assumptions}
        )
    else:
        market = explain.market_name(key)
        verdict = "verified" if holds else "NOT verified"
        style = "green" if found.grade == "executable" else "yellow"
        say(f"Finding {id_}, {market}: {verdict}", f"bold {style if holds else 'red'}")
        for name, proof in results.items():
            profit = explain.money(proof.profit, key.currency) if proof.holds else "fails"
            say(f"  {name.replace('_', ' ')}, {profit}: {proof.message}")
        if holds:
            say(_what_is_proved(stored))
            _print_assumptions(found)
    if not holds:
        raise typer.Exit(1)


def _what_is_proved(stored: "StoredFinding") -> str:
    found, quoted = stored.finding, explain.moment(stored.summary.quoted_at)
    if found.grade == "executable":
        return (
            f"It was executable at the quotes of {quoted}: with every leg filled at those prices, "
            "it cannot lose while the assumptions below hold."
        )
    return (
        "It is only indicative, so this proves the arithmetic under the assumptions below, and "
        f"not that the trade is safe to enter: {found.reason}."
    )


def _print_assumptions(found: "Finding") -> None:
    say()
    say("Assumptions", "bold")
    for topic, words in found.assumptions.items():
        say(f"  {topic}: {words}")


def _load(id_: int, config: Path | None, database: str | None) -> "StoredFinding":
    from arbwatch.store import findings

    settings = options.resolve_config(options.nearby(config), database)
    with options.existing_database(settings) as store, store.reading() as connection:
        stored = findings.get(connection, id_)
    if stored is None:
        raise BadInputError(f"there is no finding {id_}; `arbwatch findings --all` lists them")
    return stored
