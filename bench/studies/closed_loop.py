"""How many outliers each way of placing the sensors misses, when an outlier lane appears and later moves.

    python -m bench.studies.closed_loop [--runs 16]

Normal traffic is simulated from the rate of the bundled Norfolk sample, with its daily profile and hourly scatter.
After two clean days a lane of outliers appears at a random place, and four days later it moves to another. Every policy
meets the same arrivals with seven of the paper's sensors. Under partial observation a loop is told only of the arrivals
that its own sensors detect. An outlier counts as missed by the chance that the layout of its hour fails to detect it.
"""

import argparse
import math
from typing import NamedTuple

import numpy as np

import seacox
from bench.workloads import NORFOLK_GATE, NORFOLK_SAMPLE
from seacox._placement import choose_positions, miss_probability

START, HOUR = np.datetime64("2021-01-04", "us"), np.timedelta64(3600, "s")
CLEAN_HOURS, LANE_HOURS = 48, 96
OUTLIERS_AN_HOUR, LANE_SD_KM = 2.0, 0.5
SENSORS = 7
LOOPS = {
    "this loop": {},
    "this loop, no explorers": {"explorers": 0},
    "the paper's loop": {"loop": "paper"},
    "the paper's, forgetting as this one": {"loop": "paper", "half_life": 12},
}


class World(NamedTuple):
    times: np.ndarray
    positions: np.ndarray
    is_outlier: np.ndarray
    luck: np.ndarray  # an arrival is detected if this is above its chance of being missed
    lanes: np.ndarray


class Score(NamedTuple):
    missed: float  # as a share of the outliers
    moves: float = 0.0  # sensors that were moved, a day


def norfolk():
    found = seacox.crossings(str(NORFOLK_SAMPLE), seacox.Line.between(*NORFOLK_GATE, spacing=0.05))
    return seacox.fit(found.positions, found.gate, times=found.times, observed=("2020-06-04", "2020-06-07"))


def world(model, seed):
    rng = np.random.default_rng(seed)
    lanes = rng.uniform(1, model.domain.length - 1, 2)
    normal = seacox.simulate(model, CLEAN_HOURS + 2 * LANE_HOURS, start=START, rng=rng)
    hours = rng.uniform(0, 2 * LANE_HOURS, rng.poisson(OUTLIERS_AN_HOUR * 2 * LANE_HOURS))
    places = rng.normal(lanes[(hours // LANE_HOURS).astype(int)], LANE_SD_KM)
    inside = (places >= 0) & (places <= model.domain.length)
    times = np.concatenate([normal.times, START + (CLEAN_HOURS + hours[inside]) * HOUR.astype("timedelta64[us]")])
    positions, order = np.concatenate([normal.positions, places[inside]]), np.argsort(times)
    return World(times[order], positions[order], order >= len(normal.times), rng.random(len(order)), lanes)


def play(model, world, layout_at, tell=None):
    """`layout_at(hour)` gives the sensors, and `tell(hour, arrivals, detected)` hears what came."""
    hours = (world.times - START) // HOUR
    missed, moves, before = 0.0, 0, layout_at(0)
    for hour in range(CLEAN_HOURS + 2 * LANE_HOURS):
        layout, arrivals = layout_at(hour), np.flatnonzero(hours == hour)
        moves, before = moves + len(np.setdiff1d(layout, before)), layout
        miss = miss_probability(model.domain, layout, world.positions[arrivals])
        missed += miss[world.is_outlier[arrivals]].sum()
        if tell:
            tell(hour, arrivals, arrivals[world.luck[arrivals] > miss])
    return Score(missed / world.is_outlier.sum(), moves * 24 / (CLEAN_HOURS + 2 * LANE_HOURS))


def closed_loop(model, world, observation, seed, **options):
    monitor = seacox.Monitor(model, sensors=SENSORS, grace=0, observation=observation, seed=seed, **options)
    monitor.advance(START)

    def tell(hour, arrivals, detected):
        seen = arrivals if observation == "full" else detected
        monitor.add(world.times[seen], world.positions[seen])
        monitor.advance(START + (hour + 1) * HOUR, alive=True)

    return play(model, world, lambda hour: monitor.sensors, tell)


def even_layout(model, world):
    layout = (np.arange(SENSORS) + 0.5) * model.domain.length / SENSORS
    return play(model, world, lambda hour: layout)


def oracle(model, world):
    """It knows each lane's true rate from the moment that the lane appears."""
    points = np.linspace(0, model.domain.length, 1301)
    rates = (np.exp(-0.5 * ((points - lane) / LANE_SD_KM) ** 2) for lane in world.lanes)
    layouts = [choose_positions(seacox.WeightedPoints(points, rate), SENSORS) for rate in rates]
    return play(model, world, lambda hour: layouts[hour >= CLEAN_HOURS + LANE_HOURS])


def with_error(values, scale=1.0):
    return f"{scale * np.mean(values):.1f} ± {scale * np.std(values, ddof=1) / math.sqrt(len(values)):.1f}"


def fewer(ours, theirs):
    """1 − the ratio of the means in percent, with the delta method's standard error over paired runs."""
    ratio = ours.mean() / theirs.mean()
    return with_error(1 - ratio - (ours - ratio * theirs) / theirs.mean(), 100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=16)
    model = norfolk()
    worlds = [world(model, seed) for seed in range(parser.parse_args().runs)]
    fixed = {"a fixed even layout": even_layout, "an oracle": oracle}
    fixed = {name: np.array([policy(model, one) for one in worlds]) for name, policy in fixed.items()}
    print("| observation | policy | outliers missed, % | this loop misses fewer by, % | sensor moves a day |")
    print("| --- | --- | --- | --- | --- |")
    for observation in ("full", "partial"):
        scores = {
            name: np.array([closed_loop(model, one, observation, seed, **options) for seed, one in enumerate(worlds)])
            for name, options in LOOPS.items()
            if observation == "partial" or "explorers" not in options
        }
        for name, score in (scores | fixed).items():
            gain = "" if name in ("this loop", "an oracle") else fewer(scores["this loop"][:, 0], score[:, 0])
            print(f"| {observation} | {name} | {with_error(score[:, 0], 100)} | {gain} | {with_error(score[:, 1])} |")


if __name__ == "__main__":
    main()
