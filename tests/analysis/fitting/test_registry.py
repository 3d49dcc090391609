"""A new model needs no edit to the source. test_model_panel.py has the window's part."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from liquidbench import analysis
from liquidbench.analysis import (
    MODELS,
    FitError,
    InputError,
    Option,
    Table,
    fit_table,
    load_fit,
    register_model,
)
from liquidbench.analysis.files import write_table
from tests.support import toy_model
from tests.support.liquid_tables import first_rows
from tests.support.toy_model import densities, true_density

RELEASED = "sun dispersion sellmeier cauchy surface mixing pade scheffe scan coexistence polymer"


@pytest.fixture
def register(request):
    return lambda **changes: request.addfinalizer(register_model(replace(toy_model.MODEL, **changes)))


@pytest.fixture
def path(tmp_path):
    return write_table(densities(), tmp_path / "density.csv")[0]


def test_the_models_keep_their_order_and_a_registered_one_can_be_removed():
    remove = register_model(toy_model.MODEL)
    assert (list(MODELS)[:11], list(MODELS)[-1]) == (RELEASED.split(), "expansion")
    assert MODELS["expansion"].responses == ("rho_kg_m3",)
    assert [MODELS["expansion"].takes(name) for name in ("reference_K", "where", "order")] == [
        True,
        True,
        False,
    ]
    remove()
    assert "expansion" not in MODELS


def test_the_toy_fits_saves_loads_and_predicts(register, tmp_path):
    register()
    fit = fit_table("expansion", densities(), reference_K="300", exclude="1")
    assert (fit.n_points, fit.parameters["rho0"]) == (12, approx(true_density(300), abs=0.02))
    assert fit.parameters["alpha"] == approx(7e-4, abs=3 * fit.u_parameters["alpha"])
    fit.save(tmp_path / "fit.json")
    found = load_fit(tmp_path / "fit.json").predict(T_K=[310, 400])
    assert found.value[0] == approx(true_density(310), abs=3 * found.u[0])
    assert found.extrapolated.tolist() == [False, True]


def test_fit_curve_agrees_with_a_linear_fit_of_the_logarithm(register):
    register()
    data = densities()
    weights = data["rho_kg_m3"]
    (slope, offset), covariance = np.polyfit(data["T_K"] - 293.15, np.log(weights), 1, w=weights, cov=True)
    fit = fit_table("expansion", data)
    assert fit.parameters == approx({"rho0": np.exp(offset), "alpha": -slope}, rel=1e-7)
    assert fit.u_parameters["alpha"] == approx(covariance[0, 0] ** 0.5, rel=1e-3)


def test_fit_curve_refuses_what_would_give_a_wrong_number(register):
    register(curve=lambda parameters, *others: np.abs(toy_model.curve(parameters, *others)))
    with pytest.raises(FitError, match="complex parameters"):
        fit_table("expansion", densities())
    with pytest.raises(InputError, match="Too few points"):
        fit_table("expansion", first_rows(densities(), 1))
    with pytest.raises(InputError, match="x1 runs"):
        fit_table("expansion", Table({**densities().columns, "x1": np.linspace(0, 1, 13)}))


def test_the_command_has_the_toys_flag_help_and_report(register, cli, path):
    register()
    saved, page = path.with_suffix(".json"), path.with_suffix(".html")
    assert "expansion: The temperature of rho0." in " ".join(cli("fit", "--help").out.split())
    own = cli("fit", "expansion", "--help").out
    assert "--reference-K" in own and "--exclude" in own and "--order" not in own
    (record,) = cli(
        "fit", "expansion", path, "--reference-K", 300, "--json", "--save", saved, "--report", page
    ).records
    assert record["parameters"]["rho0"] == approx(true_density(300), abs=0.02)
    (predicted,) = cli("predict", saved, "--at", "T_K=310", "--json").records
    assert predicted["rho_kg_m3"] == approx(true_density(310), abs=0.02)
    html = page.read_text(encoding="utf-8")
    assert "constant expansivity" in html and "alpha" in html and "Refractive index" not in html
    outcome = cli("fit", "expansion", path, "--order", 2)
    assert outcome.status == 2 and "--order is not for this model, which has reference_K" in outcome.err


def test_a_flag_may_have_the_name_of_another_one(register, cli, path):
    given = {}

    def function(table, **options):
        given.update(options)
        return toy_model.fit_expansion(table)

    register(
        function=function,
        options=(
            Option("weighted", "float", ""),
            Option("unit", "text", ""),
            Option("smooth", "bool", "", True),
        ),
    )
    assert cli("fit", "expansion", path, "--weighted", 0.5, "--model-unit", "a", "--no-smooth").status == 0
    assert given == {"weighted": 0.5, "unit": "a", "smooth": False}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"name": "sun"}, "already a model"),
        ({"name": "../a b"}, "one word"),
        ({"curve": None}, "needs a curve"),
        ({"options": (Option("where", "int", ""),)}, "'where': that name is taken"),
    ],
)
def test_a_wrong_record_is_refused(register, changes, cause):
    with pytest.raises(InputError, match=cause):
        register(**changes)
    assert "expansion" not in MODELS


def test_a_saved_fit_names_the_model_that_is_missing(tmp_path):
    remove = register_model(toy_model.MODEL)
    fit_table("expansion", densities()).save(tmp_path / "fit.json")
    remove()
    with pytest.raises(InputError, match="unknown model 'expansion'"):
        load_fit(tmp_path / "fit.json")


def test_a_new_file_and_an_entry_point_are_found_and_a_broken_one_is_named(tmp_path, path):
    source = Path(toy_model.__file__).read_text(encoding="utf-8")
    for folder in ("models", "plugin-1.dist-info"):
        (tmp_path / folder).mkdir()
    (tmp_path / "models/new.py").write_text(source.replace('"expansion"', '"new"'), encoding="utf-8")
    (tmp_path / "plugin.py").write_text(source, encoding="utf-8")
    (tmp_path / "plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    (tmp_path / "plugin-1.dist-info/entry_points.txt").write_text(
        "[liquidbench.models]\nbroken = absent:MODEL\nexpansion = plugin:MODEL\n"
    )
    code = (
        "import sys, liquidbench.analysis.models as m; m.__path__.append('models'); print(*m.MODELS)\n"
        "print(*{'matplotlib', 'chemicals', 'pandas', 'scipy.linalg', 'scipy.special'} & set(sys.modules))\n"
        "from liquidbench.cli.app import main; main(['fit', 'expansion', 'density.csv', '--reference-K=300'])"
    )
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    names, heavy_imports, *_ = done.stdout.splitlines()
    assert (set(names.split()), heavy_imports) == ({*MODELS, "new", "expansion"}, ""), done.stderr
    assert "300.0 K" in done.stdout and "broken (absent:MODEL) cannot be loaded" in done.stderr


def test_every_public_name_exists_and_every_function_says_what_it_does():
    named = {name: getattr(analysis, name) for name in analysis.__all__}
    assert [name for name, value in named.items() if not value.__doc__] == []
    for model in MODELS.values():
        described = model.function.__doc__.partition("Parameters\n")[2]
        assert [option.name for option in model.options[:-3] if option.name not in described] == []


def test_fit_curve_handles_tiny_parameters_and_a_copied_record_uses_its_own_curve(register):
    def curve(parameters, constants, inputs):
        return parameters["rho0"] * np.exp(-parameters["c"] * inputs["T_K"] ** 3)

    def function(table):
        return analysis.fit_curve("cubic", table, "", {"rho0": 1000, "c": 0})

    register()
    register(
        **vars(MODELS["expansion"]) | {"name": "cubic", "curve": curve, "function": function, "options": ()}
    )
    data = {"T_K": densities()["T_K"]}
    fit = fit_table("cubic", Table(data | {"rho_kg_m3": curve({"rho0": 1200, "c": 3e-9}, {}, data)}))
    assert (fit.form, fit.parameters) == ("cubic", approx({"rho0": 1200, "c": 3e-9}, rel=1e-8, abs=0))
