"""Games for the tests, and a client that talks to one as a page does."""

import http.client
import json
import os
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from echelonlab.play.game import Game
from echelonlab.play.store import Store
from echelonlab.play.terms import Wish
from simulator import trace
from tests.teaching.chains import BEER_GAME

TICKET = "a-ticket-of-this-device"
NAMES = ["Ana", "Bo", "Cy", "Di"]
BENCHMARK = trace(BEER_GAME, periods=36).columns["order"].tolist()
"""By period and stage. That these cost 46, 50, 54 and 54 is a published figure."""


def new_game(folder, scenario=BEER_GAME, names=(), **options):
    """A class that has started with these players, or an empty one."""
    game = Game(
        Store(Path(folder, "game.sqlite")), Wish(scenario, **{"in_class": True, "seed": 1, **options})
    )
    for name in names:
        game.join(name, TICKET)
    if names:
        game.set_phase("playing")
    return game


def play(game, decide, until=None):
    """Let every player order `decide(period, index)` whenever it is their turn."""
    for number in list(game.teams):
        while (team := game.teams[number]).period < (until or game.terms.periods):
            index = team.awaited[-1]
            game.order(game.seated(number)[index], team.period, decide(team.period, index))


def as_benchmark(period, index):
    return BENCHMARK[period][index]


class Client:
    def __init__(self, port):
        self.port, self.origin = port, f"http://127.0.0.1:{port}"

    def __call__(self, path, key="", body=None, **options):
        """The status, and the answer: parsed if it is JSON."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=20)
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = {"Authorization": f"Bearer {key}"} | options.pop("headers", {})
        try:
            connection.request("GET" if body is None else "POST", path, content, headers, **options)
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        is_json = response.getheader("content-type") == "application/json"
        return response.status, json.loads(text) if is_json else text


@contextmanager
def started(folder, line):
    """Run a command as it was printed, up to the point at which it serves."""
    command = [sys.executable, "-m", *shlex.split(line)]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with psutil.Popen(command, cwd=folder, env=environment, **pipes) as process:
        try:
            yield (
                process,
                "".join(
                    iter(
                        lambda: process.stdout.readline() or pytest.fail("it stopped"),
                        "Press Ctrl-C to stop.\n",
                    )
                ),
            )
        finally:
            if process.poll() is None:
                process.kill()
