"""Three-node beams along the edges of a 2D mesh; in axisymmetry, thin shells of revolution.

Movement and rotation θ are quadratic. With tangent t and normal n (t turned anticlockwise), the strains are

    stretch t·u′      curvature θ′      shear n·u′ − θ      hoop stretch uᵣ/r      hoop curvature θ tᵣ/r

Two Gauss points keep the shear from locking, and a stiff shear makes the beam Euler and Bernoulli's.
"""

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.mesh import SHAPES

LINE = SHAPES["line"]
STRETCH, CURVATURE, SHEAR, HOOP, HOOP_CURVATURE = range(5)
GAUSS, GAUSS_WEIGHTS = LINE.rule(3)
SHEAR_PENALTY = 1e4  # GA over EI/length²


def strains(points: Floats, nodes: Ints, turns: Ints, axisymmetric: bool) -> tuple[Sparse, Floats, Floats]:
    """The five strains at each Gauss point from the unknowns; the points' weights; their edges' lengths.

    The first unknown of each node in `turns` is the rotation at the node in `nodes`, (edges, 3).
    """
    values, slopes = LINE.functions(GAUSS)
    radius, tangent, length = _geometry(points, nodes, GAUSS)
    along = slopes[..., 0] / length[..., None]
    operator = np.zeros((*length.shape, 5, 3, 3))  # by edge, point, strain, node, and x, y or θ
    operator[:, :, STRETCH, :, :2] = along[..., None] * tangent[:, :, None]
    operator[:, :, CURVATURE, :, 2] = along
    operator[:, :, SHEAR, :, :2] = along[..., None] * (tangent[..., ::-1] * [-1, 1])[:, :, None]
    operator[:, :, SHEAR, :, 2] = -values
    if axisymmetric:
        operator[:, :, HOOP, :, 0] = values / np.maximum(radius, 1e-9)[..., None]
        operator[:, :, HOOP_CURVATURE, :, 2] = operator[:, :, HOOP, :, 0] * tangent[..., :1]
    unknowns = np.stack([2 * nodes, 2 * nodes + 1, 2 * turns], axis=-1)[:, None, None]
    weights = length * GAUSS_WEIGHTS * (2 * np.pi * radius if axisymmetric else 1)
    return _rows(operator, unknowns, 9, points.size), weights.ravel(), length.ravel()


def section(EA: float, EI: float, nu: float, lengths: Floats) -> Floats:
    """The stiffness (points, 5, 5). EA and EI are those of the wall in plane strain, for a metre of it."""
    stiffness = np.zeros((len(lengths), 5, 5))
    for own, hoop, value in ((STRETCH, HOOP, EA), (CURVATURE, HOOP_CURVATURE, EI)):
        stiffness[:, [own, hoop], [own, hoop]] = value
        stiffness[:, [own, hoop], [hoop, own]] = nu * value
    stiffness[:, SHEAR, SHEAR] = SHEAR_PENALTY * EI / lengths**2
    return stiffness


def at_nodes(points: Floats, nodes: Ints, carried: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The normal, the moment M, the shear dM/ds and the compression at each node, (edges, 3, ...).

    They come from the section forces at the Gauss points, where those are most accurate. The shear's slope
    gives the moment's curvature, so M is exact under a uniform load.
    """
    _, tangent, length = _geometry(points, nodes, LINE.nodes)
    at, (first, second) = LINE.nodes[:, 0], GAUSS[:, 0]
    ends = carried.reshape(len(nodes), 2, 1, -1)
    slope = (ends[:, 1] - ends[:, 0]) / (second - first)
    linear = ends[:, 0] + slope * (at - first)[:, None]
    moment = linear[..., CURVATURE] - slope[..., SHEAR] * length * (at - first) * (at - second) / 2
    return tangent[..., ::-1] * [-1, 1], moment, -linear[..., SHEAR], -linear[..., STRETCH]


def contact(
    points: Floats, soil: Ints, wall: Ints, outward: Ints, axisymmetric: bool
) -> tuple[Sparse, Floats, Floats]:
    """Closure and slip at each node of each edge; the nodes' weights (Simpson's); the edges' lengths.

    `outward` is 1 where the soil lies to the left of its edge, and -1 where it lies to the right.
    """
    radius, tangent, length = _geometry(points, soil, LINE.nodes)
    frame = np.stack([tangent[..., ::-1] * [1, -1], tangent], axis=2) * outward[:, None, None, None]
    unknowns = 2 * np.stack([soil, wall], axis=-1)[:, :, None, :, None] + np.arange(2)
    weights = length * [1 / 6, 1 / 6, 2 / 3] * (2 * np.pi * radius if axisymmetric else 1)
    return _rows(frame[:, :, :, None] * [[1], [-1]], unknowns, 4, points.size), weights.ravel(), length[:, 2]


def interpolation(points: Floats, nodes: Ints, at: Floats) -> Sparse | None:
    """The row that evaluates a nodal field at a point on one of the edges; None if it is on none."""
    if not len(nodes):
        return None
    chord = points[nodes[:, 1]] - points[nodes[:, 0]]
    share = np.clip(((at - points[nodes[:, 0]]) * chord).sum(axis=1) / (chord**2).sum(axis=1), 0, 1)
    values = LINE.functions(share[:, None])[0]
    misses = np.linalg.norm(np.einsum("en,eni->ei", values, points[nodes]) - at, axis=1) / np.linalg.norm(
        chord, axis=1
    )
    edge = misses.argmin()
    return (
        sparse.csr_array((values[edge], nodes[edge], [0, 3]), shape=(1, len(points)))
        if misses[edge] < 1e-2
        else None
    )


def _geometry(points: Floats, nodes: Ints, at: Floats) -> tuple[Floats, Floats, Floats]:
    values, slopes = LINE.functions(at)
    tangent = slopes[..., 0] @ points[nodes]
    length = np.linalg.norm(tangent, axis=2)
    return points[nodes, 0] @ values.T, tangent / length[..., None], length


def _rows(entries: Floats, unknowns: Ints, width: int, size: int) -> Sparse:
    columns = np.broadcast_to(unknowns, entries.shape).ravel()
    return sparse.csr_array(
        (entries.ravel(), columns, np.arange(0, entries.size + 1, width)), shape=(entries.size // width, size)
    )
