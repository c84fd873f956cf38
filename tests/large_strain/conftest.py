import pytest

import geomech

SLURRY = {
    "name": "slurry",
    "thickness": 4,
    "e0": 8,
    "Gs": 2.7,
    "compressibility": {"law": "power", "A": 5, "B": 0.2},
    "k": {"law": "power", "C": 1e-5, "D": 4},
}
CLAY = {
    "name": "clay",
    "thickness": 5,
    "Gs": 1,
    "compressibility": {"law": "log", "e": 2, "stress": 50, "Cc": 0.8, "Cr": 0.08},
    "k": {"law": "log", "e": 2, "k": 1e-3, "Ck": 1},
}


@pytest.fixture
def slurry():
    return dict(SLURRY)


@pytest.fixture
def clay():
    """Weightless, so that under a surcharge of 50 kPa it is uniform, at e = 2."""
    return dict(CLAY)


@pytest.fixture(scope="session")
def column():
    """Make a model; stages are named by their position, from 1."""

    def model(soils, *stages, **more):
        named = [{"name": str(number), **stage} for number, stage in enumerate(stages, 1)]
        return geomech.Model(analysis="large-strain", soils=soils, stages=named, **more)

    return model
