"""A person answering prompts in the terminal."""

import os
import sys
from contextlib import closing

import pytest

from liquidbench.acquisition.errors import Stopped
from liquidbench.acquisition.events import EventBus, Hazards
from liquidbench.acquisition.run.control import Control
from liquidbench.acquisition.run.session import Session
from liquidbench.cli.terminal import Terminal
from liquidbench.config import load_plan
from liquidbench.drivers.operator import Request
from liquidbench.simulators.opening import simulated_bench
from tests.support.runs import rig_for

READING = Request("centre_edge", "Type the scale reading.", answer_range=(1.25, 1.7))


@pytest.fixture
def typing(monkeypatch):
    """`typing(text)` gives a session whose operator types this, and then goes away."""
    bench, _ = simulated_bench(rig_for("refractometer"))
    control, events = Control(), EventBus()
    control.use_stand_in = False
    reader, writer = os.pipe()

    def session(text):
        os.write(writer, text.encode())
        os.close(writer)
        return Session(bench, events, control)

    with (
        bench,
        os.fdopen(reader) as stdin,
        closing(events.listen(Terminal(control, load_plan("glycol-dispersion")))),
    ):
        monkeypatch.setattr(sys, "stdin", stdin)
        yield session


def test_a_mistyped_number_is_asked_again_and_a_decimal_comma_is_accepted(typing, capsys):
    session = typing("\nabc\n14.55\n1,4552\r\n\n1.4\n")
    assert session.ask(READING) == 1.4552
    assert session.ask(Request("load", "Load water.")) is None
    assert session.ask(READING) == 1.4
    shown = capsys.readouterr().err
    assert shown.count("A number from 1.25 to 1.7") == 3 and "Load water. Press Enter" in shown


def test_without_input_the_run_stops_rather_than_hang(typing):
    with pytest.raises(Stopped, match="no input"):
        typing("").ask(READING)


def test_a_log_gets_the_hazards_once_a_minute_and_their_end(capsys):
    terminal = Terminal(Control(), load_plan("glycol-isotherms"))
    for texts in (("The rig is hot: 400.0 K.",), ("The rig is hot: 399.9 K.",), ()):
        terminal(Hazards(texts))
    shown = capsys.readouterr().err
    assert "400.0 K" in shown and "399.9 K" not in shown and "no longer hot" in shown
