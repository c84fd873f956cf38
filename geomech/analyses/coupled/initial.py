"""The state before the first stage: in equilibrium, with no displacement."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geomech.analyses.coupled.body import Body
from geomech.analyses.coupled.course import course_of
from geomech.analyses.coupled.increment import Increment
from geomech.analyses.coupled.plan import Lift
from geomech.analyses.coupled.restraints import sealed_soil
from geomech.analyses.coupled.situation import Situation
from geomech.analyses.coupled.state import State
from geomech.analyses.materials import rest_ratio
from geomech.analyses.timeline import INITIAL, Period
from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.fem.cells import first_points
from geomech.fem.constraints import pressure_basis
from geomech.model import Stage
from geomech.solvers.biot import steady_seepage

NOTICEABLE = 0.02  # of the greatest stress


def initial_state(situation: Situation, body: Body, warn: Callable[[str], None]) -> State:
    ground, points = body.ground, body.cells.points
    stress = np.zeros((first_points(ground.mesh)[-1], 6))
    state = State(np.zeros(ground.mesh.points.size), _seepage(situation, body), stress)
    vertical = None if ground.model.initial.method == "gravity" else _level_overburden(situation, body)
    level = vertical is not None
    if vertical is None:
        state = _settled(situation, body, state)
        if ground.model.initial.method == "gravity":
            return state
        vertical = state.stress[points, _up(body)]
    else:
        height = body.cells.coordinates[:, -1]
        pore = ground.static_pressure(height, situation.drainage.table)
        pore += body.cells.pressures(state.departure) * body.layout.wet[body.cells.owner]
        vertical -= ground.alpha[body.soil] * pore
        _check_buoyancy(body, vertical, warn)
    stress = stress.copy()
    stress[points, :3] = (np.array([rest_ratio(soil) for soil in ground.model.soils])[body.soil] * vertical)[
        :, None
    ]
    stress[points, _up(body)] = vertical
    state = _settled(situation, body, replace(state, stress=stress))
    change, greatest = np.abs(state.stress - stress).max(), np.abs(stress).max()
    if greatest and (change > NOTICEABLE * greatest or not level):
        warn(
            f'initial.method = "k0": the ground is not level, evenly layered and confined, so its K0 stresses were '
            f"out of balance. They were balanced before the first stage, which changed them by up to {change:.3g} kPa; "
            'for a slope use method = "gravity"'
        )
    return state


def resting_lift(situation: Situation) -> Lift:
    """A lift that changes nothing, and in which pore pressure stays as it is."""
    period = Period(Stage(name=INITIAL, drained=True), 0.0, 0.0, (), False)
    return Lift(period, 0, situation, situation, np.zeros_like(situation.layout.present))


def _up(body: Body) -> int:
    return 2 if body.cells.dimension == 3 else 1


def _seepage(situation: Situation, body: Body) -> Floats:
    none, model = np.zeros(len(body.wet_nodes)), body.ground.model
    if not model.water.artesian or model.initial.pore_pressure == "hydrostatic":
        return none
    if where := sealed_soil(situation):
        raise InputError(
            f"water.artesian: the soil around ({where}) has no drained face; add one to water.drained"
        )
    drained, held, _ = situation.drainage.at_nodes(body.layout, none)
    return steady_seepage(
        body.flow, pressure_basis(body.wet_nodes & ~drained, body.layout.pressure_tie), held
    )


def _settled(situation: Situation, body: Body, state: State) -> State:
    """Let the skeleton take up whatever is out of balance, at constant pore pressure, and forget the movement."""
    increment = Increment(resting_lift(situation), body, state, state.departure)
    if increment.force_error(state) < 1e-11:
        return state
    end = deque(course_of(increment).moments(np.ones(1)), maxlen=1)[0]
    return replace(end.state, displacement=state.displacement)


def _level_overburden(situation: Situation, body: Body) -> Floats | None:
    """Total vertical stress at the integration points; None unless the surface and the layers are level."""
    ground, layout, table = body.ground, body.layout, situation.drainage.table
    mesh, cells = ground.mesh, body.cells.numbers
    low, high = mesh.cell_bounds[:, cells, -1]
    top = high.max()
    if (mesh.points[mesh.facets.nodes[ground.facing_up(layout.present)], -1] < top - mesh.round_off).any():
        return None
    # Soils of one weight are one layer here. Each run of cells of one weight, by height, must clear the next.
    kind = np.unique(np.column_stack([ground.wet_weight, ground.dry_weight]), axis=0, return_inverse=True)[
        1
    ].ravel()
    order = np.argsort(-mesh.centres[cells, -1], kind="stable")
    soils = layout.soil[cells[order]]
    starts = np.flatnonzero(np.diff(kind[soils], prepend=-1))
    tops, bottoms = np.maximum.reduceat(high[order], starts), np.minimum.reduceat(low[order], starts)
    if (np.abs(tops[1:] - bottoms[:-1]) > mesh.round_off).any():
        return None
    levels = np.union1d(np.r_[top, bottoms], np.clip(table, bottoms[-1], top))[::-1]
    middles = (levels[1:] + levels[:-1]) / 2
    weights = ground.unit_weight(soils[starts][np.searchsorted(-bottoms, -middles)], middles, table)
    above = ground.model.initial.surcharge + ground.static_pressure(top, table)
    return above + np.interp(
        -body.cells.coordinates[:, -1], -levels, np.r_[0, np.cumsum(-np.diff(levels) * weights)]
    )


def _check_buoyancy(body: Body, vertical: Floats, warn: Callable[[str], None]) -> None:
    ground = body.ground
    if vertical.min() >= -1e-6 * (1 + np.abs(vertical).max()) or not ground.wet_weight.any():
        return
    soil = ground.model.soils[body.soil[vertical.argmin()]]
    fault = f"the initial effective stress in {soil.name} falls to {vertical.min():.3g} kPa"
    if ground.model.water.artesian > 0:
        raise InputError(
            f"water.artesian = {ground.model.water.artesian:g}: would lift the ground, as {fault}; lower it"
        )
    warn(
        f"soils.{soil.name}.unit_weight = {soil.unit_weight:g}: {fault}; give the total weight, not the buoyant"
    )
