"""Which of a scan's markets are shown."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from arbwatch.daemon.errors import BadInputError
from arbwatch.market.records.results import Scan
from arbwatch.market.records.symbols import plain_symbol

if TYPE_CHECKING:
    from arbwatch.market.conventions.assumptions import Assumptions

_DATE = re.compile(r"\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?")


@dataclass(frozen=True)
class Selection:
    """A market is shown if it passes each filter that is given."""

    names: Sequence[str] = ()  # of roots, underlyings, baskets or dealers
    expiries: Sequence[str] = ()  # days, months or years
    grade: str | None = None

    def __post_init__(self) -> None:
        if not all(map(_DATE.fullmatch, self.expiries)):
            raise BadInputError("--expiring: write a day, a month or a year, such as 2026-04")

    def __bool__(self) -> bool:
        return bool(self.names or self.expiries or self.grade)

    def of(self, scans: Sequence[Scan], assumptions: "Assumptions") -> Sequence[Scan]:
        from arbwatch.market.conventions.roots import known_root

        if self.names:
            wanted = {plain_symbol(name.strip().upper()) for name in self.names}
            names = set()
            for name in {scan.key.name for scan in scans}:
                root = known_root(name, assumptions)
                if {plain_symbol(name), plain_symbol(root.underlying if root else name)} & wanted:
                    names.add(name)
            scans = [scan for scan in scans if scan.key.name in names]
        if starts := tuple(self.expiries):
            scans = [scan for scan in scans if str(scan.key.expiry).startswith(starts)]
        if self.grade:
            scans = [scan for scan in scans if scan.finding and scan.finding.grade == self.grade]
        return scans
