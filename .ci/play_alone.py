"""Plays the retailer in a short game against a real `echelonlab play`, with the standard library alone."""

import json
import re
import subprocess
import sys
from urllib.request import ProxyHandler, Request, build_opener

ORDER, WEEKS = 4, 4
COST = 96.0  # demand is still 4, so each of four stages keeps 12 units at 0.5 for four weeks


def play(origin: str, host_key: str) -> str:
    def ask(path: str, key: str = "", body: object = None) -> str:
        content = None if body is None else json.dumps(body).encode()
        request = Request(origin + path, content, {"Authorization": f"Bearer {key}"})
        return build_opener(ProxyHandler({})).open(request, timeout=60).read().decode()

    key = json.loads(ask("/api/host/play", host_key, {"stage": 1, "ticket": "0" * 32}))["key"]
    for period in range(WEEKS):
        ask("/api/order", key, {"period": period, "quantity": ORDER})
    return ask(json.loads(ask("/api/seat", key))["debrief"])


options = ["--periods", str(WEEKS), "--port", "0", "--no-browser"]
command = [sys.executable, "-m", "echelonlab", "play", *options]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        link = next(filter(None, (re.search(r"(http://\S+)/#(\S+)", line) for line in server.stdout)))
        debrief = play(*link.groups())
    finally:
        server.terminate()
sys.exit(0 if f"{COST:.2f}" in debrief else f"the debrief does not show a cost of {COST:g}")
