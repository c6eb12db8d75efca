"""Where events happen: lines and regions, their meshes, and their place on the Earth."""

from seacox._domain.base import Domain
from seacox._domain.line import Line

__all__ = ["Domain", "Line"]
