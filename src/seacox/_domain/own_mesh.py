"""Checking a mesh that the user made."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from seacox._arrays import Array, IntArray, finite_array
from seacox._domain import polygons
from seacox._domain.mesh import MAX_NODES, Mesh, signed_areas
from seacox._domain.polygons import Shape
from seacox._errors import InputError

_MOST_TRIANGLES_AT_A_NODE = 200  # a node's neighbours form a dense block of the precision


def checked_mesh(nodes: ArrayLike, triangles: ArrayLike, boundary: Any) -> tuple[Shape, Mesh, float]:
    """The region's polygon, the mesh, and the usual length of a side within the polygon."""
    xy = polygons.ring(nodes, "nodes").copy()
    if len(xy) > MAX_NODES:
        raise InputError(f"the mesh has {len(xy):,} nodes, and the limit is {MAX_NODES:,}. Use a coarser one.")
    corners = _anticlockwise(xy, _checked_triangles(triangles, len(xy)))
    outline = _outline(xy, corners)
    polygon = polygons.checked_polygon(outline if boundary is None else boundary)
    every = np.arange(len(corners))
    if boundary is None:
        mesh = Mesh.over(polygon, xy, corners, whole=every, cut=every[:0])
    else:
        # A boundary along the mesh's own edge may stick out by the rounding of a file.
        if (beyond := polygon.difference(outline).area / polygon.area) > 1e-4:
            raise InputError(f"{100 * beyond:.3g}% of the region lies beyond the mesh. Both must be in the same km.")
        if beyond > 0:
            parts = shapely.get_parts(polygon.intersection(outline))
            polygon = shapely.union_all(parts[shapely.area(parts) > 0])
        mesh = Mesh.over(polygon, xy, corners, whole=every[:0], cut=every)
    inner = xy[corners[mesh.covered > 0]]
    return polygon, mesh, float(np.median(np.linalg.norm(inner - np.roll(inner, 1, axis=1), axis=2)))


def _checked_triangles(triangles: ArrayLike, size: int) -> IntArray:
    numbers = finite_array(triangles, "triangles")
    if numbers.ndim != 2 or numbers.shape[1] != 3 or len(numbers) == 0:
        raise InputError(f"triangles must have shape (t, 3), three node numbers each, not {numbers.shape}.")
    if (numbers != np.round(numbers)).any():
        raise InputError("triangles must hold whole numbers: the rows of their corners in nodes.")
    if numbers.min() < 0 or numbers.max() >= size:
        from_one = numbers.min() == 1 and numbers.max() == size
        raise InputError(
            f"triangles name nodes {numbers.min():.0f} to {numbers.max():.0f}, but the nodes run from 0 to {size - 1}."
            + (" They count from 1: subtract 1." if from_one else "")
        )
    corners = numbers.astype(np.intp)
    uses = np.bincount(corners.ravel(), minlength=size)
    if len(unused := np.flatnonzero(uses == 0)):
        raise InputError(f"{len(unused)} nodes are in no triangle (the first is node {unused[0]}). Remove them.")
    if uses.max() > _MOST_TRIANGLES_AT_A_NODE:
        raise InputError(
            f"{uses.max()} triangles meet at node {uses.argmax()}, and the limit is {_MOST_TRIANGLES_AT_A_NODE}. "
            "Use a mesh of well-shaped triangles."
        )
    return corners


def _anticlockwise(nodes: Array, triangles: IntArray) -> IntArray:
    order = np.lexsort(nodes.T)
    if len(twins := np.flatnonzero((np.diff(nodes[order], axis=0) == 0).all(axis=1))):
        raise InputError(f"nodes {order[twins[0]]} and {order[twins[0] + 1]} are at the same place. Merge them.")
    areas = signed_areas(nodes, triangles)
    sizes = np.ptp(nodes[triangles], axis=1).max(axis=1)
    if len(flat := np.flatnonzero(np.abs(areas) <= 1e-9 * sizes**2)):
        raise InputError(f"{len(flat)} triangles have no area (the first is triangle {flat[0]}). Mend the mesh there.")
    return np.where(areas[:, None] > 0, triangles, triangles[:, ::-1])


def _outline(nodes: Array, triangles: IntArray) -> Shape:
    """The polygon that the triangles tile, or an error if they do not tile one."""
    start, end = triangles.astype(np.int64).ravel(), np.roll(triangles, -1, axis=1).astype(np.int64).ravel()
    sides = np.sort(start * len(nodes) + end)
    if len(repeated := sides[1:][np.diff(sides) == 0]):
        first, second = divmod(repeated[0], len(nodes))
        raise InputError(f"triangles overlap or repeat along the side from node {first} to node {second}.")
    free = ~np.isin(end * len(nodes) + start, sides, assume_unique=True)
    edge = shapely.multilinestrings(nodes[np.column_stack([start[free], end[free]])])
    if edge.is_simple:
        outline = shapely.build_area(edge)
        area = signed_areas(nodes, triangles).sum()
        if abs(outline.area - area) <= 1e-7 * area:
            return outline
    raise InputError(
        "the triangles overlap, or a node lies partway along another triangle's side. They must meet corner to corner."
    )
