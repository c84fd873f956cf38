"""The design question: how close must the drains stand?"""

import math
from functools import cache

from geomech.analyses import solve
from geomech.errors import InputError, blame
from geomech.model import Model
from geomech.model.drains import CELL_PER_SPACING
from geomech.results import Recorder

WIDEST = 50.0  # m; drains that stand further apart do nothing


def drain_spacing(model: Model, degree: float, day: float) -> float:
    """The widest spacing in m at which the degree of consolidation reaches `degree` (0 to 1) on `day`.

    All else is as in the model, whose own spacing is only the first guess. After its last stage the ground
    rests. The answer is `math.inf` if the ground gets there without drains.
    """
    from scipy.optimize import brentq

    model = _asked(model, degree, day)
    assert model.drains
    drains = model.drains
    per_spacing = CELL_PER_SPACING[drains.pattern or "square"]
    closest = 1.001 * max(2.2 * drains.radius, drains.smear.diameter if drains.smear else 0) / per_spacing

    @cache
    def surplus(spacing: float) -> float:
        trial = model.changed({"drains.cell_diameter": None, "drains.spacing": spacing})
        history = solve(trial, Recorder(fields=False)).history
        reached = history["degree"][abs(history["time"] - day) <= 1e-8 * day][0]
        if math.isnan(reached):
            raise InputError("stages: nothing makes the ground settle, so it has no degree; add a load")
        return reached - degree

    with blame(model.source):
        near = far = min(max(2 * drains.cell_radius / per_spacing, closest), WIDEST)
        while surplus(far) >= 0:
            if far == WIDEST:
                return math.inf
            near, far = far, min(2 * far, WIDEST)
        while surplus(near) < 0:
            if near == closest:
                raise InputError(
                    f"degree = {degree:g}: no spacing reaches it by day {day:g}, for at the closest, "
                    f"{closest:.3g} m, it is {surplus(near) + degree:.3g}; allow more time, have the full load "
                    "on by then, or deepen the drains"
                )
            near, far = max(near / 2, closest), near
        return float(brentq(surplus, near, far, rtol=1e-5))


def _asked(model: Model, degree: float, day: float) -> Model:
    """The model as a consolidation that lasts until `day`, and has a row then."""
    if not 0 < degree < 1:
        raise InputError(f"degree = {degree:g}: must lie between 0 and 1; give 0.9 for 90 %")
    if not 0 < day < 1e20:
        raise InputError(f"day = {day:g}: must be a time after the start; give it in days")
    with blame(model.source):
        if model.drains is None:
            raise InputError("drains: is missing; add a [drains] table with a diameter and any first spacing")
    stages, rest = model.to_dict()["stages"], day - sum(stage.duration for stage in model.stages)
    if rest > 1e-9 * day:
        name = next(
            n for i in range(len(stages) + 1) if (n := f"rest {i}") not in {s["name"] for s in stages}
        )
        stages.append({"name": name, "duration": rest})
    return model.changed({"stages": stages, "output": {"times": [day]}})
