"""A class of 120 plays the beer game against a real `echelonlab play` on the loopback address.

Each player behaves as the page does: one connection waits for news, and another sends orders. The teacher's
page asks too. Players type the benchmark's orders, so every team must end at 204.
"""

import asyncio
import csv
import io
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
import psutil

import echelonlab as el

PLAYERS, STAGES, WEEKS = 120, 4, 36
MOST_SECONDS = 150
ORDERS = el.trace(el.example("beer-game"), periods=WEEKS).columns["order"].tolist()


class Connection:
    """The least of HTTP, so that the clients leave the processor to the server. Any refusal is an error."""

    def __init__(self, port: int, key: str = "") -> None:
        self.port, self.key = port, key

    async def __aenter__(self) -> "Connection":
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self.writer.close()

    async def text(self, path: str, keys: dict[str, Any] | None = None) -> str:
        method, body = ("GET", "") if keys is None else ("POST", json.dumps(keys))
        self.writer.write(
            f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {self.key}\r\n"
            f"Content-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        head = (await self.reader.readuntil(b"\r\n\r\n")).decode()
        answer = (await self.reader.readexactly(int(re.findall(r"content-length: (\d+)", head)[0]))).decode()
        if not head.startswith("HTTP/1.1 200"):
            raise RuntimeError(f"{path}: {head.splitlines()[0]} {answer}")
        return answer

    async def ask(self, path: str, keys: dict[str, Any] | None = None) -> Any:
        return json.loads(await self.text(path, keys))


async def player(port: int, code: str, number: int, longest_thought: float) -> list[float]:
    """The seconds in which each order was answered."""
    chance, seconds = random.Random(number), []
    async with Connection(port) as news, Connection(port) as post, asyncio.TaskGroup() as sending:

        async def order(period: int, index: int) -> None:
            await asyncio.sleep(chance.uniform(0, longest_thought))
            async with one_at_a_time:
                start = time.perf_counter()
                await post.ask("/api/order", {"period": period, "quantity": ORDERS[period][index]})
                seconds.append(time.perf_counter() - start)

        await news.text("/")
        joining = {"code": code, "name": f"Player {number}", "ticket": f"{chance.getrandbits(128):032x}"}
        news.key = post.key = (await post.ask("/api/join", joining))["key"]
        await news.text("/seat")
        screen, ordered, one_at_a_time = await news.ask("/api/seat"), None, asyncio.Lock()
        while screen["state"] != "over":
            if screen["state"] == "order" and screen["period"] != ordered:
                ordered = screen["period"]
                sending.create_task(order(ordered, screen["index"]))
            screen = await news.ask(f"/api/seat?after={screen['version']}")
    return seconds


async def teacher(port: int, key: str) -> tuple[float, list[float]]:
    """The seconds that the debrief takes, and each team's cost in its CSV file."""
    async with Connection(port, key) as page:
        while not (screen := await page.ask("/api/host"))["debrief"]:
            joined = sum("name" in seat for team in screen["teams"] for seat in team["seats"])
            if screen["phase"] == "lobby" and joined == PLAYERS:
                await page.ask("/api/host/phase", {"phase": "playing"})
            await asyncio.sleep(0.7)
        start = time.perf_counter()
        await page.text(screen["debrief"])
        seconds, costs = time.perf_counter() - start, [0.0] * (PLAYERS // STAGES)
        for row in csv.DictReader(io.StringIO(await page.text(screen["debrief"] + "/debrief.csv"))):
            costs[int(row["team"]) - 1] += float(row["cost"])
    return seconds, costs


async def lesson(port: int, code: str, key: str, longest_thought: float) -> Any:
    async with asyncio.timeout(MOST_SECONDS):
        players = (player(port, code, number, longest_thought) for number in range(PLAYERS))
        return await asyncio.gather(teacher(port, key), *players)


def measure(longest_thought: float) -> None:
    command = [sys.executable, "-m", "echelonlab", "play", "--class", "--port", "0", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            printed = ""
            while "Ctrl-C" not in printed:
                printed += server.stdout.readline() or sys.exit("the server did not start")
            code, port, key = re.findall(r"(?s)code (\w+).*:(\d+)/teacher#(\S+)", printed)[0]
            start, busy = time.perf_counter(), sum(server.cpu_times()[:2])
            (debrief, costs), *seconds = asyncio.run(lesson(int(port), code, key, longest_thought))
            took, busy = time.perf_counter() - start, sum(server.cpu_times()[:2]) - busy
            memory = server.memory_info().rss / 1e6
        finally:
            server.terminate()
    answers = 1000 * np.concatenate(seconds)
    if len(answers) != PLAYERS * WEEKS or set(costs) != {204}:
        sys.exit(f"wrong game: {len(answers)} orders, costs {sorted(set(costs))}")
    median, most, slowest = np.percentile(answers, [50, 95, 100])
    print(
        f"thinking up to {longest_thought:g} s: {len(answers):,} orders in {took:.0f} s, no error, "
        f"all {len(costs)} teams at 204\n"
        f"  answered in {median:.0f} ms (median), {most:.0f} ms (95%), {slowest:.0f} ms (slowest); "
        f"debrief {debrief:.1f} s; server {busy:.0f} s of CPU, {memory:.0f} MB"
    )


if __name__ == "__main__":
    measure(longest_thought=1)
    measure(longest_thought=0)
