"""Where events happen: lines and regions, their meshes, and their place on the Earth."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from seacox._domain.base import Domain
from seacox._domain.line import Line
from seacox._domain.region import Region

__all__ = ["Domain", "Line", "Region", "domain_from_arrays", "domain_to_arrays"]


def domain_to_arrays(domain: Domain) -> dict[str, NDArray[Any]]:
    """What a model file stores of a line or a region."""
    return domain._to_arrays()


def domain_from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Domain:
    """The inverse of `domain_to_arrays`."""
    return (Region if "triangles" in arrays else Line)._from_arrays(arrays)
