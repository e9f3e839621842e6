"""A champion and a challenger model, with labels that come late, and a restart every night.

The customers are simulated. One who cancels a trial does so within its 5 days; that one stays is
known only after all 5. So a yes comes sooner than a no, which the pooled bankroll allows.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.special import expit

import betcast as bc

WAIT, PER_DAY = 5, 10

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true")
days = 15 if parser.parse_args().quick else 365

rng, labels_due = np.random.default_rng(0), defaultdict(list)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "monitor.json")
    bc.BettingProcess(stopping=bc.Threshold(0.05)).monitor(lag=WAIT).save(path)

    for day in range(1, days + 1):
        monitor = bc.Monitor.load(path)  # each day could be a new program
        for customer, cancelled in labels_due.pop(day, []):
            monitor.resolve(customer, cancelled)
        if day % 15 == 0 or monitor.stopped:
            print(f"day {day:3}: {monitor}")
        if monitor.stopped:
            break

        for number, (usage, complaints) in enumerate(rng.normal(size=(PER_DAY, 2))):
            champion = expit(-1.5 - usage)
            challenger = expit(-1.6 - usage + 0.9 * complaints)
            customer = f"{day}-{number}"
            monitor.forecast(customer, benchmark=champion, challenger=challenger, batch=day)

            cancels = rng.random() < expit(-1.6 - usage + 1.0 * complaints)
            labels_due[day + (rng.integers(1, WAIT) if cancels else WAIT)].append(
                (customer, cancels)
            )
        monitor.save(path)

if monitor.stopped:
    print("The challenger is better for some customers, whatever the open labels bring.")
else:
    print("No verdict yet, which is no proof that the champion is as good.")
average = monitor.average()
print(
    f"Its lead in Brier score: {average.estimate:.4f} "
    f"(95% interval {average.lower:.4f} to {average.upper:.4f})."
)
