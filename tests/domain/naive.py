"""Slow, obvious twins of the mesh's arithmetic."""

import numpy as np
import shapely


def hat_coefficients(corners):
    """Rows (a, b, c) of the three functions a + b x + c y that are 1 at one corner, about the first corner."""
    return np.linalg.inv(np.column_stack([np.ones(3), corners - corners[0]])).T


def node_weights(region):
    weights = np.zeros(len(region.nodes))
    for triangle in region.triangles:
        corners = region.nodes[triangle]
        piece = shapely.Polygon(corners).intersection(region.polygon)
        if piece.area > 0:
            weights[triangle] += piece.area * hat_coefficients(corners) @ [1, *(piece.centroid.coords[0] - corners[0])]
    return weights


def finite_elements(region):
    size = len(region.nodes)
    mass, stiffness = np.zeros(size), np.zeros((size, size))
    for triangle in region.triangles:
        corners = region.nodes[triangle]
        area, gradients = shapely.Polygon(corners).area, hat_coefficients(corners)[:, 1:]
        mass[triangle] += area / 3
        stiffness[np.ix_(triangle, triangle)] += area * gradients @ gradients.T
    return mass, stiffness


def star(seed, corners=9):
    """A random ring that does not cross itself."""
    rng = np.random.default_rng(seed)
    angles = (np.arange(corners) + rng.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    return rng.uniform(1, 5, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def points_in(polygon, count, seed=0):
    """Random points inside, and as many on the edge."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(polygon.bounds[:2], polygon.bounds[2:], (count, 2))
    on_edge = shapely.line_interpolate_point(polygon.boundary, rng.random(count), normalized=True)
    return np.vstack([xy[shapely.contains_xy(polygon, *xy.T)], shapely.get_coordinates([*on_edge, polygon])])
