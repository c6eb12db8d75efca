import pickle
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

from seacox import InputError, _arrays


@pytest.mark.parametrize(
    "values",
    [
        [1, 2],
        (1.0, 2.0),
        range(1, 3),
        np.array([1, 0, 2], ">f4")[::2],
        pd.Series([1, 2], dtype="Int64"),
        pl.Series([1, 2]),
    ],
)
def test_anything_array_like_becomes_contiguous_floats(values):
    array = _arrays.finite_array(values, "x")
    assert (array.tolist(), array.dtype, array.flags.c_contiguous) == ([1, 2], np.float64, True)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1, np.nan, np.inf], "2 of 3 values in x .* row 1"),
        (np.nan, "finite number"),
        (pl.Series([1, None]), "NaN"),
        (pd.Series([1, None], dtype="Int64"), "NaN|real numbers"),
        (np.ma.masked_equal([1, 2], 2), "masked"),
        ([1j], "real numbers"),
        (np.array(["2020-01-01"], "datetime64[D]"), "real numbers"),
        (["one"], "real numbers"),
        ([[1], [1, 2]], "real numbers"),
        ([10**400], "real numbers"),
    ],
)
def test_what_is_not_finite_and_real_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        _arrays.finite_array(values, "x")


def test_accepted_numbers():
    assert _arrays.non_negative_array(2, "x", 3).tolist() == [2, 2, 2]
    assert _arrays.number(Fraction(1, 2), "x") == _arrays.positive(np.float32(0.5), "x") == 0.5
    assert _arrays.non_negative(0, "x") == _arrays.probability(0, "x") == _arrays.whole_number(np.int8(0), "x") == 0


@pytest.mark.parametrize(
    ("check", "value", "more", "cause"),
    [
        (_arrays.non_negative_array, [1, 2], (3,), "one number or 3"),
        (_arrays.non_negative_array, [1, -2], (2,), "smallest is -2"),
        (_arrays.number, True, (), "finite number"),
        (_arrays.number, None, (), "finite number"),
        (_arrays.number, np.timedelta64(1, "ns"), (), "finite number"),
        (_arrays.positive, 0, (), "above zero"),
        (_arrays.non_negative, -1, (), "not be negative"),
        (_arrays.probability, 1.5, (), "between 0 and 1"),
        (_arrays.whole_number, 2.5, (), "whole number"),
        (_arrays.whole_number, 0, (1,), "at least 1"),
        (_arrays.one_of, np.array(["a", "b"]), (("a", "b"),), "one of 'a', 'b'"),
    ],
)
def test_refused_numbers(check, value, more, cause):
    with pytest.raises(InputError, match=f"^x .*{cause}"):
        check(value, "x", *more)


def test_generators():
    own = np.random.default_rng(0)
    assert _arrays.generator(own) is own
    assert _arrays.generator(0).random() == own.random()
    with pytest.raises(InputError, match="seed"):
        _arrays.generator(-1)


@dataclass(frozen=True)
class Result(_arrays.ReadOnlyArrays):
    values: np.ndarray


def test_a_results_arrays_stay_locked_after_pickling():
    result = Result(np.ones(2))
    assert not result.values.flags.writeable
    assert not pickle.loads(pickle.dumps(result)).values.flags.writeable
