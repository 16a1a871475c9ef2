"""Protocols of Python classes, in the caller's process and in children."""

import json
import os
import shlex
import sys
import threading
import time
from pathlib import Path

import cloudpickle
import pytest
from ask_book import AskBookRouter, AskBookSnet

import unet

PROJECT = Path(__file__).parents[2]
STORMY = {"scenario": PROJECT / "tests/protocols/crowded.toml", "set": {"demand.flights": 30}}
FEW = {"scenario": "paper-flown", "set": {"demand.flights": 4}}
ASK_BOOK = unet.Protocol("mine", AskBookRouter, AskBookSnet)

# As in a notebook, these tests' classes go to a child whole.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def test_one_digest_in_process_in_a_child_and_from_the_command(command, tmp_path):
    processes = set()

    class Watched(AskBookSnet):
        def on_start(self, saved):
            processes.add(os.getpid())
            super().on_start(saved)

    in_a_child = unet.run(**STORMY, protocol=unet.Protocol("mine", AskBookRouter, Watched, in_process=False))
    assert not processes
    inside = unet.run(**STORMY, protocol=unet.Protocol("mine", AskBookRouter, Watched), threads=3)
    assert processes == {os.getpid()}
    assert inside.summary["crashes"] == 3
    assert inside.summary == in_a_child.summary

    program = shlex.join([sys.executable, str(PROJECT / "examples/python/ask_book.py")])
    keys = ["--set", "demand.flights=30", "--set", "router.protocol=mine", "--out", tmp_path]
    printed = command("run", STORMY["scenario"], *keys, "--json", "--program", f"mine={program}").stdout
    assert json.loads(printed) == inside.summary
    assert unet.replay(tmp_path, protocol=ASK_BOOK).identical
    assert unet.replay(inside, protocol=unet.Program("mine", program)).identical


def test_a_replay_shows_a_protocol_that_reads_the_clock():
    class Timed(AskBookRouter):
        def set_timer(self, after_s, body):
            self.reached(str(time.time_ns()))
            super().set_timer(after_s, body)

    protocol = unet.Protocol("mine", Timed, AskBookSnet)
    replay = unet.replay(unet.run(**FEW, protocol=protocol), protocol=protocol)
    assert (replay.identical, replay.held) == (False, False)
    assert replay.divergence.startswith("DIVERGED at event")


@pytest.mark.parametrize("in_process", [None, True])
def test_explore_catches_state_that_actors_share(in_process):
    sent = iter(range(10**9)).__next__

    class Leaky(AskBookSnet):
        def on_message(self, sender, kind, body):
            self.reached(str(sent() % 1000))
            super().on_message(sender, kind, body)

    protocol = unet.Protocol("mine", AskBookRouter, Leaky, in_process=in_process)
    found = unet.explore("paper-flown", protocol=protocol, runs=64, shrink_budget_s=0, jobs=1)
    assert found.summary["minimal"]["failure"]["property"] == "determinism"


def test_an_exception_comes_with_its_cause_and_the_next_run_works():
    class Faulty(AskBookSnet):
        def on_message(self, sender, kind, body):
            raise KeyError("no such thing")

    with pytest.raises(
        unet.Error, match=r"snet:\d.*`message` and raised KeyError: 'no such thing'"
    ) as raised:
        unet.run(**FEW, protocol=unet.Protocol("mine", AskBookRouter, Faulty))
    assert isinstance(raised.value.__cause__, KeyError)
    with pytest.raises(unet.Error, match="KeyError: 'no such thing'"):
        unet.run(**FEW, protocol=unet.Protocol("mine", AskBookRouter, Faulty, in_process=False))
    assert unet.run(**FEW, protocol=ASK_BOOK).held


def test_a_refused_call_ends_the_run_even_if_the_protocol_catches_it():
    class Stubborn(AskBookSnet):
        def on_start(self, saved):
            super().on_start(saved)
            try:
                self.route("nowhere", "1")
            except Exception:
                self.reached("caught")

    with pytest.raises(unet.Error, match="nowhere"):
        unet.run(**FEW, protocol=unet.Protocol("mine", AskBookRouter, Stubborn))


def test_an_edited_protocol_is_not_given_its_old_runs(tmp_path):
    def edition(state):
        class Edited(AskBookSnet):
            def on_timer(self, body):
                self.reached(state)

        return unet.Protocol("mine", AskBookRouter, Edited)

    first = edition("first")
    sweep = {**FEW, "seeds": [1], "out": tmp_path}
    digest = unet.sweep(**sweep, protocol=first).runs["digest"][0]
    assert digest == unet.run(**FEW, protocol=first).summary["digest"]
    assert unet.sweep(**sweep, protocol=first).held
    with pytest.raises(unet.Error, match="different build"):
        unet.sweep(**sweep, protocol=edition("second"))


def test_what_cannot_be_played_is_refused():
    lock = threading.Lock()

    class Locked(AskBookSnet):
        def on_timer(self, body):
            lock.acquire()

    with pytest.raises(unet.Error, match="cannot be sent to a child process"):
        unet.sweep(**FEW, protocol=unet.Protocol("mine", AskBookRouter, Locked))
    with pytest.raises(unet.Error, match=r"no subclass of unet\.Router"):
        unet.Protocol("mine", AskBookSnet, AskBookRouter)
    with pytest.raises(unet.Error, match="already a protocol with this name"):
        unet.run(**FEW, protocol=unet.Protocol("chain", AskBookRouter, AskBookSnet))
