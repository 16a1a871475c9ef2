"""The installed package against the command that cargo built."""

import gc
import json
import pickle
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import unet
from unet._values import document

FEW = {"demand.flights": 12}
LINE = {
    "network": {
        "nodes": [
            {"id": 1, "x_m": 0, "y_m": 0, "terminal": True},
            {"id": 2, "x_m": np.float64(300), "y_m": np.int64(0), "terminal": True},
        ],
        "edges": [{"from": 1, "to": 2, "two_way": True}],
    },
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_run_is_the_commands_and_leaves_no_file(command):
    run = unet.run("paper-flown", set={**FEW, "links.loss": 0.2}, seed=3)
    assert list(Path().iterdir()) == []
    keys = ["--set", "demand.flights=12", "--set", "links.loss=0.2", "--seed", "3"]
    printed = command("run", "paper-flown", *keys, "--tracks").stdout
    assert run.held
    assert run.summary == json.loads(Path("out/summary.json").read_text())
    assert repr(run).splitlines()[:-1] == printed.splitlines()[:-1]
    for name in ["flights", "details", "tracks"]:
        pd.testing.assert_frame_equal(getattr(run, name), pd.read_csv(f"out/{name}.csv"), check_dtype=False)
    traced = [json.loads(line) for line in command("trace", "out", "--json").stdout.splitlines()]
    assert list(run.messages["body"]) == [event["body"] for event in traced]
    assert (run.messages["type"] == "lost").sum() == run.summary["messages_lost"] > 0
    commits = run.events(flight=7, kind=["commit"])
    assert set(zip(commits["flight"], commits["kind"], strict=True)) == {(7, "commit")}
    assert list(run.events(from_s=1e6).columns) == list(run.messages.columns)

    folder = run.folder
    copy = pickle.loads(pickle.dumps(unet.run("paper-flown", set=FEW)))
    del run
    gc.collect()
    assert not folder.exists()
    assert len(copy.flights) == 12


def test_the_installed_command_is_the_same(command):
    script = Path(sysconfig.get_path("scripts"), "unet")
    broken = ["--set", "router.protocol=broken/early-launch", "--set", "links.loss=0.3"]
    for status, words in [
        (0, ["--version"]),
        (1, ["run", "paper-flown", "--set", "demand.flights=80", *broken, "--json"]),
        (2, ["run", "paper-flwn"]),
        (2, ["rnu"]),
    ]:
        ours = subprocess.run([script, *words], capture_output=True, text=True, check=False)
        theirs = command(*words)
        assert (ours.returncode, ours.stdout, ours.stderr) == (status, theirs.stdout, theirs.stderr)
    assert command("--version").stdout == f"unet {unet.__version__}\n"


def test_every_bundled_scenario_reads_the_same_as_a_dict():
    for file in sorted((Path(__file__).parents[2] / "scenarios").glob("*.toml")):
        text = document(tomllib.loads(file.read_text("utf-8")))
        assert tomllib.loads(text) == tomllib.loads(file.read_text("utf-8"))


def test_a_dict_a_path_and_a_name_give_one_digest(command):
    Path("-mine é.toml").write_text(command("scenarios", "crash").stdout)
    as_dict = tomllib.loads(Path("-mine é.toml").read_text())
    runs = [unet.run(each, set=FEW) for each in ["crash", Path("-mine é.toml"), as_dict]]
    assert len({run.summary["digest"] for run in runs}) == 1


def test_names_come_back_as_they_went_in():
    names = ["007", "NA", "=1+1", 'a,"b"', "São"]
    requests = pd.DataFrame(
        {"flight": names, "eta_s": np.arange(5) * 10.125, "origin": 1.0, "destination": 2}
    )
    requests["priority"] = [1, None, None, 0, None]
    run = unet.run(LINE, requests=requests)
    assert list(run.flights["flight"]) == names
    assert list(run.flights["eta_s"]) == list(requests["eta_s"])
    assert set(run.tracks["flight"]) == set(run.messages["flight"].dropna()) == set(names)
    for same in [
        unet.run({**LINE, "demand": {"requests": requests}}),
        unet.run(LINE, requests=requests.set_index("flight")),
        unet.run(LINE, requests=run.flights.iloc[:, :4].assign(priority=[1, 0, 0, 0, 0]).to_dict("records")),
        unet.run(LINE, requests=requests.assign(eta_s=pd.to_timedelta(requests["eta_s"], unit="s"))),
    ]:
        assert same.summary["digest"] == run.summary["digest"]


def test_requests_may_have_dates_and_no_names():
    times = pd.to_datetime(["2030-05-17 08:00:00", "2030-05-17 08:01:30.5"], format="ISO8601")
    for eta in [times, times.tz_localize("Europe/Lisbon")]:
        run = unet.run(LINE, requests=pd.DataFrame({"eta_s": eta, "origin": 1, "destination": 2}))
        assert run.flights[["flight", "eta_s"]].values.tolist() == [[1, 28800], [2, 28890.5]]
        assert list(run.details["eta_time"]) == list(eta)


def test_bad_input_raises_the_commands_message(command):
    for scenario, changes in [
        ("paper-flwn", {}),
        ("paper-flown", {"links.los": 1}),
        ("crash", {"links.loss": 7}),
    ]:
        with pytest.raises(unet.Error) as raised:
            unet.run(scenario, set=changes)
        printed = command("run", scenario, *(f"--set={key}={value}" for key, value in changes.items())).stderr
        assert raised.value.message in printed
        assert (raised.value.hint or "") in printed
        assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)

    late = pd.DataFrame({"eta_s": [0, "soon"], "origin": 1, "destination": 2}, index=[40, 41])
    for call, says in [
        (lambda: unet.run({**LINE, "links": {"los": 1}}), "^scenario: links.los: there is no such key"),
        (lambda: unet.run({**LINE, "links": {"loss": float("nan")}}), "not a finite number"),
        (lambda: unet.run({**LINE, "links": {"loss": object()}}), "^links.loss: a scenario cannot hold"),
        (lambda: unet.run(LINE, requests=late), '^requests, row 41: eta_s "soon" is not a time'),
        (lambda: unet.run(LINE, requests=late.iloc[:, [0, 1, 1, 2]]), "^requests: .*origin"),
        (lambda: unet.run("crash", set=["links.loss=1"]), "^set: give a dict"),
        (lambda: unet.run("~/nothing.toml"), f"^{Path.home()}"),
        (lambda: unet.run(7), "a path, a bundled name or a dict"),
        (lambda: unet.run("crash", seed=-1), "^invalid value '-1' for '--seed"),
        (lambda: unet.sweep("crash", seeds=5), "a list or a range"),
        (lambda: unet.sweep("crash", vary={"links.loss": 0.1}), "needs a list"),
        (lambda: unet.replay("nothing"), "nothing"),
    ]:
        with pytest.raises(unet.Error, match=says):
            call()


def test_a_warning_points_at_the_callers_line(capfd):
    requests = pd.DataFrame({"eta_s": [0], "origin": 1, "destination": 2, "colour": "red"})
    with pytest.warns(unet.UnetWarning, match="^requests.*colour") as caught:
        unet.run(LINE, requests=requests)
    assert caught[0].filename == __file__
    assert capfd.readouterr() == ("", "")


def test_a_result_never_reads_a_later_runs_files():
    first = unet.run("paper-flown", set=FEW, out="kept")
    second = unet.run("paper-flown", set=FEW, seed=2, out="kept")
    with pytest.raises(unet.Error, match="has been replaced"):
        first.flights  # noqa: B018
    assert unet.replay("kept").summary["digest"] == second.summary["digest"]


def test_a_violation_is_a_verdict():
    run = unet.run(
        "paper-flown", set={"demand.flights": 80, "links.loss": 0.3}, protocol="broken/early-launch"
    )
    assert not run.held
    assert run.summary["violations"]
    replay = unet.replay(run)
    assert (replay.identical, replay.held, replay.divergence) == (True, False, None)


def test_sweeps_and_comparisons_are_the_commands(command):
    vary = {
        "links.loss": np.array([0, 0.25]),
        "faults": [[], [{"kind": "crash", "target": "snet:2", "at_s": 5, "for_s": 2}]],
    }
    swept = unet.sweep("paper-flown", set=FEW, vary=vary, seeds=range(1, 3), out="ours")
    faults = 'faults=[],[{kind = "crash", target = "snet:2", at_s = 5, for_s = 2}]'
    keys = ["paper-flown", "--set", "demand.flights=12", "--seeds", "1..2"]
    command("sweep", *keys, "--vary", "links.loss=0.0,0.25", "--vary", faults)
    assert Path("ours/runs.csv").read_bytes() == Path("out/runs.csv").read_bytes()
    assert (swept.held, len(swept.runs), list(swept.means["links.loss"])) == (True, 8, [0, 0, 0.25, 0.25])

    compared = unet.compare("paper-flown", set=FEW, protocols=["chain", "optimistic"], seeds=[1, 2])
    command("compare", *keys, "--protocols", "chain,optimistic", "--fresh")
    pd.testing.assert_frame_equal(compared.differences, pd.read_csv("out/differences.csv"))


def test_capacity_repeats_the_requests_and_warns_of_a_rate_that_cannot_last(command):
    requests = pd.DataFrame({"eta_s": [0], "origin": 1, "destination": 2})
    with pytest.warns(unet.UnetWarning, match="too short to settle") as caught:
        found = unet.capacity(LINE, requests=requests, set={"demand.flights": 30}, max_wait_s=9, seeds=[1, 2])
    assert caught[0].filename == __file__
    assert set(found.runs["requested"]) == {30}
    assert found.bottlenecks["nodes"][0] == "1 2"

    Path("line.toml").write_text(document({**LINE, "demand": {"requests": requests.assign(flight=1)}}))
    printed = command(
        "capacity", "line.toml", "--set=demand.flights=30", "--max-wait=9", "--seeds=1,2", "--json"
    )
    assert found.rate_per_s == json.loads(printed.stdout)["rate_per_s"]


def test_risk_finds_a_margin_and_warns_of_figures_that_say_nothing():
    requests = pd.DataFrame({"eta_s": 0, "origin": [1, 2], "destination": [2, 1]})
    found = unet.risk(LINE, requests=requests, set={"gps.sigma_m": 1}, target_losses=1e-7, runs=3)
    assert found.margin_m == found.margins.query("meets")["margin_m"].min() > 0
    assert found.places["losses_share"].sum() == pytest.approx(1)

    with pytest.warns(unet.UnetWarning, match="no GPS error"):
        quiet = unet.risk(LINE, requests=requests, runs=2)
    with pytest.raises(unet.Error, match="no margins were tried"):
        quiet.margins  # noqa: B018


def test_explore_hands_over_a_scenario_that_fails():
    found = unet.explore("paper-flown", protocol="broken/early-launch", runs=200, shrink_budget_s=0.3)
    assert not found.held
    assert found.story
    assert not unet.run(found.minimal).held


def test_importing_loads_neither_pandas_nor_the_simulator():
    code = "import sys, unet; print({'pandas', 'unet._native'} & set(sys.modules)); from unet import *"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
