"""Rejections and interval widths on the paper's rain forecasts.

Usage: python benchmarks/real_data.py FOLDER [INTERVALS]. FOLDER is as for the example
case_study.py. INTERVALS is a CSV of comparecast's last 95% intervals at lag 1, with the columns
airport, benchmark, challenger, lower and upper.
"""

import csv
import runpy
import sys
from itertools import product
from pathlib import Path

import betcast as bc

study = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "case_study.py"))
folder, *intervals = map(Path, sys.argv[1:])

cases = [
    study["columns"](study["read"](folder, airport, lag), "pop", *pair) | {"lag": lag}
    for airport, lag, pair in product(study["THRESHOLDS"], range(2, 6), study["PAIRS"])
]
papers_bet = bc.GROW(bc.ConvexAlternative(0.75))
for name, process in {
    "the paper's method": bc.BettingProcess(strategy=papers_bet, merger=bc.LaggedAverage()),
    "the paper's bet, pooled": bc.BettingProcess(strategy=papers_bet),
    "the default": bc.BettingProcess(),
}.items():
    count = sum(process.run(**case).e_value >= 20 for case in cases)
    print(f"{name}: e ≥ 20 in {count} of {len(cases)}")

for path in intervals:
    ratios = []
    for row in csv.DictReader(path.read_text().splitlines()):
        table = study["read"](folder, row["airport"], 1)
        forecasts = {role: table[row[role]] for role in ("benchmark", "challenger")}
        data = study["columns"](table, "pop", "IDR", "IDR") | forecasts
        ours = bc.confidence_sequence(**data).final
        ratios.append((ours.upper - ours.lower) / (float(row["upper"]) - float(row["lower"])))
    print(f"{len(ratios)} intervals, {min(ratios):.2f} to {max(ratios):.2f} as wide as theirs")
