import numpy as np
import pytest
from scipy import stats

import geomech
from geomech import InputError
from geomech.model import save
from geomech.study.plan import Plan

MV, CV = "soils.clay.mv", "soils.clay.cv"


def values(model, path):
    return np.array([scenario.value(path) for scenario in Plan(model)])


def test_names_then_lists_and_the_last_key_fastest(column):
    study = {"scenarios": {"thin": {"soils.clay.thickness": 5}, "base": {}}, "vary": {MV: [1, 2], CV: [3, 4]}}
    rows = [(s.name, s.value("soils.clay.thickness"), s.value(MV), s.value(CV)) for s in Plan(column(study))]
    assert rows[:5] == [
        ("thin", 5, 1, 3),
        ("thin", 5, 1, 4),
        ("thin", 5, 2, 3),
        ("thin", 5, 2, 4),
        ("base", 10, 1, 3),
    ]


def test_a_path_needs_no_quotes_and_a_study_is_saved(column, tmp_path):
    model = column({"vary": {"soils": {"clay": {"mv": np.array([1, 2]), "cv": stats.lognorm(0.3, scale=2)}}}})
    assert list(model.study.vary) == [MV, CV]
    save(model, tmp_path / "site.toml")
    assert geomech.load(tmp_path / "site.toml") == model


def test_values_are_shown_in_our_units(column):
    model = column({"vary": {CV: ["365.25 m2/yr"], "stages.load.loads.1.pressure": ["1 MPa"]}})
    assert Plan(model).units == {CV: "m2/day", "stages.load.loads.1.pressure": "kPa"}
    assert values(model, CV) == pytest.approx([1])


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"distribution": "norm", "mean": 5, "sd": 0.5}, stats.norm(5, 0.5)),
        ({"distribution": "uniform", "low": "100 cm", "high": "3 m"}, stats.uniform(1, 2)),
        ({"distribution": "loguniform", "low": 1, "high": 100}, stats.loguniform(1, 100)),
        ({"distribution": "triang", "c": 0.2, "loc": 1, "scale": 4}, stats.triang(0.2, 1, 4)),
        # A mean of 10 and an sd of 5: s² = ln(1 + 1/4), and the median is 10 / √(5/4).
        ({"distribution": "lognormal", "mean": 10, "sd": 5}, stats.lognorm(0.4723807271, scale=8.94427191)),
    ],
)
def test_one_sample_in_each_slice_of_probability(column, table, expected):
    drawn = values(column({"samples": 20, "vary": {"soils.clay.thickness": table}}), "soils.clay.thickness")
    assert sorted((20 * expected.cdf(drawn)).astype(int)) == list(range(20))


def test_the_seed_fixes_the_samples_and_each_case_has_the_same(column):
    def drawn(seed):
        vary = {CV: {"distribution": "uniform", "low": 1, "high": 2}, MV: [1, 2]}
        return values(column({"samples": 4, "seed": seed, "vary": vary}), CV).tolist()

    assert drawn(1) == drawn(1) != drawn(2)
    assert drawn(1)[:4] == drawn(1)[4:]


def test_a_discrete_distribution_gives_whole_numbers(column):
    vary = {"stages.wait.steps": {"distribution": "randint", "low": 1, "high": 5}}
    assert sorted(values(column({"samples": 4, "vary": vary}), "stages.wait.steps")) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (None, "study: is missing"),
        ({}, "nothing is varied"),
        ({"vary": {"soils.cly.mv": [1]}}, 'study.vary.soils.cly.mv: .*did you mean "clay"'),
        ({"vary": {"soils.clay.thicknes": [1]}}, 'did you mean "thickness"'),
        ({"vary": {"output.probes.bse": [[-1]]}}, 'did you mean "base"'),
        (
            {"scenarios": {"a": {"boundaries.foot.x": 1}}},
            'study.scenarios.a.boundaries.foot.x: there is no "foot"',
        ),
        ({"vary": {"study.seed": [1]}}, "is not a part of the site"),
        ({"vary": {MV: [1], "soils.1.MV": [2]}}, "would undo study.vary.soils.clay.mv"),
        ({"scenarios": {"a": {MV: 1}}, "vary": {MV: [2]}}, "would undo study.scenarios.a"),
        ({"vary": {MV: []}}, "give a list of values"),
        ({"vary": {MV: 3}}, "give a list of values"),
        ({"vary": {MV: [float("nan")]}}, "finite"),
        ({"vary": {MV: [1]}, "samples": 10}, "no distribution to sample"),
        ({"vary": {MV: range(1, 1000), CV: range(1, 1000)}}, "998,001 scenarios are over the limit"),
        ({"vary": {MV: range(10**12)}}, "more values than the limit"),
        ({"vary": {MV: {"distribution": "lognrm", "s": 1}}}, 'did you mean "lognorm"'),
        ({"vary": {MV: {"distribution": "describe"}}}, "SciPy has none"),
        ({"vary": {MV: {"distribution": "norm", "mean": 1, "std": 1}}}, "give mean and sd"),
        ({"vary": {MV: {"distribution": "norm", "mean": 1, "sd": -1}}}, "no spread"),
        ({"vary": {MV: {"distribution": "uniform", "low": 2, "high": 1}}}, "no spread"),
        ({"vary": {MV: {"distribution": "lognorm", "mean": -1, "sd": 1}}}, "no spread"),
        ({"vary": {MV: {"distribution": "norm", "mean": "1 m", "sd": 1}}}, "wrong kind of unit"),
    ],
)
def test_refused_before_anything_is_written(column, tmp_path, study, words):
    with pytest.raises(InputError, match=words):
        geomech.run_study(column(study), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"scheduler": " "}, {"jobs": 2, "scheduler": "a"}]
)
def test_bad_options(column, tmp_path, options):
    with pytest.raises(InputError, match=next(iter(options))):
        geomech.run_study(column({"vary": {MV: [1]}}), tmp_path, **options)
