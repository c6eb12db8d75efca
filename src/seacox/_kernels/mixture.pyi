from seacox._arrays import Array, IntArray

def posterior(
    odds: Array,
    weights: Array,
    bounds: IntArray,
    expected: Array,
    prior: Array,
    normal_expected: float,
    shape: float,
    probability: Array,
) -> None: ...
