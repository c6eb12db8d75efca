"""The fit's error against exact sampling, with range and sigma estimated, and the sampler's against the references.

Usage: exact_sampling.py [--draws N] [CASE...]. It needs Numba, and the data at ../shared or $SEACOX_SHARED.
"""

import argparse
import json
import os
import warnings
from pathlib import Path

import numpy as np

import seacox

DATA = Path(os.environ.get("SEACOX_SHARED", Path(__file__).resolve().parents[3] / "shared")) / "data"
REFERENCES = ("norfolk", "norfolk_one_day", "new_york")


def real_case(name):
    """The positions, line and hours of a reference case, and its entry in cases.json."""
    case = json.loads((DATA / "reference/cases.json").read_text())[name]
    times, positions = np.loadtxt(DATA / "events" / case["events"], str, delimiter=",", skiprows=1, usecols=(0, 1)).T
    line = seacox.Line(case["length_km"], case["length_km"] / (case["nodes"] - 1))
    return (positions[times < (case["before"] or "9999")].astype(float), line, case["hours"]), case


def small_region():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10, (2500, 2))
    kept = rng.random(len(xy)) < np.exp(1.2 * np.sin(0.8 * xy[:, 0]) + np.cos(0.6 * xy[:, 1] + 0.3 * xy[:, 0]) - 3)
    return xy[kept], seacox.Region([(0, 0), (10, 0), (10, 10), (0, 10)], 0.5), 1


CASES = {
    **{name: lambda name=name: real_case(name)[0] for name in REFERENCES},
    "flat": lambda: (np.random.default_rng(0).uniform(0, 10, 200), seacox.Line(10, 0.05), 24),
    "five_events": lambda: ([2.1, 2.3, 2.4, 6.0, 7.7], seacox.Line(10, 0.05), 24),
    "one_lane": lambda: (np.random.default_rng(0).normal(7, 0.1, 100), seacox.Line(20, 0.05), 24),
    "small_region": small_region,
}


def against_reference(name, draws):
    arguments, case = real_case(name)
    model = seacox.fit(*arguments, field=seacox.Matern(case["range_km"], case["sigma"]))
    exact = seacox.check_fit(model, draws=draws, rng=0).exact
    _, mean, _, log_mean, log_sd, _ = np.loadtxt(DATA / f"reference/{name}.csv", delimiter=",", skiprows=1).T
    print(
        f"{name}, sampler against the reference: total {exact.totals.mean() / case['total_per_hour_mean'] - 1:+.2%}, "
        f"log mean {np.abs((exact.log_mean - log_mean) / log_sd).max():.3f} sd, "
        f"log sd {np.abs(exact.log_sd / log_sd - 1).max():.1%}, "
        f"mean rate {np.abs(exact.mean - mean).sum() / mean.sum():.2%}"
    )


def against_sampler(name, draws):
    with warnings.catch_warnings(action="ignore", category=seacox.SeacoxWarning):
        model = seacox.fit(*CASES[name]())
    check = seacox.check_fit(model, draws=draws, rng=0)
    print(f"{name}: {model}", *model.warnings, check, sep="\n")
    levels = [0.05, 0.5, 0.95]
    for label, fitted, exact in (
        ("range", model.range, check.exact.ranges),
        ("sigma", model.sigma, check.exact.sigmas),
    ):
        print(
            f"  {label} at 5, 50, 95%: {fitted.quantile(levels).round(3)}, exact {np.quantile(exact, levels).round(3)}"
        )
    print(f"  sd of the total: {model.total.sd:.4g}, exact {check.exact.totals.std():.4g}\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["references", *CASES], help=f"references, {', '.join(CASES)}")
    parser.add_argument("--draws", type=int, default=20_000)
    options = parser.parse_args()
    for chosen in options.cases:
        if chosen == "references":
            for reference in REFERENCES:
                against_reference(reference, options.draws)
        else:
            against_sampler(chosen, options.draws)
