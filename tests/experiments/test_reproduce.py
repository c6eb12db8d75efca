import csv
import json

import numpy as np
import pytest
from scipy import stats

import seacox
from seacox._experiments import studies
from seacox._experiments.estimates import Estimate, auroc, relative_gain
from seacox._experiments.histories import histories
from seacox._times import as_periods
from tests.outliers.conftest import HOUR, START, lanes


def test_auroc_is_the_mann_whitney_statistic():
    random = np.random.default_rng(0)
    truth = random.random(200) < 0.3
    scores = (random.normal(truth, 1) * 2).round()
    expected = stats.mannwhitneyu(scores[truth], scores[~truth]).statistic / truth.sum() / (~truth).sum()
    assert auroc(scores, truth) == pytest.approx(expected)
    assert np.isnan(auroc(scores, truth | True))


def test_standard_errors_match_the_scatter_of_repeats():
    old = np.random.default_rng(0).normal(1, 0.2, (400, 50))
    new = 1.1 * old + np.random.default_rng(1).normal(0, 0.05, old.shape)
    for estimates, truth in ((map(Estimate.of, old), 1), (map(relative_gain, new, old), 0.1)):
        means, errors = np.transpose(list(estimates))
        assert (means.mean(), means.std()) == pytest.approx((truth, errors.mean()), rel=0.1)


def test_table_1_is_what_calls_of_classify_give(model):
    random = np.random.default_rng(0)
    table = studies.classification_study(model, 400, random)
    hours = [seacox.simulate(model, outliers=20, method="thinning", rng=random) for _ in range(300)]
    truth = np.concatenate([hour.is_outlier for hour in hours])
    for method in ("second-order", "mixture"):
        results = [seacox.classify(model, hour.positions, method=method, rng=random) for hour in hours]
        flags, chance = (np.concatenate([getattr(r, name) for r in results]) for name in ("is_outlier", "probability"))
        assert table[method]["success_rate"].mean == pytest.approx(flags[truth].mean(), abs=0.02)
        assert table[method]["false_alarm_rate"].mean == pytest.approx(flags[~truth].mean(), abs=0.05)
        assert table[method]["brier"].mean == pytest.approx(np.mean((chance - truth) ** 2), abs=0.008)
    assert table["mixture"]["clean_false_alarm_rate"].mean < 0.02 < table["mean"]["clean_false_alarm_rate"].mean


def test_a_plans_detection_is_the_papers_formula(model):
    hour, plans = studies.trial(model, np.random.default_rng(0))
    for plan in plans.values():
        missed = np.prod(1 - 0.98 * np.exp(-((hour.positions[:, None] - plan.sensors) ** 2) / 0.05), axis=1)
        np.testing.assert_allclose(plan.detection_probability(hour.positions), 1 - missed, atol=1e-8)
        assert len(plan.sensors) == 7


def test_histories_are_real_only_where_the_data_fill_them():
    random = np.random.default_rng(0)
    times = START + random.uniform(0, 24 * 12, 1200) * HOUR
    observed = as_periods([(START, START + 26 * HOUR), (START + 46 * HOUR, START + 24 * 12 * HOUR)])
    found = histories(seacox.Line(10, spacing=0.05), lanes(1200, random), times, observed, random)
    real = [(history.period, history.name[5:], history.model.duration) for history in found if not history.simulated]
    assert real == [*[("day", f"03-0{day}", 24) for day in (1, 3, 4, 5, 6, 7)], ("week", "03-01", 148)]
    assert len(found) == 18 and found[-1].model.total.mean == pytest.approx(1200 / 288, rel=0.15)


def test_the_command_writes_the_tables_and_six_figures(cli, tmp_path):
    outcome = cli("reproduce", "--out", tmp_path, "--iterations", 20, "--trials", 2)
    assert outcome.status == 0
    assert outcome.out == (tmp_path / "results.md").read_text(encoding="utf-8") and "21.37%" in outcome.out
    with (tmp_path / "table1.csv").open() as stream:
        table = list(csv.DictReader(stream))
    assert len(table) == 18 * 4
    assert {row["period"] for row in table if row["source"] == "real"} == {"day"}
    assert all(0.5 < float(row["success_rate"]) <= 1 for row in table)
    periods = json.loads((tmp_path / "summary.json").read_text())["periods"]
    errors = [periods[period]["approximation"]["mean_error"]["mean"] for period in ("day", "week", "month")]
    assert errors == sorted(errors, reverse=True)
    for number in range(1, 7):
        assert (tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")


def test_own_files_need_a_gate_and_a_failure_leaves_no_folder(cli, tmp_path):
    for options, message in (((), "--gate"), (("--gate", "1,50,1,50.1"), "missing.csv")):
        outcome = cli("reproduce", tmp_path / "missing.csv", *options, "--out", tmp_path / "paper")
        assert outcome.status == 2 and message in outcome.err
    assert list(tmp_path.iterdir()) == []
