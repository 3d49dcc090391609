import re

import numpy as np
import pytest
from pytest import approx

from liquidbench.analysis import MODELS
from liquidbench.analysis.files import write_table
from tests.support.liquid_tables import (
    PAPERS,
    TEG as GLYCOL,
    dispersion_table,
    example,
    example_fit,
    glycol_index,
    libr_table,
)
from tests.support.runs import short_sound_plan, simulate

TEG = PAPERS / "sound_triethylene_glycol.csv"


@pytest.mark.parametrize("name", MODELS)
def test_every_option_of_a_model_has_a_flag(cli, name):
    flags = re.findall(r"^  --([\w-]+)", cli("fit", name, "--help").out, re.MULTILINE)
    options = [option.name.replace("_", "-") for option in MODELS[name].options]
    assert flags[: len(options) + 1] == [*options, "json"]


def test_the_json_contract(cli):
    (record,) = cli("fit", "sun", TEG, "--json", "--order-t", 2).records
    observed = np.loadtxt(TEG, delimiter=",", skiprows=1)[:, 2]
    deviations = 100 * np.abs(1 - np.array(record["fitted"]) / observed)
    assert (record["model"], record["n_points"], np.shape(record["covariance"])) == ("sun", 45, (14, 14))
    assert (record["aad_percent"], record["max_deviation_percent"]) == approx(
        (deviations.mean(), deviations.max())
    )
    assert len(cli("fit", "sun", TEG, "--json", "--order-t", 0).records[0]["parameters"]) == 8


def test_one_bad_file_does_not_lose_the_others(cli, tmp_path):
    outcome = cli("fit", "sun", tmp_path / "absent.csv", TEG, tmp_path, "--json")
    assert (outcome.status, [record["file"] for record in outcome.records]) == (2, [str(TEG)])
    assert "absent.csv" in outcome.err


def test_outputs_comparison_and_prediction(cli, tmp_path):
    saved, plot, page = tmp_path / "fit.json", tmp_path / "w.svg", tmp_path / "w.html"
    water = PAPERS / "sound_water.csv"
    outputs = "--save", saved, "--plot", plot, "--report", page
    outcome = cli("fit", "sun", water, "--compare", "iapws", "--lot", "B-17", *outputs)
    assert "<dt>Lot</dt><dd>B-17</dd>" in page.read_text(encoding="utf-8")
    assert outcome.status == 0 and "worst -0.225 %" in outcome.out
    assert "<svg" in plot.read_text(encoding="utf-8") and "IAPWS-95" in page.read_text(encoding="utf-8")
    inside, outside = cli(
        "predict", saved, "--at", "T_K=350,550", "--at", "p_MPa=10", "--derivative", "p_MPa", "--json"
    ).records
    assert (inside["w_m_s"], inside["dw_m_s_dp_MPa"]) == approx((1574.3, 1.92), abs=0.2)
    assert (inside["extrapolated"], outside["extrapolated"]) == (False, True)
    assert "needs a value for p_MPa" in cli("predict", saved, "--at", "T_K=350").err


def test_an_output_never_replaces_the_input(cli, tmp_path):
    path = tmp_path / "w.csv"
    path.write_bytes(TEG.read_bytes())
    assert cli("fit", "sun", path, "--save", path).status == 2
    assert path.read_bytes() == TEG.read_bytes()


@pytest.mark.parametrize(
    ("model", "name", "aad"),
    [
        ("cauchy", "dispersion/ethylene-glycol_Sani_n.csv", 0.03),
        ("dispersion", "dispersion/toluene_Moutzouris.yml", 0.002),
        ("surface", "mixtures/sucrose_ICUMSA1974.csv", 0.001),
        ("mixing", "mixtures/acetone_hexane_water.csv", 0.04),
        ("pade", "mixtures/acetone_hexane.csv", 0.005),
        ("scheffe", "mixtures/ethylbenzene_propylbenzene_octane.csv", 0.02),
        ("coexistence", "mixtures/coexistence_perfluorohexane_hexane.csv", 0.02),
    ],
)
def test_other_peoples_files_need_no_option(cli, shared_data, model, name, aad):
    outcome = cli("fit", model, shared_data / "outside" / name, "--json")
    assert outcome.status == 0 and outcome.records[0]["aad_percent"] < aad


@pytest.mark.parametrize("model", sorted(set(MODELS) - {"scan"}))
def test_a_made_up_file_needs_no_option(cli, tmp_path, model):
    (path,) = write_table(example(model), tmp_path / "data.csv")
    (record,) = cli("fit", model, path, "--json").records
    assert record["aad_percent"] == approx(example_fit(model).aad_percent, rel=1e-3)


def test_messages_name_flags(cli, tmp_path):
    (path,) = write_table(example("surface"), tmp_path / "data.csv")
    assert "Choose rows with --where mass_fraction=0," in cli("fit", "cauchy", path).err
    assert "with --column HEADING=w_m_s:UNIT" in cli("fit", "sun", path).err
    chosen = (
        "fit",
        "cauchy",
        path,
        "--where",
        "mass_fraction=0",
        "--where",
        "wavelength_nm=400..",
        "--order=1",
    )
    outcome = cli(*chosen)
    assert "Choose with --temperature-K." in outcome.out and "all rows with --u-common." in outcome.out
    assert "Choose with --temperature-K." in cli(*chosen, "--json").err
    assert "Use --refractions" in cli("composition", "--n", 1.4, "--pure-indices", "1.3,1.5").err
    assert (
        "with --index-reference." in cli("composition", "--liquid=libr", "--n=1.4", "--temperature-C=25").out
    )


def test_the_labs_series_files_are_fitted_together_and_averaged(cli, tmp_path):
    rng, paths = np.random.default_rng(0), []
    for kelvin, offset in ((283.15, 0), (283.15, 0), (283.15, 2e-3), (303.15, 0)):
        at, nm, n = dispersion_table(rng, 2e-5, temperatures=[kelvin]).columns.values()
        paths.append(tmp_path / f"series{len(paths)}.txt")
        np.savetxt(paths[-1], np.transpose([nm, n, nm, n + offset, at - 273.15]))
    (record,) = cli(
        "fit", "dispersion", *paths, "--together", "--where", "wavelength_nm=400..", "--json"
    ).records
    truth = glycol_index(GLYCOL, record["inputs"]["wavelength_nm"], np.array(record["inputs"]["T_K"]))
    assert record["n_points"] == 33 and np.array(record["fitted"]) == approx(truth, abs=1e-4)
    outcome = cli("convert", *paths, "--average")
    nm, at, n, count = np.loadtxt(outcome.out.splitlines(), delimiter=",", skiprows=1, usecols=range(4)).T
    assert n == approx(glycol_index(GLYCOL, nm, at), abs=1e-4)
    assert count.tolist() == [2, 1] * 12 and "series 3 at 283." in outcome.err


def test_lookup(cli):
    (water,) = cli("lookup", "water", "--temperature-C", 20, "--wavelength-nm", 589.26, "--json").records
    assert (water["n"], water["index_reference"]) == (approx(1.333350, abs=6e-7), "vacuum")
    text = cli("lookup", "diethylene", "glycol").out
    assert all(word in text for word in ("Jakubczyk", "394 to 1071 nm", "vacuum", "Never use"))
    assert cli("lookup", "water", "--temperature-K", 20).status == 2


def test_composition_of_libr_converts_between_air_and_vacuum(cli):
    common = ("composition", "--liquid", "libr", "--temperature-K", 308.15, "--json")
    for n, reference in ((1.454793, "air"), (1.454793 * 1.0002724, "vacuum")):
        (record,) = cli(*common, "--n", n, "--index-reference", reference).records
        assert record["solutions"][0]["value"] == approx(0.55, abs=5e-6)
    outcome = cli(*common, "--n", 1.6)
    assert (outcome.status, outcome.out, "above the curve" in outcome.err) == (1, "", True)


def test_composition_from_a_saved_fit_and_of_an_ideal_binary(cli, tmp_path):
    data, path, saved = (
        libr_table(np.random.default_rng(0), 1e-6),
        tmp_path / "salt.csv",
        tmp_path / "salt.json",
    )
    np.savetxt(
        path,
        np.transpose(list(data.columns.values())),
        delimiter=",",
        header=",".join(data.columns),
        comments="",
    )
    assert cli("fit", "surface", path, "--save", saved).status == 0
    assert (
        "mass_fraction = 0.550"
        in cli("composition", "--fit", saved, "--n", 1.454793, "--u-n", 1e-4, "--temperature-C", 35).out
    )
    state = ("--at", "mass_fraction=0.55", "--at", "T_K=308.15")
    (record,) = cli(
        "predict", saved, *state, "--n", 1.455018, "--additive-fraction", 150e-6, "--json"
    ).records
    assert record["additive_contrast"] == approx(1.5, abs=0.02)
    liquids = ("--molar-masses", "50,50", "--pure-densities", "1000,500")
    (record,) = cli("composition", "--density-kg-m3", 800, *liquids, "--json").records
    assert record["solutions"][0]["value"] == approx(0.75)
    assert cli("composition", "--n", 1.4).status == 2


def test_runs_of_different_samples_are_fitted_together_with_a_warning(cli, tmp_path):
    samples = ({"name": name, "simulate_as": "triethylene glycol"} for name in ("old bottle", "new bottle"))
    runs = [simulate(short_sound_plan(sample=each), tmp_path / each["name"]).folder for each in samples]
    (record,) = cli("fit", "sun", *runs, "--together", "--json").records
    assert "The merged runs name different samples: old bottle, new bottle." in record["warnings"]
