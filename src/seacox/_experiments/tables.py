"""The studies' results as CSV columns, as a summary for machines, and as text beside the paper's figures."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from seacox._arrays import significant
from seacox._experiments.estimates import Estimate
from seacox._experiments.histories import HOURS_IN, History
from seacox._experiments.studies import CLASSIFIERS, PLANNERS, SCORES

PUBLISHED = {
    "success_gain": {"day": 0.0458, "week": 0.0037, "month": 0.0006},
    "error_reduction": {"day": 0.2137},
    "detection_gain": {"day": 0.3005, "week": 0.1505, "month": 0.0434},
}
_CLAIMS = {
    "success_gain": "success rate",
    "error_reduction": "approximation error",
    "detection_gain": "outliers detected",
}

Scores = dict[str, dict[str, Estimate]]


class Findings(NamedTuple):
    history: History
    classification: Scores
    approximation: dict[str, float]
    detection: Scores


def csv_tables(findings: list[Findings]) -> dict[str, dict[str, list[Any]]]:
    """The columns of each file, with a row for each history and method."""
    tables = {
        "table1.csv": [row for one in findings for row in _rows(one.history, one.classification)],
        "approximation_error.csv": [_about(one.history) | one.approximation for one in findings],
        "detection_gain.csv": [row for one in findings for row in _rows(one.history, one.detection)],
    }
    return {name: {key: [_plain(row[key]) for row in rows] for key in rows[0]} for name, rows in tables.items()}


def summarise(findings: list[Findings]) -> dict[str, Any]:
    """For each length of history, means over its six histories with the standard errors of those means."""
    return {period: _pooled([one for one in findings if one.history.period == period]) for period in HOURS_IN}


def markdown(periods: dict[str, Any]) -> str:
    """What `summarise` gives, for people."""
    claims = [
        [_CLAIMS[claim], period, f"{published:.2%}", _shown(periods[period][claim], ".2%")]
        for claim, figures in PUBLISHED.items()
        for period, published in figures.items()
    ]
    scores = [
        [period, method, *(_shown(of["classification"][method][score], ".3f") for score in SCORES)]
        for period, of in periods.items()
        for method in CLASSIFIERS
    ]
    errors = [
        [period, *(_shown(of["approximation"][name], form) for name, form in _ERROR_COLUMNS.items())]
        for period, of in periods.items()
    ]
    detected = [
        [period, method, *(_shown(of["detection"][method][name], ".3f") for name in ("detected", "new_detected"))]
        for period, of in periods.items()
        for method in PLANNERS
    ]
    origins = "; ".join(f"{period}s {of['real']} real, {of['simulated']} simulated" for period, of in periods.items())
    blocks = [
        f"Histories: {origins}. Each figure is a mean over histories ± its standard error.",
        "Improvement of the second-order probability over the mean-only one:",
        _table(["in", "history", "paper", "here"], claims),
        "Classification of hours with 20 outliers, and of clean hours:",
        _table(["history", "method", "success", "false alarms", "in clean hours", "Brier", "AUROC"], scores),
        "Distance from the exact probability, averaged along the line:",
        _table(["history", "mean", "second-order", "saved", "share of the line where worse"], errors),
        "Share of outliers that 7 sensors detect:",
        _table(["history", "method", "of the same hour", "of the next hour"], detected),
    ]
    return "\n\n".join(blocks) + "\n"


_ERROR_COLUMNS = {"mean_error": ".5f", "second_order_error": ".5f", "reduction": ".1%", "share_where_worse": ".0%"}


def _pooled(group: list[Findings]) -> dict[str, Any]:
    def across(values: list[float]) -> dict[str, Any]:
        return dict(zip(("mean", "se"), map(_plain, Estimate.of(values)), strict=True))

    def pool(study: Callable[[Findings], Scores]) -> dict[str, Any]:
        return {
            method: {name: across([study(one)[method][name].mean for one in group]) for name in scores}
            for method, scores in study(group[0]).items()
        }

    classification, detection = pool(lambda one: one.classification), pool(lambda one: one.detection)
    approximation = {name: across([one.approximation[name] for one in group]) for name in group[0].approximation}
    simulated = sum(one.history.simulated for one in group)
    return {
        "real": len(group) - simulated,
        "simulated": simulated,
        "success_gain": classification["second-order"]["gain"],
        "error_reduction": approximation["reduction"],
        "detection_gain": detection["second-order"]["gain"],
        "classification": classification,
        "approximation": approximation,
        "detection": detection,
    }


def _about(history: History) -> dict[str, Any]:
    return {
        "period": history.period,
        "history": history.name,
        "source": "simulated" if history.simulated else "real",
        "hours": history.model.duration,
        "events": len(history.positions),
    }


def _rows(history: History, study: Scores) -> Iterator[dict[str, Any]]:
    for method, scores in study.items():
        row = _about(history) | {"method": method}
        for name, estimate in scores.items():
            row[name], row[f"{name}_se"] = estimate
        yield row


def _plain(value: Any) -> Any:
    """Six digits of a float, and None for one that is missing."""
    if not isinstance(value, float):
        return value
    return significant(value) if math.isfinite(value) else None


def _shown(estimate: dict[str, float | None], form: str) -> str:
    return " ± ".join(format(value, form) for value in estimate.values() if value is not None) or "n/a"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (header, ["-" * width for width in widths], *rows)
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
