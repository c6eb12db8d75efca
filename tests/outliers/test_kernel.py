import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seacox._kernels import mixture
from tests.outliers import naive


def posterior(odds, expected, prior, normal_expected, shape, weights=None, bounds=None):
    odds = np.ascontiguousarray(odds, float)
    events = odds.shape[1]
    weights = np.ones(events) if weights is None else weights
    bounds = np.array([0, events] if bounds is None else bounds, np.intp)
    result = np.empty(events)
    mixture.posterior(odds, weights, bounds, np.array(expected, float), np.array(prior), normal_expected, shape, result)
    return result


@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from([0.1, 0.7, 3, 100, 1e6]))
def test_matches_the_sum_over_all_labels(seed, events, shape):
    random = np.random.default_rng(seed)
    odds = np.exp(random.normal(0, 4, (2, events)))
    case = (odds, np.exp(random.normal(0, 2, 2)), [0.3, 0.05], np.exp(random.normal(1, 2)), shape)
    np.testing.assert_allclose(posterior(*case), naive.mixture_by_enumeration(*case), atol=1e-5)


def test_weighted_events_match_a_dense_grid():
    random = np.random.default_rng(0)
    odds, weights = np.exp(random.normal(-1, 2, (2, 20))), random.choice([0, 0.3, 1, 2.5], 20)
    case = ([1.0, 8.0], [0.3, 0.05], 12.0, 4.0)
    expected = naive.mixture_on_a_grid(odds, weights, *case)
    np.testing.assert_allclose(posterior(odds, *case, weights=weights), expected, atol=1e-5)


def test_a_huge_window_recovers_the_share_of_outliers():
    # 30,000 events where 10,000 are expected for certain, and places say nothing.
    assert posterior(np.ones((1, 30_000)), [1e4], [0.1], 1e4, 1e8) == pytest.approx(2 / 3, abs=1e-3)


def test_windows_in_one_call_are_independent():
    odds = np.exp(np.random.default_rng(1).normal(0, 2, (1, 9)))
    case = ([2.0], [0.4], 3.0, 5.0)
    apart = np.concatenate([posterior(odds[:, :2], *case), posterior(odds[:, 2:], *case)])
    np.testing.assert_array_equal(posterior(odds, *case, bounds=[0, 0, 2, 9, 9]), apart)


@given(
    st.lists(st.sampled_from([0, 1e-300, 1e-9, 1, 1e9, 1e130, 1e300]), min_size=1, max_size=40),
    st.sampled_from([0, 1e-12, 1, 1e40]),
    st.sampled_from([0, 1e-12, 1, 1e12]),
    st.sampled_from([1e-8, 1, 1e8]),
)
def test_extreme_inputs_give_probabilities(odds, expected, normal_expected, shape):
    result = posterior([odds], [expected], [0.5], normal_expected, shape)
    assert ((result >= 0) & (result <= 1)).all()


@pytest.mark.parametrize(
    "change", [{"weights": np.ones(2)}, {"bounds": [0, 2]}, {"bounds": [0, 9, 3]}, {"bounds": []}, {"prior": [1.0]}]
)
def test_refuses_arrays_that_do_not_match(change):
    with pytest.raises(ValueError):
        posterior(**{"odds": np.ones((1, 3)), "expected": [1], "prior": [0.5], **change}, normal_expected=1, shape=1)
