"""The keys that commands print with --json, and the columns and elements of the files that they export."""

import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import yaml

from tests.release.stored import FIXTURES, KINDS, unpack_killed

_MASSES = "--molar-masses 58.08,92.14"
_LIQUIDS = f"{_MASSES} --pure-indices 1.356,1.494 --pure-densities 785,862"
_TRACE = "trace.npy --sample-interval-s {interval_s}"
_PRINTING = (
    f"calc mixture --fractions 0.6,0.4 --basis mole {_LIQUIDS} --density-kg-m3 825 --d 0.4 --p 2",
    "calc refraction --n 1.36 --molar-mass 58.08 --density-kg-m3 785",
    "calc density --rackett 277,0.258,508.2,0.299 --temperature-K 298",
    "calc flory-huggins --size-ratio 4 --a -0.5 --b-K 500",
    "calc speed --delay-us 12.4 --path-mm 10 --pressure-MPa 5 --temperature-K 300 --slopes -2.3,2.6",
    "calibrate-wavelength sim-refractometer --points 5",
    "composition --liquid libr --n 1.45 --index-reference air --temperature-K 308.15",
    "composition --fit fits/surface.json --n 1.39 --temperature-K 300",
    f"composition --n 1.42 --density-kg-m3 821 {_LIQUIDS}",
    f"echo {_TRACE}",
    f"echo {_TRACE} trace.npy --start-us {{start_us}} --average --near-mm 20 --far-mm 30",
    "echo missing.csv",
    "edge frame.npy",
    "edge frame.npy --method paper",
    "edge missing.png",
    "fit sun fits/sun.csv --order-w0 2 --order-w 2 --order-t 1 --compare teg",
    "fit dispersion fits/dispersion.csv",
    "fit dispersion fits/dispersion.csv --method staged",
    "fit sellmeier fits/sellmeier.csv",
    "fit cauchy fits/cauchy.csv",
    "fit surface fits/surface.csv --terms a00,a01,a02,a10",
    f"fit mixing fits/mixing.csv {_MASSES}",
    f"fit pade fits/pade.csv {_MASSES}",
    "fit scheffe fits/scheffe.csv --order 3",
    "fit scan fits/scan.csv",
    "fit scan fits/scan.csv --pure-indices 1.25,1.38 --pure-slopes -0.0004,-0.0005",
    "fit coexistence fits/coexistence.csv",
    "fit polymer fits/polymer.csv --at 100",
    "inspect fits/dispersion.csv",
    "inspect sound/run/results.csv",
    f"inspect {_TRACE}",
    "lookup water",
    "lookup libr --mass-fraction 0.5",
    "lookup triethylene glycol --temperature-K 300",
    "predict fits/sun.json --at T_K=320 --at p_MPa=10 --derivative p_MPa",
    "predict fits/surface.json --at T_K=300 --at mass_fraction=0.3 --n 1.39 --additive-fraction 0.01",
    "report fits/cauchy.json",
    "reprocess sound/run",
    "resume sound/run --no-report",
    "run sound/plan.toml --rig sound/rig.toml --out new --no-report",
    "simulate sim-sound --tcp --seconds 0",
    *(f"calibration {kind}/run" for kind in KINDS),
    *(f"check {kind}/plan.toml --rig {kind}/rig.toml" for kind in KINDS),
    *(f"doctor {kind}/rig.toml" for kind in KINDS),
    *(f"status {kind}/run" for kind in KINDS),
)
_WRITING = (
    *(f"export {kind}/run --out out.{suffix}" for kind in KINDS for suffix in ("csv", "xlsx", "xml")),
    *(f"export killed-{kind}/run --with-calibration --out out.csv" for kind in KINDS),
    "export refractometer/run --out out.yml",
    "convert fits/mixing.csv --out out.csv",
)
COMMANDS = (*(f"{line} --json" for line in _PRINTING), *_WRITING)


def keys_of(line, cli):
    """Runs a command line in the current folder, which must be empty."""
    _copy_inputs(line)
    with np.load(FIXTURES / "sound/run/raw/000002.npz") as trace:
        np.save("trace.npy", trace["volts"])
        axis = {"interval_s": float(trace["sample_interval_s"]), "start_us": float(trace["start_s"]) * 1e6}
    arguments = line.format(**axis).split()
    outcome = cli(*arguments)
    assert outcome.status == (2 if "missing" in line else 0), f"{line}: {outcome.err}{outcome.out}"
    if arguments[-1] == "--json":
        keys = [key for text in outcome.out.splitlines() for key in _nested_keys(json.loads(text))]
    else:
        keys = _file_keys(Path(arguments[-1]))
    return list(dict.fromkeys(keys))


def _copy_inputs(line):
    for name in ("fits", *KINDS):
        if f" {name}/" in line:
            shutil.copytree(FIXTURES / name, name)
        if f" killed-{name}/" in line:
            unpack_killed(name, Path(f"killed-{name}"))
    if "frame.npy" in line:
        with np.load(FIXTURES / "refractometer/run/raw/000001.npz") as frame:
            np.save("frame.npy", frame["total"])


def _nested_keys(value, where=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{where}.{key}"
            yield from _nested_keys(item, f"{where}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _nested_keys(item, f"{where}[]")


def _file_keys(path):
    if path.suffix == ".csv":
        return next(csv.reader(path.read_text("utf-8-sig").splitlines()))
    if path.suffix == ".xlsx":
        sheets = openpyxl.load_workbook(path)
        return [*sheets.sheetnames, *(cell.value for cell in sheets.worksheets[0][1])]
    if path.suffix == ".yml":
        return _nested_keys(yaml.safe_load(path.read_text("utf-8")))
    return [element.tag.rpartition("}")[2] for element in ElementTree.parse(path).iter()]
