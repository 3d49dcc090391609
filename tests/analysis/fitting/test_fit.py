"""What every fit does, whatever its model."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given, settings, strategies as st
from pytest import approx

from liquidbench.analysis import (
    MODELS,
    AnalysisError,
    InputError,
    Table,
    air_index,
    compare_fits,
    compare_literature,
    fit_table,
    load_fit,
    published_speeds,
)
from tests.support.liquid_tables import (
    example,
    example_fit,
    sound_table,
    table,
    teg_speed,
)


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_fit_is_the_same_fit(model, tmp_path):
    fit = replace(example_fit(model), simulated=True)
    fit.save(tmp_path / "fit.json")
    loaded = load_fit(tmp_path / "fit.json")
    assert loaded.as_record() == fit.as_record()
    assert yaml.safe_dump([fit.as_record()[key] for key in ("warnings", "details")]), "only plain types"
    assert "SIMULATED" in loaded.describe() and loaded.describe() == fit.describe()
    found = loaded.predict(**{name: column[fit.used] for name, column in fit.inputs.items()})
    assert found.value == approx(fit.fitted[fit.used], rel=1e-12)
    assert np.all(found.u > 0) and not found.extrapolated.any()
    assert fit.covariance.shape == (len(fit.parameters),) * 2


@pytest.mark.parametrize("model", MODELS)
def test_the_record_lists_every_option(model):
    entry = MODELS[model]
    taken = {
        name: p.default for name, p in inspect.signature(entry.function).parameters.items() if name != "table"
    }
    assert {option.name: option.default for option in entry.options} == taken | {
        "where": None,
        "exclude": None,
        "u_common": None,
    }
    assert entry.missing_columns(example(model)) == ()
    assert entry.missing_columns(table(other=[1, 2])) == entry.columns


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=12)
@given(rows=st.lists(st.integers(0, 10**6), max_size=9))
def test_any_few_rows_give_a_fit_or_a_clear_error(model, rows):
    whole = example(model)
    few = Table(
        {name: column[np.array(rows, dtype=int) % whole.n_rows] for name, column in whole.columns.items()}
    )
    try:
        fit = fit_table(model, few)
    except AnalysisError as error:
        assert len(str(error)) > 30
    else:
        assert np.isfinite(fit.fitted[fit.used]).all()
        assert json.loads(json.dumps(fit.as_record(), allow_nan=False))["n_points"] == fit.n_points
        assert model in fit.describe()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda record: record | {"version": 2}, "version 2"),
        (lambda record: record | {"form": "os"}, "unknown"),
        (lambda record: record | {"parameters": record["parameters"] | {"b0": 1}}, "no longer give"),
        (lambda record: {key: value for key, value in record.items() if key != "inputs"}, "lacks 'inputs'"),
        (lambda record: [record], "not a saved fit"),
    ],
)
def test_a_damaged_fit_is_refused(damage, cause, tmp_path):
    path = tmp_path / "fit.json"
    path.write_text(json.dumps(damage(example_fit("sun").as_record())), encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_fit(path)


def test_stated_uncertainties_match_repeated_runs():
    rng, scores = np.random.default_rng(1), []
    exact = sound_table(rng, 0, u_w_m_s=np.hypot(0.3, 0.2), u_common_w_m_s=0.2)
    kelvin, pressure = np.array([300, 375, 500]), np.array([0.1, 22, 45])
    for _ in range(60):
        noisy = exact.columns["w_m_s"] + rng.normal(0, 0.3, 45) + rng.normal(0, 0.2)
        found = fit_table("sun", Table({**exact.columns, "w_m_s": noisy})).predict(T_K=kelvin, p_MPa=pressure)
        scores.append((found.value - teg_speed(kelvin, pressure)) / found.u)
    assert np.std(scores, axis=0) == approx(1, abs=0.25)


@pytest.mark.parametrize("model", ["dispersion", "cauchy", "surface", "mixing", "pade", "scheffe", "scan"])
def test_a_common_error_is_not_averaged_away(model):
    data, plain = example(model), example_fit(model)
    at = {name: column[plain.used] for name, column in plain.inputs.items()}
    added = fit_table(model, data, u_common=3e-4).predict(**at).u ** 2 - plain.predict(**at).u ** 2
    assert np.sqrt(added) == approx(3e-4, rel=0.02)


def test_an_uncertainty_that_the_scatter_does_not_show_counts_as_common():
    fit = fit_table("sun", published_speeds("teg"))
    assert fit.rms < 0.1
    assert fit.predict(T_K=350, p_MPa=20).u == approx(0.65, abs=0.1)


def test_extrapolation_follows_the_shape_of_the_data():
    fit = fit_table("sun", example("sun"), exclude="32-36,39-45")
    found = fit.predict(T_K=[320, 490, 520, 400], p_MPa=[40, 40, 1, 50])
    assert found.extrapolated.tolist() == [False, True, True, True]


def test_gaps_and_rejected_rows_keep_the_row_order():
    data = example("dispersion")
    data.columns["T_K"][3], data.columns["n"][7] = np.nan, 1.5
    accepted = tuple("false" if row == 7 else "true" for row in range(72))
    fit = fit_table("dispersion", replace(data, text_columns={"accepted": accepted}))
    assert (fit.n_points, len(fit.fitted), "row 4" in fit.warnings[0]) == (70, 72, True)
    assert np.isnan(fit.fitted[3]) and fit.residuals[7] > 0.01 and fit.rms < 2e-5


def test_literature_in_air_is_converted_before_it_is_compared():
    data = replace(example("dispersion"), index_reference="vacuum")
    in_air = data.columns["n"] / np.vectorize(air_index)(data.columns["wavelength_nm"])
    literature = Table({**data.columns, "n": in_air}, index_reference="air")
    fit = fit_table("dispersion", data)
    assert compare_literature(fit, literature).details["comparisons"][0]["aad_percent"] < 0.001
    unstated = compare_literature(fit, replace(literature, index_reference=None))
    assert "air or vacuum" in unstated.warnings[-1]
    with pytest.raises(InputError, match="same table"):
        compare_fits([fit, fit_table("dispersion", literature)])


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("spline", {}, "Choose from sun"),
        ("sun", {}, "speed of sound"),
        ("dispersion", {"rule": "oster"}, "option rule is not for this model"),
        ("dispersion", {"method": "fast"}, "one of joint, staged"),
        ("dispersion", {"exclude": "70-80"}, "rows from 1 to 72"),
        ("dispersion", {"exclude": "1-72"}, "nothing to fit"),
        ("cauchy", {"order": 1.5}, "a whole number"),
        ("scheffe", {}, "needs the composition"),
    ],
)
def test_bad_requests_name_their_cause(model, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_table(model, example("dispersion"), **options)


def test_a_wrong_unit_is_refused():
    with pytest.raises(InputError, match=r"wavelength_nm is 0\.4 in row 1"):
        fit_table("cauchy", table(wavelength_nm=[0.4, 0.5, 0.6], n=1.4))


def test_a_forms_text_is_understood():
    typed = {"components": "1,4-dioxane, water", "molar_masses": "88,1; 18", "variant": "a", "u_common": " "}
    parsed = MODELS["pade"].parse(typed)
    assert [parsed[name] for name in typed] == [("1,4-dioxane", "water"), (88.1, 18.0), "A", None]


@pytest.mark.parametrize(
    ("model", "data", "options", "expected"),
    [
        ("sun", "cauchy", {}, ("column_missing", "columns", "w_m_s")),
        ("sun", "sun", {"order_w": 0}, ("bad_option", "order_w", None)),
        ("sun", "sun", {"where": "T_K=1"}, ("no_rows", "where", None)),
        ("cauchy", "surface", {}, ("mixed_rows", "where", "mass_fraction")),
        ("cauchy", "cauchy", {"temperature_K": 400}, ("no_rows", "temperature_K", "T_K")),
        ("mixing", "mixing", {"exclude": 1}, ("option_missing", "pure_indices", None)),
        ("mixing", "mixing", {"molar_masses": [18]}, ("bad_option", "molar_masses", None)),
    ],
)
def test_an_error_has_its_code_option_and_column_and_no_flag(model, data, options, expected):
    with pytest.raises(InputError) as raised:
        fit_table(model, example(data), **options)
    error = raised.value
    assert (error.code, error.option, error.key) == expected and "--" not in str(error)


def test_a_warning_has_its_code_and_rows():
    data = example("sun")
    data["w_m_s"][[3, 20]] = np.nan, 1.01 * data["w_m_s"][20]
    found = [
        (each.code, each.rows)
        for each in fit_table("sun", data, exclude="1-2").warnings
        if hasattr(each, "code")
    ]
    assert found == [("excluded", (0, 1)), ("empty_cell", (3,)), ("outliers", (20,))]
