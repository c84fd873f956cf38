"""One implicit step of Biot's equations, under constraints:

K Δu − C Δp = force            Cᵀ Δu + (S + shift H) Δp = volume
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Sparse
from geomech.solvers.direct import Direct


@dataclass
class SolverLog:
    """The method asked for, and the evidence that the solves leave."""

    method: str = "auto"
    taken: set[str] = field(default_factory=set)
    worst_residual: float = 0.0
    factorisations: int = 0
    solves: int = 0


@dataclass(frozen=True, eq=False)
class BiotSystem:
    """The matrices over all nodes, and the bases of the displacements and pressures that are free."""

    stiffness: Sparse
    coupling: Sparse
    storage: Sparse
    flow: Sparse
    basis: Sparse
    pressure_basis: Sparse
    log: SolverLog
    symmetric: bool = True

    @cached_property
    def free_flow(self) -> Sparse:
        return sparse.csr_array(self.pressure_basis.T @ self.flow @ self.pressure_basis)

    @cached_property
    def capacity(self) -> Floats:
        """Roughly, the water that a unit of pressure stores at each node: the diagonal of S + Cᵀ K⁻¹ C."""
        diagonal = np.abs(self.stiffness.diagonal())
        flexibility = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        return self.storage.diagonal() + self.coupling.power(2).T @ flexibility


class Step:
    """The system, factorised for one `shift` in days; a shift of 0 is undrained."""

    def __init__(self, system: BiotSystem, shift: float) -> None:
        self.system, self.shift = system, shift
        basis, pressure_basis = system.basis, system.pressure_basis
        stiffness = basis.T.tocsr() @ system.stiffness @ basis
        coupling = basis.T.tocsr() @ system.coupling @ pressure_basis
        fluid = pressure_basis.T @ system.storage @ pressure_basis + shift * system.free_flow
        matrix = sparse.block_array([[stiffness, -coupling], [-coupling.T, -fluid]], format="csr")
        pivots = np.r_[
            np.abs(stiffness.diagonal()),
            pressure_basis.T @ system.capacity + shift * system.free_flow.diagonal(),
        ]
        self._solver = Direct(matrix, np.where(pivots > 0, pivots, 1), basis.shape[1])
        system.log.factorisations += 1
        system.log.taken.add("direct")

    def solve_free(self, force: Floats, volume: Floats) -> tuple[Floats, Floats]:
        """Loads and answers in the bases of the free unknowns."""
        answer, log = self._solver.solve(np.r_[force, -volume]), self.system.log
        log.solves += 1
        log.worst_residual = max(log.worst_residual, self._solver.worst_residual)
        return answer[: len(force)], answer[len(force) :]

    def solve(self, force: Floats, volume: Floats, moved: Floats, held: Floats) -> tuple[Floats, Floats]:
        """Δu and Δp at all nodes, given their prescribed parts `moved` and `held`."""
        system = self.system
        force = force - system.stiffness @ moved + system.coupling @ held
        volume = (
            volume - system.coupling.T @ moved - system.storage @ held - self.shift * (system.flow @ held)
        )
        u, p = self.solve_free(system.basis.T @ force, system.pressure_basis.T @ volume)
        return moved + system.basis @ u, held + system.pressure_basis @ p


def steady_seepage(flow: Sparse, basis: Sparse, held: Floats) -> Floats:
    """The pressure with H p = 0 at the free nodes, and `held` at the others."""
    if not held.any() or not basis.shape[1]:
        return held
    matrix = basis.T @ flow @ basis
    return held + basis @ Direct(matrix, matrix.diagonal(), 0).solve(-(basis.T @ (flow @ held)))
