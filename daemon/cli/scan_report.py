"""What `scan` prints: the faults, every market or a summary of many, and what they imply."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from arbwatch.daemon import explain
from arbwatch.daemon.cli import tables
from arbwatch.daemon.cli.console import print_table, say
from arbwatch.daemon.inspection.indicators import nearness
from arbwatch.market.faults.tally import Spoiler, distance
from arbwatch.market.records.results import Grade, Kind, MarketKey, Outcome, Scan
from arbwatch.market.text import counted, listed

_MOST_MARKETS = 80  # more are summarised
_MOST_FAULTS, _MOST_FINDINGS, _MOST_NEAREST, _MOST_LINES = 20, 10, 5, 6
_COUNT = re.compile(r"\d[\d,]* ")


@dataclass(frozen=True)
class Report:
    scans: Sequence[Scan]
    faults: Sequence[Spoiler]
    finding_ids: Mapping[MarketKey, int]
    show_all: bool  # nothing is left out for being one of too many
    in_detail: bool  # these markets were asked for by name

    @property
    def is_summary(self) -> bool:
        return len(self.scans) > _MOST_MARKETS and not self.show_all

    def print_markets(self) -> None:
        self._print_faults()
        if self.is_summary:
            self._print_largest_findings()
        elif self.scans:
            _print_section("", tables.scans_table(self.scans, self.finding_ids))
        self._print_ranges()
        self._print_indicators()
        if self.is_summary:
            _print_section("", tables.verdicts_table(self.scans))
        self._print_lines(_reasons(self.scans, with_findings=not self.is_summary))
        self._print_lines(_notes(self.scans, self.in_detail))

    def print_trades(self) -> None:
        """Those of the findings that were listed."""
        for scan in self._largest_findings() if self.is_summary else self.scans:
            if scan.finding:
                say()
                say(explain.market_name(scan.key), "bold underline")
                tables.print_trades(scan.finding, scan.key.currency)

    def _print_faults(self) -> None:
        if not (faults := self.faults):
            return
        title = f"{counted(len(faults), 'quote')} at fault"
        if causes := Counter(each.fault.cause for each in faults if each.fault.cause):
            title += f" ({', '.join(f'{n:,} {cause}' for cause, n in causes.most_common())})"
        if len(faults) > _MOST_FAULTS and not self.show_all:
            faults = sorted(faults, key=lambda each: (-len(each.markets), -distance(each.fault)))
            faults = faults[:_MOST_FAULTS]
            title += f". The {len(faults)} that spoil most markets; --all or --json lists the rest"
        _print_section(title, tables.faults_table(faults))

    def _largest_findings(self) -> list[Scan]:
        """Executable ones come first, and those that rest on a suspect quote last."""
        ranked = (
            ((found.grade != Grade.EXECUTABLE, found.suspect, -found.trade.profit), at)
            for at, scan in enumerate(self.scans)
            if (found := scan.finding)
        )
        return [self.scans[at] for _, at in sorted(ranked)[:_MOST_FINDINGS]]

    def _print_largest_findings(self) -> None:
        if largest := self._largest_findings():
            grades = Counter(scan.finding.grade for scan in self.scans if scan.finding)
            title = f"{counted(grades.total(), 'finding')}, {grades[Grade.EXECUTABLE]:,} executable"
            if len(largest) < grades.total():
                title += f". The {len(largest)} largest, by grade, with suspect quotes last"
            _print_section(title, tables.scans_table(largest, self.finding_ids))

    def _print_ranges(self) -> None:
        if ranges := [quote for scan in self.scans for quote in scan.ranges]:
            title = "OTC quotes, and the range that the listed quotes leave each"
            if self.is_summary and len(ranges) > _MOST_MARKETS:
                title += f": the first {_MOST_MARKETS} of {len(ranges):,}"
                ranges = ranges[:_MOST_MARKETS]
            _print_section(title, tables.ranges_table(ranges))

    def _print_indicators(self) -> None:
        described = [scan for scan in self.scans if scan.indicators]
        title = "Indicators"
        if not (self.show_all or (self.in_detail and not self.is_summary)):
            clean = [
                scan for scan in described if scan.verdict == Outcome.CLEAN and _nearness(scan) >= 0
            ]
            clean.sort(key=_nearness, reverse=True)
            baskets = [scan for scan in clean if scan.key.kind == Kind.JOINT]
            chains = [scan for scan in clean if scan.key.kind != Kind.JOINT]
            described = [*baskets[:_MOST_NEAREST], *chains[:_MOST_NEAREST]]
            title = "Clean markets nearest to arbitrage, which begins at a ratio of 1"
        if described:
            title += ". These are descriptions, not proofs"
            _print_section(title, tables.indicators_table(described))

    def _print_lines(self, lines: Sequence[str]) -> None:
        most = _MOST_LINES if self.is_summary else len(lines)
        for line in lines[:most]:
            say(line)
        if len(lines) > most:
            say(f"And {len(lines) - most:,} more such lines.")


def _print_section(title: str, table: tables.Table) -> None:
    if title:
        say(title, "bold")
    print_table(table)
    say()


def _nearness(scan: Scan) -> float:
    """Below zero if it is not known."""
    ratio = nearness(scan.indicators)
    return -1.0 if ratio is None else ratio


def _reasons(scans: Sequence[Scan], with_findings: bool) -> list[str]:
    """Why markets have no verdict or only an indicative one, each reason once."""
    alike: dict[str, list[tuple[MarketKey, str]]] = {}
    for scan in sorted(scans, key=lambda scan: scan.verdict != Outcome.UNDECIDED):
        if scan.reason:
            reason = f"{scan.verdict}: {scan.reason}"
        elif with_findings and scan.finding and scan.finding.reason:
            reason = f"{scan.finding.grade}: {scan.finding.reason}"
        else:
            continue
        is_empty = scan.verdict == Outcome.SKIPPED and scan.key.kind == Kind.SINGLE
        alike.setdefault(_COUNT.sub("", reason) if is_empty else reason, []).append(
            (scan.key, reason)
        )
    return [
        explain.market_name(key) + (f" and {len(others):,} more, {kind}" if others else f", {own}")
        for kind, ((key, own), *others) in alike.items()
    ]


def _notes(scans: Sequence[Scan], in_detail: bool) -> list[str]:
    """What the verdicts cover, each sentence once. One that all expiries share names no expiry."""
    alike: dict[tuple[str, str], list[MarketKey]] = {}
    for scan in scans:
        for topic, words in scan.notes.items():
            alike.setdefault((topic, words), []).append(scan.key)
    wordings = Counter(topic for topic, _ in alike)
    lines, shown = [], Counter[str]()
    for (topic, words), keys in alike.items():
        shown[topic] += 1
        names = [*dict.fromkeys(key.name for key in keys)]
        subject = explain.market_name(keys[0]) if len(keys) == 1 else listed(names)
        if in_detail or wordings[topic] <= _MOST_LINES or shown[topic] == 1:
            more = wordings[topic] - 1 if not in_detail and wordings[topic] > _MOST_LINES else 0
            lines.append(
                f"{subject}, {topic}: {words}" + f" ({more:,} more with --market)" * bool(more)
            )
    return lines
