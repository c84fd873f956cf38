"""Sparse LU for the saddle-point matrices of consolidation, with every answer checked."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geomech.arrays import Floats, Sparse
from geomech.errors import AnalysisError

ACCEPTED = 1e-10  # residual of each field, over the size of the terms that make it up
SINGULAR = "the equations have no unique solution; check the supports, and that confined soil can drain"


class Direct:
    """Solves `matrix @ x = b`. `diagonal` estimates the size of each pivot; unknowns from `split` on are pressures."""

    def __init__(self, matrix: Sparse, diagonal: Floats, split: int) -> None:
        self.scale, self.split = 1 / np.sqrt(diagonal), split
        scaling = sparse.diags_array(self.scale)
        self.matrix = sparse.csc_array(scaling @ matrix @ scaling)
        self.worst_residual = 0.0
        try:
            # Scaled, the diagonal serves as pivots, which keeps the fill of a symmetric ordering.
            self.factors = splu(
                self.matrix,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise AnalysisError(SINGULAR) from None

    def solve(self, load: Floats) -> Floats:
        load = load * self.scale
        answer, residual = np.zeros_like(load), load
        for _ in range(4):
            answer += self.factors.solve(residual)
            residual = load - self.matrix @ answer
            error = self._error(residual, load, answer)
            if error <= ACCEPTED:
                self.worst_residual = max(self.worst_residual, error)
                return answer * self.scale
        raise AnalysisError(f"a linear solve left a residual of {error:.1e}: {SINGULAR}")

    def _error(self, residual: Floats, load: Floats, answer: Floats) -> float:
        """Scaled entries are near 1, so terms are as large as the unknowns; but a singular matrix's are huge."""
        whole = min(np.abs(answer).max(initial=0), 1e8 * np.abs(load).max(initial=0))
        errors = [
            np.abs(residual[field]).max(initial=0)
            / (
                np.abs(load[field]).max(initial=0)
                + min(np.abs(answer[field]).max(initial=0), whole)
                + 1e-4 * whole
                + 1e-300
            )
            for field in (slice(self.split), slice(self.split, None))
        ]
        return float(np.max(errors))
