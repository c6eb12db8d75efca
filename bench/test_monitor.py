"""A simulated year of hourly windows through `seacox monitor`'s own path: parse, classify, learn, place and store."""

import tempfile
import time
from pathlib import Path

import numpy as np

import seacox
from bench import peers, workloads
from bench.measure import SelfTimed, in_fresh_process

START, MONTH = np.datetime64("2021-01-04", "us"), 730  # hours


def write_year(folder: Path) -> None:
    """Norfolk's traffic. In the second half of every month, a lane of two outliers an hour at a new place."""
    from seacox._tables import write_csv

    events, rng = workloads.events("W1"), np.random.default_rng(0)
    model = seacox.fit(events.positions, seacox.Line(events.extent, spacing=events.spacing), events.hours)
    model.save(folder / "normal.npz")
    with (folder / "events.csv").open("wb") as stream:
        for half in range(24):
            start = START + np.timedelta64(half * MONTH // 2, "h")
            lane = {"outliers": 2 * (half % 2), "centres": [rng.uniform(1, 12)], "spread": 0.5}
            drawn = seacox.simulate(model, MONTH // 2, start=start, rng=rng, **lane)
            write_csv(stream, {"time": drawn.times, "position_km": drawn.positions}, header=half == 0)


def resident_megabytes() -> float:
    status = Path("/proc/self/status")
    return int(status.read_text().partition("VmRSS:")[2].split()[0]) * 1024 / 1e6 if status.exists() else np.nan


def replay(folder: Path) -> SelfTimed:
    """Its time is that of the 99th-percentile window, with the flush to the disk."""
    from seacox._ais import Settings
    from seacox._monitor.watch import Watch

    seconds, cpu, megabytes = [], [], []
    with tempfile.TemporaryDirectory(dir=folder) as state:
        with seacox.Monitor(seacox.load(folder / "normal.npz"), state) as monitor:
            watch = Watch(monitor, str(folder / "events.csv"), Settings(), follow=False, notify=print)
            before, cpu_before = time.perf_counter(), time.process_time()
            for _ in watch.run(lambda: False, keep_open=False):
                seconds.append(time.perf_counter() - before)
                cpu.append(time.process_time() - cpu_before)
                if len(seconds) % MONTH == 1:
                    megabytes.append(resident_megabytes())
                before, cpu_before = time.perf_counter(), time.process_time()
            gained = resident_megabytes() - megabytes[1]
        stored = sum(file.stat().st_size for file in Path(state).iterdir())
    figures = {
        "windows": len(seconds),
        "median ms": 1e3 * float(np.median(seconds)),
        "last month / first": float(np.mean(seconds[-MONTH:]) / np.mean(seconds[1 : MONTH + 1])),
        "same, in CPU time": float(np.mean(cpu[-MONTH:]) / np.mean(cpu[1 : MONTH + 1])),
        "MB gained after month 1": gained,
        "state MB": stored / 1e6,
    }
    return SelfTimed(float(np.percentile(seconds, 99)), figures)


def test_a_year_of_windows(bench, tmp_path):
    write_year(tmp_path)
    measured = bench.ours(
        "monitor: a year's 99th-percentile window, against W1",
        lambda: in_fresh_process(lambda: replay(tmp_path), lambda figures: figures, budget=0),
        rounds=1,
        memory=False,
        under_megabytes=100,
    )
    # The table is to show one window and the monitor's own process, not the whole year.
    bench._workload.ours = measured
    bench.against(peers.gpboost(workloads.events("W1")), faster=5)
    assert measured.quality["windows"] >= 12 * MONTH - 5
    assert not measured.quality["MB gained after month 1"] > 2
