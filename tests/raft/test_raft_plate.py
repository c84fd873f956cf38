import numpy as np
import pytest

from geomech.fem.plate import Plate
from geomech.verification.raft import distorted_square, navier_errors

SHARES_OF_TRIANGLES = [0, 0.5, 1]


@pytest.mark.parametrize("triangles", [0, 1])
@pytest.mark.parametrize("slenderness", [5, 50, 10_000])
def test_navier_on_distorted_cells(triangles, slenderness):
    errors = navier_errors(distorted_square(16, triangles), slenderness)
    assert errors[0] < 0.007
    assert errors[1:].max() < 0.025


@pytest.mark.parametrize("triangles", SHARES_OF_TRIANGLES)
@pytest.mark.parametrize("thickness", [1e-4, 1])
def test_only_rigid_motions_are_free(triangles, thickness):
    mesh = distorted_square(3, triangles)
    stiffness = Plate(mesh, np.full(mesh.cell_count, thickness), 1, 0.3).stiffness().toarray()
    values = np.linalg.eigvalsh(stiffness)
    assert np.abs(values[:3]).max() < 1e-13 * values[-1]
    assert values[3] > 1e-4 * values[-1]


@pytest.mark.parametrize("triangles", SHARES_OF_TRIANGLES)
@pytest.mark.parametrize("thickness", [1e-4, 1])
def test_constant_curvature_is_exact(triangles, thickness):
    """The patch test, with w = x² + 3xy − 2y² and D = 1."""
    mesh = distorted_square(3, triangles)
    plate = Plate(mesh, np.full(mesh.cell_count, thickness), 12 * 0.91 / thickness**3, 0.3)
    x, y = plate.points.T
    unknowns = np.column_stack([x**2 + 3 * x * y - 2 * y**2, 2 * x + 3 * y, 3 * x - 4 * y]).ravel()
    inside = (np.abs(plate.points - 0.5) < 0.49).all(axis=1)
    assert np.abs((plate.stiffness() @ unknowns).reshape(-1, 3)[inside]).max() < 1e-10
    assert np.allclose(plate.cell_moments(unknowns), [-(2 - 0.3 * 4), -(0.3 * 2 - 4), -0.7 * 3])
