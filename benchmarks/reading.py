"""Time and peak memory of reading large files, beside pandas on the same ones.

Run `python benchmarks/reading.py`. Each way runs in a fresh process, start-up included.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_fresh_process
from openpyxl import Workbook

ITEM = "AX-7"
CHAIN = """\
backorder_cost = 19
demand = { type = "history", file = "items.xlsx" }
stages = [
    { echelon_holding_cost = 0.5, order_cost = 30, lead_time = 1 },
    { echelon_holding_cost = 0.5, order_cost = 20, lead_time = 2 },
]
"""
BY_PANDAS = f"""\
import sys, pandas as pd
path = sys.argv[1]
log = pd.read_excel(path, engine="calamine") if path.endswith("xlsx") else pd.read_csv(path)
day = pd.to_datetime(log["posted"]).dt.floor("D")
sold = log["qty"].where((log["item"] == {ITEM!r}) & (log["qty"] > 0), 0)
print(sold.groupby(day).sum().asfreq("D", fill_value=0).tolist())
"""


def order_log(lines: int) -> pd.DataFrame:
    """Two years of 4,000 items. Nearly every line has a time of its own."""
    random = np.random.default_rng(0)
    items, seconds = random.zipf(1.2, lines) % 4000, np.sort(random.integers(0, 730 * 86400, lines))
    return pd.DataFrame(
        {
            "invoice": 500_000 + np.arange(lines) // 3,
            "item": [f"AX-{item}" for item in items],
            "description": [f"Bracket, size {item}, zinc plated" for item in items],
            "qty": random.geometric(0.3, lines) * random.choice([1, -1], lines, p=[0.98, 0.02]),
            "posted": pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s"),
            "price": (1 + items / 100).round(2),
            "customer": random.integers(10_000, 16_000, lines),
            "country": random.choice(["France", "Österreich", "United Kingdom"], lines),
        }
    )


def write(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
        return
    book = Workbook(write_only=True)
    page = book.create_sheet()
    for row in (list(table.columns), *table.itertuples(index=False)):
        page.append(row)
    book.save(path)


def time_log(lines: int, path: Path) -> None:
    write(order_log(lines), path)
    ours, theirs = path.with_name("ours.json"), path.with_name("theirs.json")
    options = ["--column=qty", f"--where=item={ITEM}", "--per=day", "--json"]
    seconds, megabytes = in_fresh_process("-m", "echelonlab", "fit", path, *options, output=ours)
    peer_seconds, peer_megabytes = in_fresh_process("-c", BY_PANDAS, path, output=theirs)
    if json.loads(ours.read_text())["history"] != json.loads(theirs.read_text()):
        sys.exit(f"pandas gives other sums for {lines:,} lines")
    name = f"{lines:,} lines, {path.suffix[1:]}, {path.stat().st_size / 1e6:.0f} MB"
    print(f"{name:32}{seconds:9.1f}{megabytes:9.0f}{peer_seconds:10.1f}{peer_megabytes:11.0f}", flush=True)


def time_items(count: int, folder: Path) -> None:
    random = np.random.default_rng(0)
    means = np.exp(random.uniform(0, 3.5, count))
    sales = {
        f"AX-{item}": random.negative_binomial(3, 3 / (3 + mean), 730) for item, mean in enumerate(means)
    }
    write(pd.DataFrame({"date": pd.date_range("2024-01-01", periods=730), **sales}), folder / "items.xlsx")
    (chain := folder / "chain.toml").write_text(CHAIN)
    options = ["--each=column", "--family=echelon-sT", "--out", table := folder / "policies.csv"]
    seconds, megabytes = in_fresh_process("-m", "echelonlab", "sweep", chain, *options)
    proven = pd.read_csv(table)["proven_optimal"].sum()
    print(
        f"{count} items of a workbook, 730 days: {seconds:.1f} s, {megabytes:.0f} MB, {proven} proven optima"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, nargs="*", default=[250_000, 1_000_000, 2_000_000])
    parser.add_argument("--workbook-lines", type=int, nargs="*", default=[250_000])
    parser.add_argument("--items", type=int, nargs="*", default=[300])
    arguments = parser.parse_args()
    print(f"{'fit --per day':32}{'seconds':>9}{'peak MB':>9}{'pandas s':>10}{'pandas MB':>11}")
    with tempfile.TemporaryDirectory() as folder:
        for name, sizes in (("log.csv", arguments.lines), ("log.xlsx", arguments.workbook_lines)):
            for lines in sizes:
                time_log(lines, Path(folder, name))
        for count in arguments.items:
            time_items(count, Path(folder))


if __name__ == "__main__":
    main()
