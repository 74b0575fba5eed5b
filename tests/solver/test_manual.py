"""The examples in docs/solver.md."""

import json
import re
from pathlib import Path

import pytest

from arbwatch.solver import detect, market_from_json

PAGE = (Path(__file__).parents[2] / "docs" / "solver.md").read_text()


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_python_example_runs(capsys):
    exec(example("python"), {})
    assert capsys.readouterr().out.startswith("arbitrage 0.5")


def test_the_market_file_sells_a_basket_call_above_its_members():
    result = detect(market_from_json(json.loads(example("json"))), best=True)
    assert result.at_least == pytest.approx(3.5 - 1.2 - 2.1)
