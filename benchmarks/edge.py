"""The shadow-edge engine beside its baselines and the bound: `python -m benchmarks.edge [quick]`.

All frames are made by tests/support/frames.py or by the simulator. The ceiling of a known limit is about
1.25 times the figure of release 0.1.0.
"""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from threadpoolctl import threadpool_limits

from benchmarks._limits import Limit
from benchmarks.edge_baseline import erf_fit, informed_fit
from liquidbench.acquisition.edge import EdgeTracker, _filters, find_crosshair, find_edge, find_field
from tests.support.eyepiece import Instrument, index_per_px, spread_px
from tests.support.frames import RISES, SYMMETRIC, Scene, blemished

WAVELENGTHS_NM = (394, 420, 480, 589.3, 750, 900, 1071)
DIM = {"counts": 60.0}
TARGET_PX = 0.02

Maker = Callable[[np.random.Generator], Scene]


def clean(rng: np.random.Generator, **settings: object) -> Scene:
    return Scene(offset=rng.uniform(-15, 15), **settings)


@dataclass(frozen=True)
class Case:
    name: str
    make: Maker
    ceiling_px: float | None = None

    @property
    def limit(self) -> Limit:
        """The target is 0.02 px for a blemished frame, and twice the Cramér-Rao bound for a clean one."""
        scene = self.make(np.random.default_rng(0))
        return Limit(TARGET_PX if scene.dust else 2 * scene.bound(), self.ceiling_px)


CASES = (
    Case("blemished, erf 6 px", blemished),
    Case("blemished, logistic 6 px", partial(blemished, shape="logistic")),
    Case("blemished, erf 1.5 px", partial(blemished, width=1.5)),
    Case("blemished, erf 6 px, scale, bent", partial(blemished, scale=True, sag=2.0)),
    Case("blemished, erf 6 px, + on edge", partial(blemished, crosshair="+", tilt_deg=0.0)),
    Case("blemished, erf 12 px", partial(blemished, width=12.0)),
    Case("blemished, erf 25 px", partial(blemished, width=25.0), 0.135),
    Case("blemished, erf 25 px, 640 px region", partial(blemished, width=25.0, size=(480, 640)), 0.038),
    Case("blemished, square root 2 px", partial(blemished, shape="sqrt-exp", width=2.0)),
    Case("blemished, square root 6 px", partial(blemished, shape="sqrt-exp"), 0.028),
    Case("clean, erf 6 px", clean),
    Case("clean, erf 6 px, dim", partial(clean, **DIM)),
    Case("clean, logistic 6 px", partial(clean, shape="logistic")),
    Case("clean, logistic 6 px, dim", partial(clean, shape="logistic", **DIM)),
    Case("clean, erf 1.5 px", partial(clean, width=1.5)),
    Case("clean, erf 25 px", partial(clean, width=25.0)),
    Case("clean, square root 6 px", partial(clean, shape="sqrt-exp"), 0.0215),
    Case("clean, square root 6 px, dim", partial(clean, shape="sqrt-exp", **DIM), 0.21),
)
REALISTIC = {"critical angle": Limit(TARGET_PX, 0.107), "steepest point": Limit(TARGET_PX, 0.032)}
BLUR_RMS, BLUR_WORST = Limit(2.0), Limit(2.0)
"""Of n, in 1e-5."""
CROSSHAIR_PX = Limit(0.05)
NO_REFUSAL = Limit(0.0)


def rms(values: Iterable[float]) -> float:
    """Without the NaNs of skipped or refused frames. Refusals are counted separately."""
    return float(np.sqrt(np.nanmean(np.square(list(values)))))


def verdict(holds: bool) -> str:
    return "holds" if holds else "MISSED"


def realistic(trials: int) -> bool:
    """The headline: the kind of edge that a refractometer makes. Plans use its critical angle."""
    errors, us = [], []
    for trial in range(trials):
        rng = np.random.default_rng([106, trial])
        scene = blemished(rng, shape=list(RISES)[trial % len(RISES)])
        frame = scene.render(rng)
        edge, simple = find_edge(frame), find_edge(frame, method="paper")
        found = [(each.position_px, each.critical_px) for each in (edge, simple)]
        found.append(informed_fit(frame, scene))
        errors.append(np.array(found, float) - (scene.position, scene.critical))
        us.append((edge.u_position_px, edge.u_critical_px))
    errors, us = np.array(errors), np.array(us, float)
    refused = float(np.isnan(us[:, 0]).mean())
    print(f"Blemished square-root edges of five forms, 6 px, {trials} frames: px rms; refused {refused:.1%}")
    print(f"{'':16}{'engine':>8}{'in 2u':>7}{'scipy':>8}{'Jakubczyk':>11}")
    held = NO_REFUSAL.passes(refused)
    for index, name in enumerate(("steepest point", "critical angle")):
        engine, simple, informed = (rms(column) for column in errors[..., index].T)
        within = np.mean(np.abs(errors[:, 0, index]) < 2 * us[:, index])
        held &= REALISTIC[name].passes(engine)
        print(
            f"{name:16}{engine:8.4f}{within:7.0%}{informed:8.4f}"
            f"{simple:11.2f}  {REALISTIC[name].verdict(engine)}"
        )
    print("scipy: told the true formula of each frame\n")
    return held


def accuracy(trials: int, baseline_every: int) -> bool:
    """The engine always gets every frame, since the ceilings are too tight for a smaller sample."""
    print(f"Error of the steepest point, px rms ({trials} frames; a third of that for the large region)")
    print(
        f"{'':37}{'engine':>8}{'scipy':>8}{'Jakubczyk':>10}{'bound':>8}{'free':>8}{'in 2u':>7}{'refused':>8}"
    )
    held = True
    for number, case in enumerate(CASES):
        errors, us = [], []
        count = trials if case.make(np.random.default_rng(0)).size == Scene.size else trials // 3
        for trial in range(count):
            rng = np.random.default_rng([number, trial])
            scene = case.make(rng)
            frame = scene.render(rng)
            edge, simple = find_edge(frame), find_edge(frame, method="paper")
            fitted = None if trial % baseline_every else informed_fit(frame, scene)[0]
            found = edge.position_px, fitted, simple.position_px
            errors.append(np.array(found, float) - scene.position)
            us.append(edge.u_position_px or np.nan)
        engine, informed, simple = (rms(column) for column in np.transpose(errors))
        free = scene.bound(("counts", "shadow", "width", *(["rise"] if scene.shape in RISES else [])))
        within, refused = np.mean(np.abs(errors)[:, 0] < 2 * np.array(us)), float(np.isnan(us).mean())
        held &= case.limit.passes(engine) and NO_REFUSAL.passes(refused)
        print(
            f"{case.name:37}{engine:8.4f}{informed:8.4f}{simple:10.2f}{scene.bound():8.4f}{free:8.4f}"
            f"{within:7.0%}{refused:8.0%}  {case.limit.verdict(engine)}",
            flush=True,
        )
    print("scipy: told the true formula. A refused frame fails the benchmark.")
    print("bound: Cramér-Rao, all else known; free: the same with levels, width and rise unknown\n")
    return held


def any_scene(rng: np.random.Generator, shapes: Sequence[str]) -> Scene:
    settings = {
        "shape": str(rng.choice(shapes)),
        "width": float(rng.choice([1.5, 2.5, 4, 6, 10, 16, 25])),
        "counts": float(rng.choice([60, 600, 6000, 40000])),
    }
    if rng.random() < 0.3:
        return clean(rng, **settings)
    return blemished(rng, scale=rng.random() < 0.3, sag=float(rng.choice([0, 0, 2])), **settings)


def coverage(trials: int) -> bool:
    def drawn(shapes: Sequence[str], trial: int) -> float:
        rng = np.random.default_rng([100, trial])
        scene = any_scene(rng, shapes)
        edge = find_edge(scene.render(rng))
        return (edge.position_px - scene.position) / edge.u_position_px if edge.ok else np.nan

    def simulated(trial: int) -> float:
        instrument = Instrument([101, trial])
        offset, spread = instrument.rng.uniform(-60, 60), instrument.rng.uniform(1, 11)
        frame = instrument.frame(offset, spread, light=float(instrument.rng.choice([0.02, 0.2, 0.8])))
        edge = find_edge(frame, dark=instrument.dark)
        return (edge.offset_px(instrument.crosshair_px) - offset) / edge.u_critical_px if edge.ok else np.nan

    print(f"Errors within 2u ({trials} frames each: all widths, dim to bright)")
    print("Targets: 90 to 99 % within 2u, and at most 1 % beyond 5u or refused")
    held = True
    for name, score in {
        "symmetric edges, steepest point": partial(drawn, SYMMETRIC),
        "square-root edges, steepest point": partial(drawn, tuple(RISES)),
        "simulator, critical angle": simulated,
    }.items():
        scores = np.abs([score(trial) for trial in range(trials)])
        accepted = scores[np.isfinite(scores)]
        within = float(np.mean(accepted < 2))
        beyond, refused = int(np.sum(accepted > 5)), trials - accepted.size
        holds = 0.90 <= within <= 0.99 and beyond + refused <= 0.01 * trials
        held &= holds
        print(f"{name:37}{within:7.1%}; beyond 5u: {beyond}; refused: {refused}; {verdict(holds)}")
    print()
    return held


def blur(n_instruments: int) -> bool:
    """Each instrument is calibrated on water at 589.3 nm, as a plan does, and then reads a glycol."""
    liquid = "triethylene glycol"
    errors: dict[str, list[list[float]]] = {"model": [], "steepest": [], "paper": []}
    for number in range(n_instruments):
        instrument = Instrument([102, number])
        roi = find_field(instrument.frame())
        found = []
        for name, wavelength_nm in (("water", 589.3), *((liquid, nm) for nm in WAVELENGTHS_NM)):
            offset = instrument.rng.uniform(-20, 20)
            frame = instrument.frame(offset, spread_px(name, wavelength_nm), frames=8)
            edge, paper = (
                find_edge(frame, roi=roi, dark=instrument.dark, method=m) for m in ("model", "paper")
            )
            readings = (edge, replace(edge, critical_px=edge.position_px), paper)
            found.append([reading.offset_px(instrument.crosshair_px) - offset for reading in readings])
        in_index = (np.array(found[1:]) - found[0]).T * [index_per_px(liquid, nm) for nm in WAVELENGTHS_NM]
        for rows, row in zip(errors.values(), in_index, strict=True):
            rows.append(row)
    print(
        f"Error in n after calibration at 589.3 nm, in 1e-5, rms over {n_instruments} simulated instruments"
    )
    print(f"{'nm':37}" + "".join(f"{nm:7.0f}" for nm in WAVELENGTHS_NM) + "  worst")
    labels = ("engine: critical angle", "engine: steepest point", "Jakubczyk et al.")
    for label, rows in zip(labels, errors.values(), strict=True):
        table = 1e5 * np.array(rows)
        print(
            f"{label:37}"
            + "".join(f"{rms(column):7.2f}" for column in table.T)
            + f"{np.abs(table).max():7.2f}"
        )
    critical = 1e5 * np.array(errors["model"])
    largest_rms, worst = max(rms(column) for column in critical.T), float(np.abs(critical).max())
    print(f"Critical angle, largest rms {largest_rms:.2f}: {BLUR_RMS.verdict(largest_rms)}")
    print(f"Critical angle, worst single reading {worst:.2f}: {BLUR_WORST.verdict(worst)}\n")
    return BLUR_RMS.passes(largest_rms) and BLUR_WORST.passes(worst)


def cpu_ms(work: Callable[[np.ndarray], object], frames: Sequence[np.ndarray]) -> float:
    started = time.process_time()
    for frame in frames:
        work(frame)
    return (time.process_time() - started) * 1e3 / len(frames)


def speed(rounds: int) -> bool:
    rng = np.random.default_rng(103)
    instrument = Instrument(104)
    live = [instrument.frame(0.3 * step) for step in range(20)]
    tracker = EdgeTracker(dark=instrument.dark)
    tracker.update(live[0])
    # In turns, so that a busy machine slows all alike.
    times = []
    for _ in range(rounds):
        scene = blemished(rng)
        frame = scene.render(rng)
        found = find_edge(frame)
        times.append(
            (
                cpu_ms(find_edge, [frame] * 5),
                cpu_ms(partial(erf_fit, found=found), [frame]),
                cpu_ms(partial(erf_fit, found=found, robust=False), [frame]),
                cpu_ms(partial(informed_fit, scene=scene), [frame]),
                cpu_ms(tracker.update, live),
            )
        )
    ours, robust, plain, informed, tracking = np.median(times, axis=0)
    share = 20 * tracking / 1000
    fast, light = robust >= 10 * ours, share < 0.25
    print(f"CPU time on one thread, median of {rounds}")
    for name, ms, remark in (
        ("find_edge, blemished 233 px frame", ours, ""),
        (
            "scipy, error function, robust",
            robust,
            f"{robust / ours:.0f} times that; target 10: {verdict(fast)}",
        ),
        ("scipy, five parameters, not robust", plain, f"{plain / ours:.0f} times that"),
        ("scipy, told the true formula", informed, f"{informed / ours:.0f} times that"),
        (
            "tracking the simulated camera",
            tracking,
            f"{share:.0%} of a core at 20 frames/s: {verdict(light)}",
        ),
    ):
        print(f"{name:37}{ms:7.1f} ms  {remark}")
    print()
    return fast and light


def filters() -> None:
    """Why the engine has filters of its own."""
    rows = np.random.default_rng(107).normal(size=(12, 233))
    pairs = {
        "median": (_filters.median, np.median),
        "column medians": (lambda _: _filters.column_medians(rows), lambda _: np.median(rows, axis=0)),
        "column quantiles": (lambda _: _filters.column_light(rows), lambda _: np.quantile(rows, 0.7, axis=0)),
        "Gaussian filter": (partial(_filters.smoothed, sd=3.0), partial(gaussian_filter1d, sigma=3.0)),
    }
    print("\nCPU time of numpy or scipy over that of the engine's own filter, on rows of 233 values")
    for name, pair in pairs.items():
        own, library = (cpu_ms(work, [rows[0]] * 3000) for work in pair)
        print(f"{name:37}{library / own:7.1f}")


def crosshair(trials: int) -> bool:
    misses = []
    for trial in range(trials):
        instrument = Instrument([105, trial])
        centre = find_crosshair(
            instrument.frame(instrument.rng.uniform(-3, 3), frames=4), dark=instrument.dark
        )
        misses.append(np.hypot(*np.subtract(centre or (np.nan, np.nan), instrument.crosshair_px)))
    error, unseen = rms(misses), int(np.isnan(misses).sum())
    print(f"Crosshair centre under the edge, {trials} simulated instruments, {unseen} not found")
    print(f"{error:.3f} px rms: {CROSSHAIR_PX.verdict(error)}")
    return CROSSHAIR_PX.passes(error) and not unseen


def main(quick: bool = False) -> bool:
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        held = [
            realistic(30 if quick else 100),
            accuracy(90, baseline_every=10 if quick else 1),
            coverage(150 if quick else 500),
            blur(4 if quick else 20),
            speed(5 if quick else 15),
            crosshair(10 if quick else 40),
        ]
        filters()
    return all(held)


if __name__ == "__main__":
    sys.exit(0 if main("quick" in sys.argv) else 1)
