import numpy as np
import pytest

from seacox import InputError
from seacox._counts import VesselWeights, repeat_crossers

VESSELS = ["ferry"] * 40 + ["tug"] * 10 + ["cargo"] * 6 + [""] * 24


def test_repeat_crossers_cross_more_than_twice_a_day():
    found = repeat_crossers(VESSELS, 72)
    assert (found.vessels, found.crossings, found.share) == (("ferry", "tug"), (40, 10), 0.625)
    assert str(found) == "2 repeat crossers make 50 of the 80 crossings (62%)"
    assert repeat_crossers(VESSELS, 24 * 30).vessels == repeat_crossers([], 1).vessels == ()


@pytest.mark.parametrize(("treatment", "total"), [("keep", 80), ("down-weight", 42), ("leave-out", 30)])
def test_treatments(treatment, total):
    assert VesselWeights.of(repeat_crossers(VESSELS, 72).weights(treatment))(VESSELS).sum() == pytest.approx(total)


def test_norfolks_two_repeat_crossers(shared):
    vessels = np.loadtxt(shared / "events/norfolk.csv", delimiter=",", skiprows=1, usecols=2)
    assert repeat_crossers(vessels, 72).crossings == (38, 20)


def test_an_mmsi_is_the_same_vessel_as_text_or_number_and_after_storage():
    weights = VesselWeights._from_arrays(VesselWeights.of({3669999: 0.5})._to_arrays())
    assert weights(np.array(["003669999", 3669999.0, " 3,669,999", None, 7], object)).tolist() == [0.5, 0.5, 0.5, 1, 1]


def test_a_weight_lies_between_zero_and_one():
    with pytest.raises(InputError, match="vessel ferry"):
        VesselWeights.of({"ferry": -1})
