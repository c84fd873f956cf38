"""Which solver suits a problem and the memory that is free, and the evidence that the solves leave."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geomech.arrays import Floats, Ints, Sparse
from geomech.errors import InputError
from geomech.mesh import Mesh
from geomech.solvers.direct import Direct
from geomech.solvers.dissection import Cost, Dissection
from geomech.solvers.elimination import Elimination
from geomech.solvers.memory import fits, free_memory
from geomech.solvers.multigrid import Multigrid
from geomech.solvers.stiffness import FreeStiffness, Unassembled
from geomech.solvers.unknowns import Unknowns

FEW = 5000  # unknowns, below which SuperLU is faster than fronts
ITERATION = 12_000  # operations of a factorisation that take as long as one iteration, for each unknown
USUAL_ITERATIONS = 120  # of a step, over all its solves


@dataclass(eq=False)
class SolverLog:
    """One for a run. Without the `mesh`, every solve is by SuperLU."""

    method: str = "auto"
    mesh: Mesh | None = None
    taken: set[str] = field(default_factory=set)
    worst_residual: float = 0.0
    factorisations: int = 0
    solves: int = 0
    iterations: int = 0
    _stiffness: FreeStiffness | None = None
    _multigrid: Multigrid | None = None
    _elimination: Elimination | None = None

    def places(self, *fields: Unknowns) -> Ints | None:
        """Of the unknowns in the mesh's dissection; None where that would not pay."""
        if not self.mesh or self.mesh.dimension == 1 or sum(unknowns.count for unknowns in fields) < FEW:
            return None
        return np.concatenate([unknowns.least(self._dissection.places) for unknowns in fields])

    def free_stiffness(self, whole: Sparse | Unassembled, basis: Sparse, symmetric: bool) -> FreeStiffness:
        """The last one again, while the soil and its supports stay the same."""
        if not (self._stiffness and self._stiffness.serves(whole, basis)):
            self._stiffness, self._multigrid = FreeStiffness(whole, basis, symmetric), None
        return self._stiffness

    def direct(self, matrix: Sparse, stiffness: FreeStiffness, pressures: Unknowns) -> Direct:
        """Of Biot's matrix. The elimination of a tangent is kept, since Newton's method will bring more."""
        places = self.places(stiffness.unknowns, pressures)
        solver = Direct(matrix, stiffness.unknowns.count, places, stiffness.symmetric, self._elimination)
        if not stiffness.symmetric:
            self._elimination = solver.elimination
        self.factorisations += 1
        self.taken.add("direct")
        return solver

    def multigrid(self, stiffness: FreeStiffness) -> Multigrid:
        assert self.mesh and stiffness is self._stiffness
        self._multigrid = self._multigrid or Multigrid(stiffness, self.mesh, self._dissection.places)
        return self._multigrid

    def patience(self, stiffness: FreeStiffness) -> float:
        """How many iterations a step may take before it is better factorised: 0 to factorise at once, and
        infinity if the factors would not fit."""
        count = stiffness.unknowns.count
        if not self.mesh or not count or self.method == "direct" or (self.method == "auto" and count < FEW):
            return 0
        if self.method == "iterative" or not self.can_factorise(stiffness.symmetric):
            return np.inf
        equal = self._direct.work / (ITERATION * count)
        return 0 if stiffness.is_assembled or equal < USUAL_ITERATIONS else 2 * equal

    def can_factorise(self, symmetric: bool) -> bool:
        return fits(self._direct.memory * (1 if symmetric else 2))

    def check_memory(self) -> None:
        """Refuse a run that cannot fit."""
        assert self.mesh
        if (count := self._unknowns.sum()) < FEW:
            return
        needs = {"direct": self._direct.memory, "iterative": self._iterative_memory}
        others = count * (0, 1500, 1500, 1500)[self.mesh.dimension]
        if not fits(need := others + needs.get(self.method, min(needs.values()))):
            way_out = (
                'set solver.method = "auto"' if fits(others + min(needs.values())) else "coarsen the mesh"
            )
            raise InputError(
                f"mesh: its {count:,} unknowns need about {need / 1e9:.1f} GB of memory, and "
                f"{free_memory() / 1e9:.1f} GB is free; {way_out}, or close other programs"
            )

    @cached_property
    def _dissection(self) -> Dissection:
        assert self.mesh
        return Dissection(self.mesh)

    @cached_property
    def _unknowns(self) -> Floats:
        """At each node."""
        assert self.mesh
        return self.mesh.dimension + self.mesh.nodes_of(order=1)

    @cached_property
    def _matrix_memory(self) -> float:
        assert self.mesh
        return sum(12.0 * b.nodes.size * b.nodes.shape[1] * self.mesh.dimension**2 for b in self.mesh.blocks)

    @cached_property
    def _direct(self) -> Cost:
        cost = self._dissection.cost(self._unknowns)
        return Cost(cost.memory + 2 * self._matrix_memory, cost.work)

    @property
    def _iterative_memory(self) -> float:
        assert self.mesh
        coarse = self._dissection.cost(self.mesh.dimension * self.mesh.nodes_of(order=1))
        return (
            coarse.memory + 1000 * self._unknowns.sum() + (self.mesh.dimension < 3) * 2 * self._matrix_memory
        )
