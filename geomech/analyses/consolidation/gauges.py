"""From the soil's state to the history's columns, the fields and the isochrones."""

from functools import cached_property

import numpy as np
from scipy import sparse

from geomech.analyses.consolidation.course import Course
from geomech.analyses.consolidation.skeleton import Reading
from geomech.analyses.profile import static_pressure
from geomech.analyses.site import point_in
from geomech.arrays import Floats, Ints, Sparse
from geomech.errors import InputError
from geomech.mesh.locate import locate
from geomech.results import Frame


class Gauges:
    """Every quantity is a weighted sum over the shares."""

    def __init__(self, course: Course) -> None:
        self.network, self.ground, self.model = course.network, course.ground, course.model
        self.weights = course.samples.weights
        self.e0 = course.analysis.of_soils("e0")[self.network.soil]
        self._seepage = course.initial.u[self.network.node]
        self.points = {name: self._point(name, point) for name, point in self.model.output.probes.items()}
        if self.points:
            self._probes = self._interpolation()
            self._initial = self._initial_pressure(
                self._probes, np.array([at[-1] for at in self.points.values()])
            )
        columns = ("excess_pressure [kPa]", "pore_pressure [kPa]", "void_ratio [-]")
        self.headings = ["settlement [m]", "degree [-]", *(f"{n}.{c}" for n in self.points for c in columns)]

    def _point(self, name: str, point: tuple[float, ...]) -> Floats:
        if self.ground.is_cell and len(point) == 1:
            return np.array(point)
        return point_in(self.ground.mesh, point, f"output.probes.{name}")

    def _initial_pressure(self, gauges: Sparse, levels: Floats) -> Floats:
        return static_pressure(self.model, levels, self.model.water.level) + gauges @ self._seepage

    def _interpolation(self) -> Sparse:
        """(probes, shares). A level alone stands for the mean over a drain's cell."""
        mesh, network = self.ground.mesh, self.network
        spots = [self._spots(point) for point in self.points.values()]
        probe = np.repeat(np.arange(len(spots)), [len(weights) for _, weights in spots])
        points, weights = (np.concatenate(part) for part in zip(*spots, strict=True))
        hits = locate(network.fine, points).first()
        if len(hits.point) < len(points):
            name = list(self.points)[probe[np.setdiff1d(np.arange(len(points)), hits.point)[0]]]
            raise InputError(
                f"output.probes.{name} = {self.points[name].tolist()}: is outside the soil, which spans "
                f"{mesh.bounds[0].round(4).tolist()} to {mesh.bounds[1].round(4).tolist()}; move it"
            )
        found = hits.interpolation(network.fine, 1).tocoo()
        shares = network.share(found.col, network.fine_soil[hits.cell[found.row]])
        entries = found.data * weights[found.row], (probe[found.row], shares)
        return sparse.csr_array(entries, shape=(len(spots), len(network.keys)))

    def _spots(self, point: Floats) -> tuple[Floats, Floats]:
        if len(point) == self.ground.mesh.dimension:
            return point[None], np.ones(1)
        radii, ring = np.unique(self.ground.mesh.points[self.network.node, 0], return_inverse=True)
        areas = np.bincount(ring, self.network.volume)
        return np.column_stack([radii, np.full(len(radii), point[0])]), areas / areas.sum()

    def void_ratio(self, strain: Floats) -> Floats:
        return self.e0 - (1 + self.e0) * strain

    def at_probes(self, reading: Reading) -> Floats:
        """(times, columns), in the order of the headings; NaN where a soil has no `e0`."""
        if not self.points:
            return np.zeros((len(reading.excess), 0))
        excess = (self._probes @ reading.excess.T).T
        void_ratio = (self._probes @ self.void_ratio(reading.strain).T).T
        return np.stack([excess, excess + self._initial, void_ratio], axis=-1).reshape(len(excess), -1)

    def _mean_by(self, group: Ints) -> Sparse:
        volume = self.network.volume
        return sparse.csr_array((volume / np.bincount(group, volume)[group], (group, np.arange(len(group)))))

    @cached_property
    def _at_nodes(self) -> tuple[Sparse, Floats]:
        means = self._mean_by(self.network.node)
        return means, self._initial_pressure(means, self.ground.mesh.points[:, -1])

    @cached_property
    def _cell_shares(self) -> list[Ints]:
        soil = self.ground.site.soil
        return [self.network.share(block.nodes, soil[at, None]) for at, block in self.ground.mesh.select()]

    def frame(self, stage: str, time: float, excess: Floats, strain: Floats) -> Frame:
        """Strain and void ratio jump between soils, so they are given for cells."""
        means, initial = self._at_nodes
        nodal = {"excess_pressure [kPa]": means @ excess, "pore_pressure [kPa]": means @ excess + initial}
        fields = {"vertical_strain [-]": strain}
        if np.isfinite(self.e0).all():
            fields["void_ratio [-]"] = self.void_ratio(strain)
        by_cell = {
            heading: np.concatenate([values[shares].mean(axis=1) for shares in self._cell_shares])
            for heading, values in fields.items()
        }
        return Frame(stage, time, self.ground.mesh, nodal, by_cell)

    @property
    def has_isochrones(self) -> bool:
        return self.ground.is_cell or self.ground.mesh.dimension == 1

    @cached_property
    def _at_levels(self) -> tuple[Floats, Sparse, Floats]:
        depths, group = np.unique(-self.ground.mesh.points[self.network.node, -1], return_inverse=True)
        means = self._mean_by(group)
        return -depths, means, self._initial_pressure(means, -depths)

    def isochrone(self, stage: str, time: float, excess: Floats) -> dict[str, Floats]:
        """Pressure from the top down, averaged over the plan."""
        levels, means, initial = self._at_levels
        return {
            "stage": np.full(len(levels), stage),
            "time [day]": np.full(len(levels), time),
            "level [m]": levels,
            "excess_pressure [kPa]": means @ excess,
            "pore_pressure [kPa]": means @ excess + initial,
        }
