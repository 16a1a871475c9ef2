"""The package among threads, signals and notebooks."""

import os
import signal
import subprocess
import sysconfig
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest
from ask_book import AskBookRouter, AskBookSnet
from nbclient import NotebookClient

import unet

ENDLESS = {"demand.flights": 100_000, "demand.arrival_probability": 0.1}


def interrupt_when(is_under_way):
    """Presses Ctrl-C from another thread, which can run only if the work has released the GIL."""

    def press():
        deadline = time.monotonic() + 60
        while not is_under_way() and time.monotonic() < deadline:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    return pytest.raises(KeyboardInterrupt)


def assert_the_work_ends():
    for thread in threading.enumerate():
        if thread.name == "unet":
            thread.join(20)
            assert not thread.is_alive()


def test_ctrl_c_stops_a_run_and_keeps_earlier_results(tmp_path):
    earlier = unet.run("paper-flown", set={"demand.flights": 3}, out=tmp_path)
    files = set(tmp_path.iterdir())
    with interrupt_when(lambda: set(tmp_path.iterdir()) != files):
        unet.run("paper-flown", set=ENDLESS, out=tmp_path)
    assert_the_work_ends()
    assert set(tmp_path.iterdir()) == files
    assert len(earlier.flights) == 3
    assert unet.replay(earlier).identical


def test_ctrl_c_stops_a_sweep_and_keeps_its_runs(tmp_path):
    stored = tmp_path / "runs.jsonl"
    with interrupt_when(lambda: stored.exists() and stored.stat().st_size):
        unet.sweep("paper-flown", set={"demand.flights": 20}, seeds=range(5000), out=tmp_path)
    assert_the_work_ends()
    assert 0 < len(stored.read_text().splitlines()) < 5000


def test_ctrl_c_stops_a_protocol_that_never_returns():
    is_stuck = threading.Event()

    class Stuck(AskBookSnet):
        def on_start(self, saved):
            is_stuck.set()
            while True:
                pass

    with interrupt_when(is_stuck.is_set):
        unet.run("paper-flown", protocol=unet.Protocol("stuck", AskBookRouter, Stuck))
    assert_the_work_ends()


def test_ctrl_c_ends_the_installed_command_with_130(tmp_path):
    words = ["run", "paper-flown", *(f"--set={key}={value}" for key, value in ENDLESS.items())]
    script = Path(sysconfig.get_path("scripts"), "unet")
    with subprocess.Popen([script, *words, "--out", tmp_path], stderr=subprocess.PIPE, text=True) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "interrupted" in printed
    assert "Traceback" not in printed


def test_threads_do_not_mix_their_runs():
    protocols = ["chain", unet.Protocol("mine", AskBookRouter, AskBookSnet)]

    def printed(seed):
        run = unet.run("paper-flown", set={"demand.flights": 20}, seed=seed, protocol=protocols[seed % 2])
        return repr(run).splitlines()[:-1]

    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(printed, range(6)))
    assert together == [printed(seed) for seed in range(6)]
    assert len(set(map(tuple, together))) == 6


def test_a_notebook_shows_the_report_and_sweeps_its_own_classes(tmp_path):
    example = (Path(__file__).parents[2] / "examples/python/ask_book.py").read_text("utf-8")
    cells = [
        example.split("if __name__")[0],
        "import unet\nmine = unet.Protocol('mine', AskBookRouter, AskBookSnet)\nfew = {'demand.flights': 5}",
        "run = unet.run('paper-flown', set=few, protocol=mine)\nrun",
        "swept = unet.sweep('paper-flown', set=few, protocol=mine, seeds=[1])\n"
        "swept.runs.digest[0] == run.summary['digest']",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown, compared = (cell.outputs[-1].data for cell in notebook.cells[2:])
    assert shown["text/plain"].startswith("SAFE")
    assert shown["text/html"].startswith("<iframe ")
    assert shown["text/html"].count('"') == 10, "the page stays inside its attribute"
    assert "id=&quot;viewer&quot;" in shown["text/html"]
    assert compared["text/plain"] == "True"
