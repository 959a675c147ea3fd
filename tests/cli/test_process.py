"""What only a real process shows: start-up, signals, pipes, memory and a read-only install."""

import json
import os
import signal
import subprocess
import sys

import pytest

import echelonlab as el
from tests.chains import EXAMPLES

TWO_STAGE = EXAMPLES / "two-stage.toml"
COMMAND = [sys.executable, "-m", "echelonlab"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "validate" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numba", "pandas", "matplotlib", "numpy", "scipy"}


@posix
@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_ctrl_c_ends_a_long_run_cleanly(engine):
    periods = "1e12" if engine == "compiled" else "3e6"
    arguments = [*COMMAND, "simulate", TWO_STAGE, "--periods", periods, "--engine", engine, "--workers", "2"]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        assert "Simulating" in process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


@posix
def test_a_closed_pipe_ends_quietly():
    arguments = [*COMMAND, "trace", TWO_STAGE, "--periods", "3000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


def past_the_limits():
    keys = el.load(TWO_STAGE).to_dict()
    stage = keys["stages"][0]
    primes = {"base_stock": [9] * 4, "interval": [997, 991, 983, 977]}
    return {
        "lead_time": json.dumps(keys | {"stages": [stage | {"lead_time": 10**9}] * 2}),
        "demand.mean": json.dumps(keys | {"demand": {"type": "poisson", "mean": 1e12}}),
        "policy.interval": json.dumps(keys | {"stages": [stage] * 4, "policy": keys["policy"] | primes}),
        "nest": "[" * 100_000 + "]" * 100_000,
        "8,000,000 values": json.dumps(
            keys
            | {
                "policy": {
                    "rule": "rnQ",
                    "information": "local",
                    "reorder_point": [0, 0],
                    "batch_size": [10**12] * 2,
                }
            }
        ),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
@pytest.mark.parametrize("cause", past_the_limits())
def test_past_a_limit_the_refusal_fits_in_2_gb(cause, tmp_path):
    import resource

    (file := tmp_path / "big.json").write_text(past_the_limits()[cause])
    done = subprocess.run(
        [*COMMAND, "evaluate", file],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    assert done.returncode == 2
    assert cause in done.stderr.replace(str(file), "")


def test_the_kernel_runs_where_no_cache_can_be_written():
    # Numba tests a folder by making a temporary file in it, which root could do even on a read-only install.
    program = f"""
import tempfile
def refuse(*arguments, **options): raise PermissionError
tempfile.TemporaryFile = refuse
import echelonlab as el
from simulator.compiled import kernel
print(el.simulate(el.load({str(TWO_STAGE)!r}), periods=1000).engine, kernel.play_blocks.stats.cache_path)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["compiled", "None"]
