"""Elimination in fronts, against SuperLU and dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from geomech.errors import AnalysisError
from geomech.fem.cells import Cells
from geomech.mesh.grid import grid
from geomech.solvers.direct import Direct, residual_size
from geomech.solvers.dissection import Dissection
from geomech.solvers.multifrontal import Multifrontal
from tests.coupled.kit import block


def scattered(count, seed, symmetric):
    """A matrix with pivots of both signs, and places that bear no relation to it."""
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((count, count), density=min(1, 2 / count), rng=random)
    matrix = matrix + matrix.T if symmetric else matrix
    diagonal = (1 + matrix.sum(axis=1)) * random.choice([-1, 1], count)
    return (matrix + sparse.diags_array(diagonal + np.sign(diagonal))).tocsr(), random.integers(
        64, 128, count
    )


@given(st.integers(1, 300), st.integers(0, 1000), st.booleans())
def test_any_places_give_the_right_answer(count, seed, symmetric):
    matrix, places = scattered(count, seed, symmetric)
    load = np.sin(np.arange(count) + 1.0)
    assert_allclose(matrix @ Multifrontal(matrix, places, symmetric).solve(load), load, atol=1e-11)


def test_an_elimination_serves_again_and_widens():
    matrix, places = scattered(200, 0, False)
    load, first = np.ones(200), Multifrontal(matrix, places, False).elimination
    for other, again in (
        (sparse.triu(matrix, format="csr"), True),
        (matrix + scattered(200, 1, False)[0] / 99, False),
    ):
        factors = Multifrontal(other, places, False, earlier=first)
        assert (factors.elimination is first) == again
        assert_allclose(other @ factors.solve(load), load, atol=1e-11)
    assert factors.elimination.entries_of(matrix) is not None


def test_where_fronts_fail_superlu_takes_over():
    matrix, places = scattered(200, 0, False)
    solver, load = (
        Direct(10 * (matrix - sparse.diags_array(0.9 * matrix.diagonal())), 200, places),
        np.ones(200),
    )
    assert isinstance(solver.factors, Multifrontal)  # wrongly told that the matrix is symmetric
    assert_allclose(solver.matrix @ solver.solve(load)[0], load, atol=1e-9)
    assert not isinstance(solver.factors, Multifrontal)


@pytest.mark.parametrize("places", [None, np.full(50, 2)])
def test_a_singular_matrix_is_an_error(places):
    differences = sparse.eye_array(49, 50) - sparse.eye_array(49, 50, k=1)
    with pytest.raises(AnalysisError, match="no unique solution"):
        Direct((differences.T @ differences / 3).tocsr(), 50, places).solve(np.ones(50))


def test_each_field_answers_for_its_own_residual():
    load, residual = np.array([1.0, 1e-3]), np.array([0.0, 1e-6])
    assert residual_size(residual, load, load, split=1) > 400 * residual_size(residual, load, load, split=2)
    assert residual_size(np.array([0, np.nan]), load, load, split=1) == np.inf


def test_flat_cells_are_dissected_as_well_as_square_ones():
    costs = [
        Dissection(mesh := grid(np.linspace(0, width, 33), np.linspace(0, 1, 33))).cost(
            np.ones(len(mesh.points))
        )
        for width in (1, 100)
    ]
    assert costs[0] == costs[1]


@pytest.mark.parametrize(("kind", "count"), [("quad", 40), ("triangle", 30), ("tetra", 6)])
def test_the_forecast_of_memory_covers_the_factors(kind, count):
    mesh = block(kind, count, jitter=0.2)
    cells, dissection = Cells(mesh, np.arange(mesh.cell_count), False), Dissection(mesh)
    matrix = cells.elastic_stiffness(*np.ones((2, len(cells.weights)))) + sparse.eye_array(mesh.points.size)
    factors = Multifrontal(matrix.tocsr(), np.repeat(dissection.places, mesh.dimension))
    taken = sum(part.inverse.nbytes + part.upper.nbytes for level in factors._levels for part in level)
    assert taken < dissection.cost(np.full(len(mesh.points), mesh.dimension)).memory < 4 * taken
