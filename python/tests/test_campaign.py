import shlex
import subprocess
import sys
from pathlib import Path

from distributed import Client, LocalCluster

from unet import sweep

DRIVER = Path(__file__).parents[1] / "campaign.py"
SWEEP = ["sweep", "paper-flown", "--set", "demand.flights=6", "--vary", "links.loss=0,0.2", "--seeds", "1..6"]
FAULTY = """import unet
class Faulty(unet.Snet):
    def on_start(self, saved):
        1 / 0
unet.serve("hold-commit", Faulty)"""


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=180, check=False)


def drive(folder, unet, *arguments):
    return run(folder, sys.executable, DRIVER, "--unet", unet, *arguments)


def tables(folder):
    found = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    assert "runs.csv" in found
    return found


def test_a_killed_worker_changes_no_byte(unet, tmp_path):
    # The first time that it is given shard 4, this stand-in for unet kills the worker that started it.
    killer = tmp_path / "killer"
    killer.write_text(
        "#!/bin/sh\n"
        'case "$*" in *"--shard 4/6"*) if mkdir killed 2>/dev/null; then kill -9 $PPID; exit; fi ;; esac\n'
        "echo $PPID >> workers\n"
        f'exec {shlex.quote(str(unet))} "$@"\n'
    )
    killer.chmod(0o755)

    alone = run(tmp_path, unet, *SWEEP, "--out", "alone")
    options = ["--workers", "2", "--shards", "6", "--worker-unet", killer]
    spread = drive(tmp_path, unet, *options, *SWEEP, "--out", "spread")

    assert (alone.returncode, spread.returncode) == (0, 0), spread.stderr
    assert (tmp_path / "killed").exists()
    assert len(set((tmp_path / "workers").read_text().split())) >= 2
    assert tables(tmp_path / "spread") == tables(tmp_path / "alone")
    assert spread.stdout == alone.stdout.replace("alone", "spread")


def test_a_given_scheduler_runs_resumes_and_refuses(unet, tmp_path):
    compare = ["compare", "paper-flown", "--set", "demand.flights=4", "--seeds", "1..2"]
    assert run(tmp_path, unet, *compare, "--out", "alone").returncode == 0
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        on_cluster = ["--scheduler", cluster.scheduler_address]
        for _ in range(2):
            done = drive(tmp_path, unet, *on_cluster, *compare)
            assert done.returncode == 0, done.stderr
            assert tables(tmp_path / "out") == tables(tmp_path / "alone")

        other = drive(tmp_path, unet, *on_cluster, *compare, "--set", "links.loss=0.1")
        assert other.returncode == 2
        assert "holds a different campaign" in other.stderr
        assert "Traceback" not in other.stderr

        # The merge shrinks the failure, for which it needs the program.
        program = f"mine={shlex.join([sys.executable, '-c', FAULTY])}"
        explore = ["explore", "paper-flown", "--set", "router.protocol=mine", "--program", program]
        quick = ["--runs", "1", "--shards", "1", "--shrink-budget=0", "--out", "found"]
        found = run(tmp_path, sys.executable, "-m", "unet.campaign", *on_cluster, *explore, *quick)
        assert found.returncode == 1, found.stderr
        assert "ZeroDivisionError" in (tmp_path / "found/story.txt").read_text()

        grid = {"scenario": {"network": {"preset": "paper"}, "demand": {"flights": 4}}, "seeds": range(5)}
        with Client(cluster) as client:
            assert sweep(**grid, dask=client).runs.equals(sweep(**grid).runs)


def test_bad_arguments_start_no_cluster(unet, tmp_path):
    for arguments, says in [(["run", "x"], "give one of"), ([*SWEEP, "--shard=1/2"], "--shards N")]:
        done = drive(tmp_path, unet, *arguments)
        assert done.returncode == 2
        assert says in done.stderr
