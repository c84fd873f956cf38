"""The scenarios of a study: lists to combine, named sets of changes, and distributions to sample."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from geomech.model.section import Count, FrozenDict, Named, Number, Section

MOST_SCENARIOS = 100_000


def _plain(value: Any) -> Any:
    """A value as a model file could hold it, whether it came as an array, a path or a table of the model."""

    def simpler(item: Any) -> Any:
        if isinstance(item, Section):
            return item.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        return item.as_posix() if isinstance(item, PurePath) else item.tolist()

    try:
        if value is not None:
            return json.loads(json.dumps(value, default=simpler, allow_nan=False))
    except (AttributeError, TypeError, ValueError):
        pass
    raise ValueError("must be a finite number, text, true or false, or a list or table of those")


Value = Annotated[Any, AfterValidator(_plain)]
# Its unit is that of the key varied, so text such as "5 MPa" stays text until the study is planned.
Measure = Annotated[
    Annotated[Number, Tag("[number]")] | Annotated[str, Tag("[text]")],
    Discriminator(lambda value: "[text]" if isinstance(value, str) else "[number]"),
]


class Distribution(Section):
    """One of SciPy's distributions, by its own parameters or by `mean` and `sd`, or `low` and `high`."""

    distribution: str
    """Its name in `scipy.stats`: norm, lognorm, uniform, loguniform, triang, beta, truncnorm, ..."""
    mean: Measure | None = None
    """For norm and lognorm: the mean of the quantity itself, not of its logarithm."""
    sd: Measure | None = None
    """For norm and lognorm: the standard deviation of the quantity itself."""
    low: Measure | None = None
    """For uniform, loguniform and randint: the least value."""
    high: Measure | None = None
    """For uniform and loguniform: the greatest value. For randint, one more than that."""
    loc: Measure | None = None
    """SciPy's location."""
    scale: Measure | None = None
    """SciPy's scale."""
    shapes: Named[Number] = Field(default_factory=FrozenDict, max_length=10)
    """SciPy's shape parameters by name. They may also stand beside `loc` and `scale`: `s = 0.3`."""

    @model_validator(mode="before")
    @classmethod
    def _gather_shapes(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        shapes = {key: value for key, value in table.items() if cls.spelling(str(key)) is None}
        own = {key: value for key, value in table.items() if key not in shapes}
        return {"shapes": shapes, **own} if shapes and "shapes" not in own else table


def _is_distribution(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(str(key).lower() == "distribution" for key in value)
    return isinstance(value, Distribution)


def _choices(value: Any) -> Any:
    """From Python, a range or an array is a list, and a frozen SciPy distribution is its table."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        names = [*(value.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return {"distribution": value.dist.name, **dict(zip(names, value.args, strict=False)), **value.kwds}
    if _is_distribution(value):
        return value
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or not len(value):
        raise ValueError(
            'give a list of values, or a table such as { distribution = "norm", mean = 9, sd = 1 }'
        )
    if len(value) > MOST_SCENARIOS:
        raise ValueError(f"has more values than the limit of {MOST_SCENARIOS:,} scenarios; list fewer")
    return tuple(value)


Choices = Annotated[
    Annotated[tuple[Value, ...], Tag("[list]")] | Annotated[Distribution, Tag("[distribution]")],
    Discriminator(lambda value: "[distribution]" if _is_distribution(value) else "[list]"),
    BeforeValidator(_choices),
]


def _paths(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a path without quotes as tables within tables: join them again."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "." not in str(key) and not _is_distribution(value):
            yield from _paths(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _by_path(table: Any) -> Any:
    if not isinstance(table, Mapping):
        return table
    joined: dict[str, Any] = {}
    for path, value in _paths(table):
        if path in joined:
            raise ValueError(f"{path} is given twice; keep one")
        joined[path] = value
    return joined


Changes = Annotated[Named[Value], BeforeValidator(_by_path), Field(max_length=1000)]


class Study(Section):
    """Every named scenario runs with every combination of the lists, and each of those with every sample."""

    vary: Named[Choices] = Field(default_factory=FrozenDict, max_length=100)
    """For the path of a key, a list of values or a distribution: `"soils.clay.E" = [5000, 10000]`."""
    scenarios: Named[Changes] = Field(default_factory=FrozenDict, max_length=10_000)
    """For the name of a scenario, the keys that it changes: `soft = { "soils.clay.E" = 3000 }`."""
    samples: Count = Field(100, ge=2, le=MOST_SCENARIOS)
    """How many Latin-hypercube samples of the distributions are drawn."""
    seed: Count = Field(0, ge=0, lt=2**63)
    """The same seed draws the same samples."""

    _join_paths = field_validator("vary", mode="before")(staticmethod(_by_path))

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not self.vary and not self.scenarios:
            raise ValueError("nothing is varied; add [study.vary] or [study.scenarios]")
        for key in ("samples", "seed"):
            if key in self.model_fields_set and not self.distributions:
                raise ValueError(
                    f"{key} = {getattr(self, key)} has no distribution to sample; add one, or leave it out"
                )
        if self.size > MOST_SCENARIOS:
            raise ValueError(
                f"{self.size:,} scenarios are over the limit of {MOST_SCENARIOS:,}; "
                "shorten the lists in study.vary, or sample distributions in their place"
            )
        return self

    @property
    def lists(self) -> dict[str, tuple[Any, ...]]:
        return {path: values for path, values in self.vary.items() if isinstance(values, tuple)}

    @property
    def distributions(self) -> dict[str, Distribution]:
        return {path: table for path, table in self.vary.items() if isinstance(table, Distribution)}

    @property
    def size(self) -> int:
        """The number of scenarios."""
        combinations = max(1, len(self.scenarios)) * math.prod(map(len, self.lists.values()))
        return combinations * (self.samples if self.distributions else 1)
