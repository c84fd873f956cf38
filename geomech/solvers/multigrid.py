"""An approximate inverse of the stiffness: one cycle from quadratic cells to linear ones and back."""

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.mesh import Mesh
from geomech.solvers.direct import factorise
from geomech.solvers.smoother import Smoother
from geomech.solvers.stiffness import FreeStiffness
from geomech.solvers.unknowns import Unknowns


class Multigrid:
    """The linear level is solved directly, so contrasts of stiffness do not slow it."""

    def __init__(self, stiffness: FreeStiffness, mesh: Mesh, places: Ints) -> None:
        self._stiffness, self._smoother = stiffness, Smoother(stiffness, mesh)
        unknowns = stiffness.unknowns
        spreading = _from_vertices(mesh)
        on_vertices = unknowns.least((spreading.diagonal() == 0).astype(int)) == 0
        spreading = sparse.kron(spreading, sparse.eye_array(mesh.dimension), format="csr")
        matrix = stiffness.on_linear_cells(spreading)
        coarse = Unknowns(unknowns.basis[:, on_vertices], matrix.diagonal())
        self._coarse = factorise(
            coarse.reduced(matrix), coarse.least(places), stiffness.symmetric, stiffness.precision
        )
        # The columns of a basis are orthogonal, so this is its pseudo-inverse.
        fitting = sparse.diags_array(1 / unknowns.basis.power(2).sum(axis=0)) @ unknowns.transpose
        self._prolongation = (fitting @ spreading @ coarse.basis).tocsr().astype(stiffness.precision)
        self._restriction = self._prolongation.T.tocsr()

    def solve(self, load: Floats) -> Floats:
        size = np.abs(load).max(initial=0) or 1.0  # single precision has a narrow range
        load = (load / size).astype(self._stiffness.precision)
        answer = self._smoother.solve(load)
        residual = load - self._stiffness.times(answer, roughly=True)
        answer += self._prolongation @ self._coarse.solve(self._restriction @ residual)
        answer += self._smoother.solve(load - self._stiffness.times(answer, roughly=True))
        return size * answer.astype(float)


def _from_vertices(mesh: Mesh) -> Sparse:
    """Takes a linear field from the vertices to all nodes. A wall's node, in no cell, keeps its value."""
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
