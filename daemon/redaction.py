"""A last guard that keeps secrets out of whatever is printed or logged."""

import re

_URL_PASSWORD = re.compile(r"(://[^/\s:@]*:)[^\s/]+@")
# Masking a shorter secret would give it away, by garbling ordinary words wherever it occurs.
_SHORTEST_MASKED = 9
_known: set[str] = set()


def conceal(secret: str | None) -> None:
    """Have `redact` mask this secret from now on."""
    if secret and len(secret) >= _SHORTEST_MASKED:
        _known.add(secret)


def redact(text: str) -> str:
    """Mask the known secrets, and the password of any URL."""
    for secret in sorted(_known, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _URL_PASSWORD.sub(r"\1***@", text)
