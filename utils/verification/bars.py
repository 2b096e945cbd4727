"""Bars along x for a plane front to run down, in cells that are not aligned with it.

A bar's ends are parallel to the front. Lengths are in cell edges.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import gmsh  # type: ignore
import numpy as np
from make_mesh import Ints, Mesh

from .runner import Floats

DELAUNAY, FULL_QUAD_BLOSSOM = 5, 3  # gmsh's numbers for them


@dataclass(frozen=True)
class Bar:
    mesh: Mesh
    sides: Floats  # along y and z, from 0; the second is 0 in 2D


def mean_edge(mesh: Mesh) -> float:
    n = mesh.cells.shape[1]
    pairs = [(a, b) for a, b in itertools.combinations(range(n), 2)
             if n == mesh.dim + 1 or (a ^ b).bit_count() == 1]
    edges = np.unique(np.sort(mesh.cells[:, pairs].reshape(-1, 2)), axis=0)
    return float(np.linalg.norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]], axis=1).mean())


def compact(dim: int, points: Floats, cells: Ints) -> Mesh:
    used, numbers = np.unique(cells, return_inverse=True)
    return Mesh(dim, points[used], "TISSUE", numbers.reshape(cells.shape), {})


def by_gmsh(sides: Floats, length: float, normal: Floats, size: float, seed: int, recombine: bool) -> Mesh:
    dim = 3 if sides[1] else 2
    options = {"General.Terminal": 0, "Mesh.RandomSeed": seed + 1, "Mesh.MeshSizeMin": size,
               "Mesh.MeshSizeMax": size, "Mesh.RecombineAll": int(recombine),
               "Mesh.RecombinationAlgorithm": FULL_QUAD_BLOSSOM}
    if dim == 2:  # the default would line the cells up with the walls of so narrow a bar
        options["Mesh.Algorithm"] = DELAUNAY
    gmsh.initialize(readConfigFiles=False)
    try:
        for option, value in options.items():
            gmsh.option.setNumber(option, value)
        geometry = gmsh.model.geo
        entity = (0, geometry.addPoint(0, 0, 0, size))
        spans = [sides[axis - 1] * (np.eye(3)[axis] - np.eye(3)[0] * normal[axis] / normal[0])
                 for axis in range(1, dim)]
        for span in [*spans, length * np.eye(3)[0]]:
            entity = geometry.extrude([entity], *span)[1]
        geometry.synchronize()
        gmsh.model.mesh.generate(dim)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        types, _, nodes = gmsh.model.mesh.getElements(dim)
    finally:
        gmsh.finalize()
    if len(types) > 1:
        raise ValueError("gmsh left triangles among the quadrilaterals. Try another seed.")
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    cells = nodes[0].astype(np.int64).reshape(-1, 4 if recombine else dim + 1)
    return compact(dim, points, cells[:, [0, 1, 3, 2]] if recombine else cells)


def unstructured_bar(dim: int, length: float, normal: Floats, seed: int, recombine: bool = False) -> Bar:
    """Scaled to a mean edge of 1, which gmsh's size gives only roughly."""
    # gmsh's own seed hardly changes a mesh, but the bar's proportions do.
    random = np.random.default_rng(seed)
    sides = np.array([2.9, 2.9] if dim == 3 else [7.5, 0]) * random.uniform(0.88, 1.12, 2)
    size = 0.93 if dim == 3 else 1
    mesh = by_gmsh(sides, length + random.uniform(), normal, size, seed, recombine)
    scale = 1 / mean_edge(mesh)
    mesh.points *= scale
    return Bar(mesh, scale * sides)


def turned_bar(dim: int, length: float, normal: Floats, seed: int) -> Bar:
    """Unit squares at 45 degrees to the bar, or two layers of cubes on them. The seed shifts them along it.

    They are the quarters of larger squares, which the straight walls cut along their diagonals. Each
    triangle that this leaves is split into three quadrilaterals. The ends are stairs.
    """
    rows, layers, half_diagonal = 6 if dim == 2 else 3, 2 * (dim - 2), math.sqrt(2)
    sides = np.array([rows * half_diagonal, layers])
    numbers: dict[tuple[float, ...], int] = {}

    def vertex(point: Floats, z: int) -> int:
        return numbers.setdefault((*point.round(9), z), len(numbers))

    reach = math.ceil(float(sides @ abs(normal[1:])) / normal[0])
    shift = np.array([2 * np.random.default_rng(seed).uniform(), 0])
    cells = []
    for i, j in itertools.product(range(-reach - 2, math.ceil(length) + reach), range(rows + 1)):
        if (i + j) % 2:
            continue
        square = np.array([(i + 1, j), (i, j + 1), (i - 1, j), (i, j - 1)])
        corners = half_diagonal * (shift + square[(square[:, 1] >= 0) & (square[:, 1] <= rows)])
        centre = corners.mean(axis=0)
        for k, corner in enumerate(corners):
            quadrilateral = np.array([corner, (corner + corners[(k + 1) % len(corners)]) / 2,
                                      (corner + corners[k - 1]) / 2, centre])
            if 0 < np.append(quadrilateral.mean(axis=0), layers / 2) @ normal / normal[0] < length:
                levels = [[z, z + 1] for z in range(layers)] or [[0]]
                cells += [[vertex(point, z) for z in level for point in quadrilateral] for level in levels]
    return Bar(Mesh(dim, np.array(list(numbers)), "TISSUE", np.array(cells), {}), sides)


@dataclass(frozen=True)
class BarShape:
    dim: int
    simplex: bool
    make: Callable[[int, float, Floats, int], Bar]  # of the dimension, length, front's normal and seed


BAR_SHAPES = {
    "triangles": BarShape(2, True, unstructured_bar),
    "quadrilaterals": BarShape(2, False, functools.partial(unstructured_bar, recombine=True)),
    "squares": BarShape(2, False, turned_bar),
    "tetrahedra": BarShape(3, True, unstructured_bar),
    "cubes": BarShape(3, False, turned_bar),
}
