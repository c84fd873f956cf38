"""The linear problem of one Newton step: a dense system in the contact pressures and the rigid motions.

A factorisation is kept, and serves as the preconditioner of later systems for as long as that is the cheaper.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import LinearOperator, gmres

from geomech.analyses.raft.footprint import Footprint
from geomech.analyses.raft.ground import Planes
from geomech.arrays import Floats, Mask
from geomech.errors import AnalysisError

CELLS_PER_PRODUCT = (
    300  # a factorisation costs as much as one product with the matrix for so many contact cells
)


class Step(NamedTuple):
    """The new pressure and gap, and the change of the rigid motions."""

    pressure: Floats
    gap: Floats
    motion: Floats


class Tangent:
    """`flexibility` is that of half-space and plate together, and `local` each cell's own on the half-space."""

    def __init__(self, footprint: Footprint, planes: Planes, flexibility: Floats, local: Floats) -> None:
        self.footprint, self.local = footprint, local
        self._planes, self._flexibility = planes, flexibility
        rigid = footprint.rigid_motions[::3].toarray()
        self.resultants_of = (footprint.forces.T @ rigid).T  # from pressures
        # Rigid motions are solved for in a unit that moves the raft as 1 kPa on a cell does.
        self._unit = local.mean() / np.abs(rigid).max(axis=0)
        self._motions = footprint.sampling @ rigid * self._unit
        self._factors: Any = None

    def linearise(self, pressure: Floats, gap: Floats, resultants: Floats, compliance: Floats) -> None:
        """About a state, toward the force and the two moments that each raft is to carry."""
        self.pressure, self.gap, self.resultants, self._compliance = pressure, gap, resultants, compliance

    def bonded(self) -> tuple[Step, Mask]:
        lifted = np.zeros(len(self.pressure), dtype=bool)
        step = self.step(lifted)
        return step._replace(pressure=self.balanced(step.pressure, ~lifted)), lifted

    def step(self, looseness: Floats, target: Floats | float = 0.0, exact: bool = False) -> Step:
        """In each cell, (1 − looseness) gap / local + looseness q = target: at 0 it touches, at 1 it is free."""
        count, tight = len(self.pressure), (1 - looseness.astype(float)) / self.local

        def product(change: Floats) -> Floats:
            rows = tight * self._gap_change(change) + looseness * change[:count]
            return np.r_[rows, self.resultants_of @ change[:count]]

        wanted = np.r_[
            target - tight * self.gap - looseness * self.pressure,
            self.resultants - self.resultants_of @ self.pressure,
        ]
        change = None if exact else self._iterate(product, wanted)
        if change is None:
            self._factorise(tight, looseness)
            change = self._substitute(wanted)
        return Step(
            self.pressure + change[:count], self.gap + self._gap_change(change), change[count:] * self._unit
        )

    def balanced(self, pressure: Floats, weights: Floats) -> Floats:
        """Take up what is left of the load, by a pressure that is linear in plan times `weights`."""
        shapes = (self.resultants_of * weights / self.footprint.areas).T
        system, left = self.resultants_of @ shapes, self.resultants - self.resultants_of @ pressure
        scale = np.sqrt(np.maximum(system.diagonal(), 1e-300))
        return pressure + shapes @ (np.linalg.lstsq(system / scale / scale[:, None], left / scale)[0] / scale)

    def _gap_change(self, change: Floats) -> Floats:
        pressure, motion = np.split(change, [len(self.pressure)])
        compression = (
            (self._compliance * self._planes.stresses(pressure)).sum(axis=0) if self._compliance.any() else 0
        )
        return self._flexibility @ pressure + compression - self._motions @ motion

    def _iterate(self, product: Any, wanted: Floats) -> Floats | None:
        budget = len(self.pressure) // CELLS_PER_PRODUCT
        if self._factors is None or budget < 4:
            return None
        operator = LinearOperator((len(wanted),) * 2, lambda x: self._substitute(product(x)), dtype=float)
        change, failed = gmres(operator, self._substitute(wanted), rtol=1e-4, restart=budget, maxiter=1)
        return None if failed else change

    def _factorise(self, tight: Floats, looseness: Floats) -> None:
        self._factors = None  # its memory is needed
        count, motions = self._motions.shape
        matrix = np.zeros((count + motions,) * 2)
        matrix[:count, :count], matrix[:count, count:] = self._flexibility, -self._motions
        if self._compliance.any():
            self._planes.add_flexibility(matrix[:count, :count], self._compliance)
        matrix[:count] *= tight[:, None]
        matrix[np.diag_indices(count)] += looseness
        matrix[count:, :count] = self.resultants_of
        *factors, singular = dgetrf(matrix.T, overwrite_a=True)  # the transpose is in LAPACK's order already
        if singular:
            raise AnalysisError("the raft has too little contact to stand on")
        self._factors = factors

    def _substitute(self, wanted: Floats) -> Floats:
        return dgetrs(*self._factors, wanted, trans=1)[0]
