"""Sites described for another analysis: loads on boundaries, and soils with more keys than needed."""

import numpy as np
import pytest

from geomech import InputError
from geomech.analyses import prepare
from tests.layers.sites import DRAINS, SOFT, at, load, run, site

SECTION = {"x": [0, 8], "y": [-10, 0], "size": 2}
BLOCK = {"x": [0, 8], "y": [0, 8], "z": [-10, 0], "size": 5}


@pytest.mark.parametrize("analysis", ["settlement", "consolidation"])
@pytest.mark.parametrize(
    ("mesh", "box", "shape"),
    [
        (SECTION, {"x": [0, 2], "y": 0}, {"embankment": [-2, -2, 2, 2]}),
        (SECTION, {"x": [2, 4], "y": 0}, {"embankment": [2, 2, 4, 4]}),
        (SECTION, {"x": [6, 8], "y": 0}, {"embankment": [6, 6, 10, 10]}),
        (SECTION | {"geometry": "axisymmetric"}, {"x": [0, 2], "y": 0}, {"circle": [0, 0, 2]}),
        (BLOCK, {"x": [0, 2], "y": [0, 3], "z": 0}, {"rectangle": [-2, -3, 2, 3]}),
        (BLOCK, {"x": [0, 2], "z": 0}, {"embankment": [-2, -2, 2, 2]}),
    ],
)
def test_a_load_on_a_boundary_is_the_shape_that_it_stands_for(analysis, mesh, box, shape):
    named, shaped = (
        run(site(analysis, mesh=mesh, boundaries={"pad": box}, stages=[load(100, 50, **where)]))
        for where in ({"on": "pad"}, shape)
    )
    assert at(named, "settlement", "load") == pytest.approx(at(shaped, "settlement", "load"))
    assert any(next(iter(shape)) in warning for warning in named.summary["warnings"])


def test_a_ring_is_not_taken_for_a_disc():
    keys = {"mesh": SECTION | {"geometry": "axisymmetric"}, "boundaries": {"ring": {"x": [2, 4], "y": 0}}}
    with pytest.raises(InputError, match='on = "ring"'):
        prepare(site(stages=[load(100, on="ring")], **keys))


def test_cv_goes_before_k_in_logarithmic_soil():
    keys = {"drains": DRAINS | {"method": "equal-strain"}, "stages": [load(50, 20)]}
    both, alone = (
        run(site(soils=[SOFT | {"cv": 0.01} | more], **keys))
        for more in ({"k": 1e-4, "kh": 3e-4}, {"ch": 0.03})
    )
    np.testing.assert_allclose(both.history["settlement"], alone.history["settlement"], rtol=1e-6)
    assert any("soils.soft.k does not set the rate" in warning for warning in both.summary["warnings"])
