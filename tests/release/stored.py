"""Files that release 0.1.0 stored, and what a Liquidbench reads in them. Only released names are used."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np

from liquidbench.acquisition import Run
from liquidbench.acquisition.steps import expand
from liquidbench.config import load_plan, load_rig

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "format-1"
KINDS = ("refractometer", "sound")


def unpack_killed(kind, folder, fixtures=FIXTURES):
    """They are kept in archives, because opening a run in place would merge its -wal file."""
    shutil.unpack_archive(fixtures / "killed" / f"{kind}.zip", folder)
    return folder / "run"


def read_run(folder):
    with Run(folder) as run:
        points, telemetry = run.points(calibration=True), list(run.telemetry())
        files = {name for point in points for name in (point.evidence, point.readings.get("dark")) if name}
        found = {
            "status": asdict(run.status()),
            "plan": run.plan.model_dump(mode="json"),
            "rig": run.rig.model_dump(mode="json"),
            "calibrations": run.calibrations().model_dump(mode="json"),
            "steps done": sorted(run.steps_done()),
            "events": run.events(),
            "telemetry": {"rows": len(telemetry), "last": asdict(telemetry[-1])},
            **{f"meta {key}": run.meta(key) for key in ("software", "instruments", "seed")},
            **{f"point {point.id}": asdict(point) for point in points},
            **{name: {key: _summary(array) for key, array in run.arrays(name).items()} for name in files},
        }
    return json.loads(json.dumps(found))


def _summary(array):
    return {"shape": array.shape, "sum": float(np.sum(array, dtype=float))}


def read_example(path):
    if path.stem.startswith(("sim-", "real-")):
        return {"rig": load_rig(path).model_dump(mode="json")}
    plan = load_plan(path)
    steps = expand(plan, load_rig(path.with_name(f"sim-{plan.kind}.toml")))
    return {"plan": plan.model_dump(mode="json"), "step keys": [step.key for step in steps]}


def predictions(fit, inputs):
    found = fit.predict(**inputs)
    return {
        name: [None if np.isnan(number) else number for number in np.ravel(getattr(found, name)).tolist()]
        for name in ("value", "u", "extrapolated")
    }


def differences(then, now, where="", rel=1e-12):
    """Each value of `then` that `now` lacks or has otherwise. `now` may have more keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from differences(value, now[key], f"{where}/{key}", rel)
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for place, (old, new) in enumerate(zip(then, now, strict=True)):
            yield from differences(old, new, f"{where}/{place}", rel)
    elif then != now and not (
        isinstance(then, float) and isinstance(now, float) and abs(now - then) <= rel * abs(then)
    ):
        yield f"{where} was {then!r} and is {now!r}"
