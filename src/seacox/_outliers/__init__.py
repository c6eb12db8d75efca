"""Which arrivals do not fit the normal traffic, and where such arrivals happen."""

from seacox._outliers.classifier import METHODS, Classifier, classify
from seacox._outliers.probability import JensenGaps, jensen_gaps, outlier_probability
from seacox._outliers.refit import fit_outliers
from seacox._outliers.result import UNUSUAL, Classification
from seacox._outliers.windows import ClassifiedWindows, classify_windows

__all__ = [
    "METHODS",
    "UNUSUAL",
    "Classification",
    "ClassifiedWindows",
    "Classifier",
    "JensenGaps",
    "classify",
    "classify_windows",
    "fit_outliers",
    "jensen_gaps",
    "outlier_probability",
]
