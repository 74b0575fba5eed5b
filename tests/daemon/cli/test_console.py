"""What a terminal and a pipe are shown."""

import io
import json
import logging
import re

import pytest
from rich.console import Console

from arbwatch.daemon import logs
from arbwatch.daemon.cli import console, tables
from arbwatch.market.findings.verification import Profile


@pytest.fixture
def terminal(monkeypatch):
    """Both consoles on one terminal of 80 columns. Returns a function that reads it."""
    monkeypatch.setenv("TERM", "xterm")
    screen = Console(file=io.StringIO(), force_terminal=True, color_system=None, width=80)
    monkeypatch.setattr(console, "out", screen)
    monkeypatch.setattr(console, "err", screen)
    return screen.file.getvalue


def test_a_long_line_wraps_between_words_and_keeps_a_path_whole(terminal):
    path = "/srv/a-folder" * 8
    text = f"  interest: {'borrowed ' * 12}{path}"
    console.say(text)
    *lines, last = terminal().splitlines()
    assert terminal().split() == text.split()
    assert max(map(len, lines)) <= 80
    assert last == f"    {path}"


def test_a_joint_payoff_keeps_its_bars_whole_in_80_columns(terminal):
    axis = "all underlyings together, % of today's price"
    tables.print_payoff(Profile(axis=axis, levels=(90, 110), payoffs=(0, 7_654_321)), "USD")
    assert re.findall("█+", terminal()) == ["█" * 30]


def test_a_warning_does_not_run_on_from_the_progress_bar(terminal, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure("notset")
    with console.progress_bar("Scanning"):
        logging.getLogger("arbwatch").error("no [zone]")
    assert re.search(r"\x1b\[2K\S+Z ERROR +no \[zone\]\n", terminal())


def test_in_a_pipe_a_row_is_one_line_without_padding(capsys):
    table = console.new_table("Market", "Grade")
    table.add_row("wide " * 40 + "end", "")
    console.print_table(table)
    assert capsys.readouterr().out.splitlines()[2:] == ["wide " * 40 + "end"]


@pytest.mark.parametrize("count", [0, 1, 1000, 2001])
def test_lists_of_any_length_make_one_document(count, capsys):
    items = [{"at": at, "text": '"\n'} for at in range(count)]
    console.print_json_lists({"head": 1}, first=iter(items), second=[])
    assert json.loads(capsys.readouterr().out) == {"head": 1, "first": items, "second": []}


def test_a_long_table_keeps_its_columns(capsys):
    table = console.new_table("Name", ">Count")
    for at in range(1001):
        table.add_row(f"N{at}", str(at))
    console.print_table(table)
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[2], lines[-1]) == ("Name   Count", "N0         0", "N1000   1000")


def test_a_feeds_text_in_a_cell_stays_text(capsys):
    table = console.new_table("Name")
    table.add_row("a\x1b[2J\nb")
    console.print_table(table)
    assert capsys.readouterr().out.splitlines()[2:] == [r"a\x1b[2J\nb"]
