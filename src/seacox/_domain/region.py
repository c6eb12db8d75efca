"""An area of sea: a polygon in km with a triangle mesh.

The modules that need Shapely are imported where they are used, so that a program on a line never loads it.
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seacox._arrays import Array, IntArray, finite_array, positive, read_only
from seacox._domain import geodesy
from seacox._domain.base import Domain
from seacox._errors import InputError, SeacoxWarning

if TYPE_CHECKING:
    from scipy.sparse import csc_matrix

    from seacox._domain.mesh import Mesh
    from seacox._domain.polygons import Shape

# Positions and corners are rounded in files, so a point this share of the extent outside is on the edge.
_EDGE_TOLERANCE = 1e-4


class Region(Domain):
    """A polygon in km: an (n, 2) ring, or a Shapely Polygon or MultiPolygon, less any `holes`, a list of rings.

    The mesh is a lattice whose step is at most `spacing` km, by default one of about 3,000 nodes. Around it, ever
    larger triangles keep the mesh's edge about twice the region's extent away. The limit is about 400,000 nodes.
    """

    _dimension = 2

    def __init__(self, boundary: Any, spacing: float | None = None, *, holes: Iterable[ArrayLike] = ()) -> None:
        from seacox._domain import lattice, polygons

        self._polygon = polygons.checked_polygon(boundary, holes)
        limit = lattice.default_spacing(self._polygon) if spacing is None else positive(spacing, "spacing")
        self._mesh, self._spacing = lattice.mesh_polygon(self._polygon, limit)
        self._centre: Array | None = None  # the longitude and latitude of (0, 0)

    @classmethod
    def from_lonlat(cls, boundary: Any, spacing: float | None = None, *, holes: Iterable[ArrayLike] = ()) -> Self:
        """The region inside a ring of (longitude, latitude), or a Shapely polygon of them. `spacing` is in km.

        Its points are km east and north of its centre: see `to_km`. Edges are straight in degrees, as in GeoJSON.
        """
        from seacox._domain import geojson, polygons

        if hasattr(boundary, "__geo_interface__"):
            parts = geojson.read_polygons(boundary)
        else:
            parts = [[polygons.ring(boundary, "the boundary")]]
        return cls._on_earth(parts, polygons.rings(holes), spacing)

    @classmethod
    def from_geojson(cls, source: Any, spacing: float | None = None) -> Self:
        """The union of the polygons in a GeoJSON file or dict, placed as by `from_lonlat`. `spacing` is in km."""
        from seacox._domain import geojson

        return cls._on_earth(geojson.read_polygons(source), [], spacing)

    @classmethod
    def from_mesh(cls, nodes: ArrayLike, triangles: ArrayLike, boundary: Any = None) -> Self:
        """A region on your own mesh: nodes (n, 2) in km, and triangles (t, 3) that count nodes from 0.

        `boundary` is where events were observed, by default the whole mesh. The field's prior variance doubles at the
        mesh's edge, so let the mesh reach a range or more past the boundary.
        """
        from seacox._domain import own_mesh

        return cls._assemble(*own_mesh.checked_mesh(nodes, triangles, boundary), None)

    @classmethod
    def _on_earth(cls, parts: Sequence[Sequence[Array]], holes: list[Array], spacing: float | None) -> Self:
        from seacox._domain import geojson

        polygon, centre = geojson.project(parts, holes)
        region = cls(polygon, spacing)
        region._centre = centre
        return region

    @classmethod
    def _assemble(cls, polygon: "Shape", mesh: "Mesh", spacing: float, centre: Array | None) -> Self:
        region = cls.__new__(cls)
        region._polygon, region._mesh, region._spacing, region._centre = polygon, mesh, spacing, centre
        return region

    @property
    def polygon(self) -> Any:
        """The Shapely Polygon or MultiPolygon, in km."""
        return self._polygon

    @property
    def area(self) -> float:
        """The area in km²."""
        return float(self._polygon.area)

    @property
    def spacing(self) -> float:
        return self._spacing

    @property
    def nodes(self) -> Array:
        return self._mesh.nodes

    @property
    def triangles(self) -> IntArray:
        """The rows of `nodes` at each triangle's corners, anticlockwise, shape (t, 3)."""
        return self._mesh.triangles

    def to_lonlat(self, points: ArrayLike) -> Array:
        return geodesy.from_plane(_pairs(points, "points"), self._place())

    def to_km(self, lonlat: ArrayLike) -> Array:
        """The region's coordinates of (longitude, latitude) pairs, shape (m, 2). They may lie outside it."""
        return geodesy.to_plane(geodesy.checked_lonlat(_pairs(lonlat, "lonlat"), "lonlat"), self._place())

    def __repr__(self) -> str:
        place = "" if self._centre is None else ", around ({:g}, {:g})".format(*self._centre)
        return f"Region({self.area:.5g} sq km, {len(self.nodes)} nodes {self._spacing:.3g} km apart{place})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_arrays, (self._to_arrays(),)

    def _place(self) -> Array:
        if self._centre is None:
            raise InputError("this region has no place on the Earth. Make it with Region.from_lonlat or from_geojson.")
        return self._centre

    @property
    def _georeferenced(self) -> bool:
        return self._centre is not None

    @property
    def _size(self) -> float:
        return self.area

    @property
    def _extent(self) -> float:
        west, south, east, north = self._polygon.bounds
        return float(max(east - west, north - south))

    @property
    def _node_weights(self) -> Array:
        return self._mesh.weights

    def _finite_elements(self) -> tuple[Array, "csc_matrix"]:
        """The lumped mass C, shape (n,), and the stiffness G with sorted indices, both over the whole mesh."""
        return self._mesh.finite_elements()

    def _check(self, points: ArrayLike, name: str = "positions") -> Array:
        from seacox._domain import polygons

        xy = _pairs(points, name).copy()
        outside = self._outside(xy)
        if len(outside) == 0:
            if len(xy) >= 5 and np.ptp(xy[:100], axis=0).all() and self._look_like_degrees(xy):
                message = f"the {name} look like longitudes and latitudes, but are taken as km. Use region.to_km."
                warnings.warn(message, SeacoxWarning, stacklevel=3)
            return xy
        on_edge = polygons.nearest_on_edge(self._polygon, xy[outside], _EDGE_TOLERANCE * self._extent)
        if len(far := outside[np.isnan(on_edge[:, 0])]):
            west, south, east, north = self._polygon.bounds
            raise InputError(
                f"{len(far)} of {len(xy)} {name} lie outside the region (the first is ({xy[far[0], 0]:g}, "
                f"{xy[far[0], 1]:g}), at row {far[0]}). It spans x from {west:g} to {east:g} km and y from {south:g} "
                f"to {north:g} km. {self._likely_cure(xy[:1000])}"
            )
        xy[outside] = on_edge
        return xy

    def _outside(self, points: Array) -> IntArray:
        """The rows of the points that lie outside the polygon."""
        from seacox._domain import polygons

        # Clipped, so that a wild coordinate cannot overflow.
        doubtful = np.flatnonzero(~self._mesh.surely_inside(np.clip(points, -1e100, 1e100)))
        return doubtful[~polygons.holds(self._polygon, points[doubtful])] if len(doubtful) else doubtful

    def _holds_most(self, points: Array) -> bool:
        return len(self._outside(points)) <= 0.1 * len(points)

    def _look_like_degrees(self, points: Array) -> bool:
        """Whether the points, read as longitudes and latitudes, would lie in the region."""
        if self._centre is None or np.abs(points[:, 1]).max() > 90 or np.abs(points[:, 0]).max() > 180:
            return False
        return self._holds_most(self.to_km(points[:100]))

    def _likely_cure(self, points: Array) -> str:
        if self._look_like_degrees(points):
            return "They look like longitudes and latitudes: convert them with region.to_km."
        if self._holds_most(points[:, ::-1]) and not self._holds_most(points):
            return "They fit with x and y swapped."
        if self._holds_most(points / 1000) and np.abs(points).max() > 10 * np.abs(self._polygon.bounds).max():
            return "If they are metres, divide by 1000."
        return "Drop them, or widen the region."

    def _basis(self, points: Array) -> tuple[IntArray, Array]:
        return self._mesh.basis(points)

    def _quadrature(self, spacing: float) -> tuple[Array, Array]:
        from seacox._domain import lattice

        # Whole subdivisions keep each cell of the rule within one cell of the mesh.
        subdivisions = math.ceil(min(self._spacing / spacing, 1e9) * (1 - 1e-9))
        return lattice.midpoint_rule(self._polygon, self._spacing, max(subdivisions, 1))

    def _grid(self, spacing: float) -> Array:
        from seacox._domain import lattice

        return lattice.regular_points(self._polygon, min(spacing, self._extent))

    def _planar(self, points: Array) -> Array:
        return points

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        # The mesh itself is stored, so that a file outlives a change in how regions are meshed.
        return {
            "polygon": np.frombuffer(self._polygon.wkb, np.uint8),
            "nodes": self.nodes,
            "triangles": self.triangles.astype(np.int32),
            "covered": self._mesh.covered,
            "weights": self._mesh.weights,
            "spacing": np.array(self._spacing),
            **({} if self._centre is None else {"centre": read_only(self._centre.copy())}),
        }

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        import shapely

        from seacox._domain.mesh import Mesh

        polygon = shapely.from_wkb(arrays["polygon"].tobytes(), on_invalid="ignore")
        nodes, covered, weights = (np.array(arrays[name], np.float64) for name in ("nodes", "covered", "weights"))
        triangles = np.array(arrays["triangles"], np.intp)
        matching = nodes.shape == (len(weights), 2) and triangles.shape == (len(covered), 3)
        if polygon is None or not matching or not covered.any() or triangles.min() < 0 or triangles.max() >= len(nodes):
            raise InputError("the stored region is damaged: its polygon, nodes and triangles do not agree.")
        mesh = Mesh(nodes, triangles, covered, weights)
        return cls._assemble(polygon, mesh, float(arrays["spacing"]), arrays.get("centre"))


def _pairs(points: ArrayLike, name: str) -> Array:
    """Points as an (m, 2) array. One point may be a bare pair, and none an empty list."""
    xy = finite_array(points, name)
    if xy.shape in ((0,), (2,)):
        return xy.reshape(-1, 2)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(f"{name} in a region must have shape (n, 2), one pair a row, not {xy.shape}.")
    return xy
