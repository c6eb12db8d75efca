import pytest
from scipy import stats

from seacox._counts import CountDistribution


@pytest.mark.parametrize("mean", [1e-6, 0.3, 5.7, 400, 1e6])
@pytest.mark.parametrize("dispersion", [0, 1e-3, 0.4, 30])
def test_both_tails_match_scipy(mean, dispersion):
    ours = CountDistribution(mean, dispersion)
    theirs = stats.nbinom(ours.shape, ours.shape / (ours.shape + mean)) if mean > 1e-3 or dispersion else None
    theirs = theirs or stats.poisson(mean)
    assert ours.sd == pytest.approx(theirs.std(), rel=0.01)
    for count in {0, 1, 2, *(max(round(mean + z * ours.sd), 0) for z in (-8, -1, 0, 0.1, 1, 8))}:
        assert ours.tails(count) == pytest.approx((theirs.sf(count - 1), theirs.cdf(count)), rel=1e-5, abs=1e-290)


def test_a_mean_of_zero_allows_no_event():
    assert CountDistribution(0, 1).tails(0) == (1, 1)
    assert CountDistribution(0, 1).tails(3) == (0, 1)
