"""An approximate inverse of the stiffness: one cycle from quadratic cells to linear ones and back."""

from functools import partial

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.mesh import Mesh
from geomech.solvers.direct import factorise
from geomech.solvers.stiffness import FreeStiffness
from geomech.solvers.unknowns import Unknowns

DEGREE = 2  # of the Chebyshev smoother
SMOOTHED = 8.0  # it damps eigenvalues down to the greatest over this; the linear cells see to the rest


class Multigrid:
    """The linear level is solved directly, so contrasts of stiffness do not slow it."""

    def __init__(self, stiffness: FreeStiffness, mesh: Mesh, places: Ints) -> None:
        self._precision, self._multiply = stiffness.precision, partial(stiffness.times, roughly=True)
        unknowns = stiffness.unknowns
        spreading = _from_vertices(mesh)
        on_vertices = unknowns.least((spreading.diagonal() == 0).astype(int)) == 0
        spreading = sparse.kron(spreading, sparse.eye_array(mesh.dimension), format="csr")
        matrix = stiffness.on_linear_cells(spreading)
        coarse = Unknowns(unknowns.basis[:, on_vertices], matrix.diagonal())
        self._coarse = factorise(
            coarse.reduced(matrix), coarse.least(places), stiffness.symmetric, self._precision
        )
        # The columns of a basis are orthogonal, so this is its pseudo-inverse.
        fitting = sparse.diags_array(1 / unknowns.basis.power(2).sum(axis=0)) @ unknowns.transpose
        self._prolongation = (fitting @ spreading @ coarse.basis).tocsr().astype(self._precision)
        self._restriction = self._prolongation.T.tocsr()
        self._greatest = 1.1 * self._greatest_eigenvalue(unknowns.count)

    def solve(self, load: Floats) -> Floats:
        size = np.abs(load).max(initial=0) or 1.0  # single precision has a narrow range
        load = (load / size).astype(self._precision)
        answer = self._smooth(load)
        answer += self._prolongation @ self._coarse.solve(self._restriction @ (load - self._multiply(answer)))
        answer += self._smooth(load - self._multiply(answer))
        return size * answer.astype(float)

    def _smooth(self, residual: Floats) -> Floats:
        """Richardson's steps at the roots of Chebyshev's polynomial."""
        shares = (1 + np.cos(np.pi * (np.arange(DEGREE) + 0.5) / DEGREE)) / 2
        first, *others = (self._greatest * (shares + (1 - shares) / SMOOTHED)).tolist()
        answer = residual / first
        for root in others:
            answer += (residual - self._multiply(answer)) / root
        return answer

    def _greatest_eigenvalue(self, count: int) -> float:
        """By a few steps of Lanczos."""
        vector, before = np.random.default_rng(0).standard_normal((2, count)).astype(self._precision)
        vector /= np.linalg.norm(vector)
        diagonal, beside = [], [0.0]
        while len(diagonal) < 12 and (beside[-1] > 1e-4 or not diagonal):
            image = self._multiply(vector) - beside[-1] * before
            diagonal.append(float(image @ vector))
            image -= diagonal[-1] * vector
            beside.append(float(np.linalg.norm(image)))
            vector, before = image / (beside[-1] or 1.0), vector
        return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside[1:-1], -1))[-1])


def _from_vertices(mesh: Mesh) -> Sparse:
    """Takes a linear field from the vertices to all nodes. A node of no cell, as a wall's, keeps its value."""
    count = len(mesh.points)
    done, matrix = np.zeros(count, dtype=bool), sparse.csr_array((count, count))
    for block in mesh.blocks:
        nodes, first = np.unique(block.nodes, return_index=True)
        cells, local = np.divmod(first[~done[nodes]], block.nodes.shape[1])
        weights = block.shape.from_vertices[local]
        row, corner = np.nonzero(weights)
        where = block.nodes[cells, local][row], block.vertices[cells[row], corner]
        matrix += sparse.csr_array((weights[row, corner], where), shape=matrix.shape)
        done[nodes] = True
    return (matrix + sparse.diags_array(1.0 * ~done)).tocsr()
