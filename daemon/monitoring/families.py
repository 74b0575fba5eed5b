"""Making a Prometheus metric from samples, at each scrape."""

import operator
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

Sample = tuple[Sequence[str], float | None]  # the labels' values; a value of None is no sample


def family(
    name: str,
    text: str,
    labels: str,
    samples: Iterable[Sample],
    combine: Callable[[float, float], float] = operator.add,
) -> Metric:
    """A metric whose samples with the same labels, such as a market's expiries, are combined."""
    values: dict[tuple[str, ...], float] = {}
    for given, value in samples:
        if value is not None:
            key = tuple(str(label).encode(errors="replace").decode() for label in given)
            values[key] = combine(values[key], value) if key in values else value
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"arbwatch_{name}", text, labels=labels.split())
    for key, value in sorted(values.items()):
        # To Prometheus an empty label is no label, as with quotes that have no venue.
        named = {label: word for label, word in zip(labels.split(), key, strict=True) if word}
        metric.add_sample(f"arbwatch_{name}", named, float(value))
    return metric


def age(instant: datetime | None, now: datetime) -> float | None:
    return None if instant is None else max(0.0, (now - instant).total_seconds())
