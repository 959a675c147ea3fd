"""What users stored with a release still opens, their programs still run, and their seeds hold.

Each folder holds files that its version wrote: scenarios and rule tables by `save`, results by `--json`, and
a game by `play`. Never write them again with a later version.
"""

import json
import shlex
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import echelonlab as el
from echelonlab import cli
from echelonlab.play.debrief import Debrief
from echelonlab.play.game import Game
from echelonlab.play.store import Store
from echelonlab.play.terms import Wish
from tests.released import programs

FIRST, SECOND = (Path(__file__).parent / version for version in ("0.1.0", "0.2.0"))
WORDING = {"notes", "conclusion"}


def require_kept(new, old, skipped=frozenset(), where=""):
    """All that the old result said is still there."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key}"
            if key != "version" and key not in skipped:
                require_kept(new[key], value, skipped, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for place, pair in enumerate(zip(new, old, strict=True)):
            require_kept(*pair, skipped, f"{where}[{place}]")
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old), where


def stored(name):
    return dict(map(json.loads, (SECOND / name).read_text("utf-8").splitlines()))


ANSWERS, OUTPUTS = stored("answers.jsonl"), stored("programs.jsonl")


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(FIRST.glob("*.toml")), ids=lambda file: file.stem)
def test_the_first_scenario_files_and_their_results(file):
    scenario = el.load(file)
    path, run = (json.loads(file.with_suffix(f".{kind}.json").read_text()) for kind in ("trace", "simulate"))
    assert el.load(file.with_suffix(".trace.json")) == scenario
    require_kept(el.trace(scenario, periods=30, seed=7).to_dict(), path)
    del run["engine"]
    require_kept(json.loads(json.dumps(el.simulate(scenario, periods=30_000, seed=7).to_dict())), run)


@pytest.mark.parametrize("command", ANSWERS)
def test_a_command_gives_the_same_answer(command, monkeypatch, capsys):
    monkeypatch.chdir(SECOND)
    with pytest.raises(SystemExit) as ending:
        cli.app([*shlex.split(command), "--json"])
    assert ending.value.code == 0
    require_kept(json.loads(capsys.readouterr().out), ANSWERS[command], WORDING)


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(SECOND.glob("*.toml")), ids=lambda file: file.stem)
def test_a_scenario_file_and_a_saved_result_open_whole(file, tmp_path):
    (answer,) = (answer for command, answer in ANSWERS.items() if command.startswith(f"trace {file.name}"))
    (saved := tmp_path / "result.json").write_text(json.dumps(answer))
    assert el.load(saved) == el.load(file)
    assert json.loads(json.dumps(el.load(file).to_dict())) == answer["scenario"]


@pytest.mark.slow
@pytest.mark.parametrize("program", programs.PROGRAMS, ids=lambda program: program.__name__)
def test_a_program_gives_the_same_output(program):
    require_kept(json.loads(json.dumps(program())), OUTPUTS[program.__name__], WORDING)


def test_a_saved_class_has_the_same_debrief(tmp_path):
    """Two teams on two versions, with bots, a seat handed over and a latecomer. It was ended early."""
    wish = Wish(el.load(SECOND / "every-key.toml"), against="echelon", in_class=True, periods=14)
    with closing(Store(Path(shutil.copy(SECOND / "class.sqlite", tmp_path)))) as store:
        game = Game(store, wish)
        assert (game.is_resumed, game.phase, len(game.players)) == (True, "ended", 6)
        assert Debrief(game).csv().splitlines() == (SECOND / "class.csv").read_bytes().splitlines()
