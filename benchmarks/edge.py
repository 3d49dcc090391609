"""The shadow-edge engine beside its baselines and the bound: `python -m benchmarks.edge [quick]`.

All frames are made by tests/support/frames.py or by the simulator.
"""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.edge_baseline import scipy_position
from liquidbench.acquisition.edge import EdgeTracker, find_crosshair, find_edge, find_field
from tests.support.eyepiece import Instrument, index_per_px, spread_px
from tests.support.frames import RISES, SYMMETRIC, Scene, blemished

WAVELENGTHS_NM = (394, 420, 480, 589.3, 750, 900, 1071)
DIM = {"counts": 60.0}

Maker = Callable[[np.random.Generator], Scene]


def clean(rng: np.random.Generator, **settings: object) -> Scene:
    return Scene(offset=rng.uniform(-15, 15), **settings)


@dataclass(frozen=True)
class Case:
    name: str
    make: Maker
    most_px: float | None = None
    most_bounds: float | None = None
    known_limit: bool = False
    """Its miss is printed and documented. The exit status is kept for new ones."""


CASES = (
    Case("blemished, erf 6 px", blemished, most_px=0.02),
    Case("blemished, logistic 6 px", partial(blemished, shape="logistic"), most_px=0.02),
    Case("blemished, erf 1.5 px", partial(blemished, width=1.5), most_px=0.02),
    Case("blemished, erf 6 px, scale, bent", partial(blemished, scale=True, sag=2.0), most_px=0.02),
    Case("blemished, erf 6 px, + on edge", partial(blemished, crosshair="+", tilt_deg=0.0), most_px=0.02),
    Case("blemished, erf 12 px", partial(blemished, width=12.0), most_px=0.02),
    Case("blemished, erf 25 px", partial(blemished, width=25.0), most_px=0.02, known_limit=True),
    Case(
        "blemished, erf 25 px, 640 px region",
        partial(blemished, width=25.0, size=(480, 640)),
        most_px=0.02,
        known_limit=True,
    ),
    Case("blemished, square root 2 px", partial(blemished, shape="sqrt-exp", width=2.0), most_px=0.02),
    Case("blemished, square root 6 px", partial(blemished, shape="sqrt-exp"), most_px=0.02, known_limit=True),
    Case("clean, erf 6 px", clean, most_bounds=2),
    Case("clean, erf 6 px, dim", partial(clean, **DIM), most_bounds=2),
    Case("clean, logistic 6 px", partial(clean, shape="logistic"), most_bounds=2),
    Case("clean, logistic 6 px, dim", partial(clean, shape="logistic", **DIM), most_bounds=2),
    Case("clean, erf 1.5 px", partial(clean, width=1.5), most_bounds=2),
    Case("clean, erf 25 px", partial(clean, width=25.0), most_bounds=2),
    Case("clean, square root 6 px", partial(clean, shape="sqrt-exp"), most_bounds=2, known_limit=True),
    Case(
        "clean, square root 6 px, dim",
        partial(clean, shape="sqrt-exp", **DIM),
        most_bounds=2,
        known_limit=True,
    ),
)


def rms(values: Iterable[float]) -> float:
    return float(np.sqrt(np.mean(np.square(list(values)))))


def verdict(holds: bool) -> str:
    return "holds" if holds else "MISSED"


def accuracy(trials: int) -> bool:
    print(
        f"Error of the steepest point, px rms ({trials} frames; the baselines get the first {trials // 10})"
    )
    print(f"{'':37}{'model':>8}{'paper':>8}{'scipy':>8}{'bound':>8}{'free':>8}{'in 2u':>7}  target")
    held = True
    for number, case in enumerate(CASES):
        errors, us, papers, scipys = [], [], [], []
        count = trials if case.make(np.random.default_rng(0)).size == Scene.size else trials // 3
        for trial in range(count):
            rng = np.random.default_rng([number, trial])
            scene = case.make(rng)
            frame = scene.render(rng)
            edge = find_edge(frame)
            errors.append(edge.position_px - scene.position if edge.ok else np.nan)
            us.append(edge.u_position_px or np.nan)
            if edge.ok and trial < count // 10:
                papers.append(find_edge(frame, method="paper").position_px - scene.position)
                scipys.append(scipy_position(frame, edge) - scene.position)
        bound = scene.bound()
        free = scene.bound(("counts", "shadow", "width", *["rise"] * (scene.shape in RISES)))
        limit = case.most_px or (case.most_bounds or np.inf) * bound
        holds = rms(errors) <= limit
        held &= holds or case.known_limit
        target = f"{limit:.4f} {verdict(holds)}" + " (a known limit)" * (case.known_limit and not holds)
        print(
            f"{case.name:37}{rms(errors):8.4f}{rms(papers):8.2f}{rms(scipys):8.3f}{bound:8.4f}{free:8.4f}"
            f"{np.mean(np.abs(errors) < 2 * np.array(us)):7.0%}  {target}"
        )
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

    print(f"Errors within 2u ({trials} frames each: all widths, dim to bright; target 90 to 99 %)")
    held = True
    for name, score in {
        "symmetric edges, steepest point": partial(drawn, SYMMETRIC),
        "square-root edges, steepest point": partial(drawn, tuple(RISES)),
        "simulator, critical angle": simulated,
    }.items():
        scores = np.abs([score(trial) for trial in range(trials)])
        accepted = scores[np.isfinite(scores)]
        within = float(np.mean(accepted < 2))
        held &= 0.90 <= within <= 0.99
        print(
            f"{name:37}{within:7.1%} {verdict(0.90 <= within <= 0.99)}; beyond 5u: {np.sum(accepted > 5)}; "
            f"refused: {trials - accepted.size}"
        )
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
    labels = ("model: critical angle", "model: steepest point", "paper")
    for label, rows in zip(labels, errors.values(), strict=True):
        table = 1e5 * np.array(rows)
        print(
            f"{label:37}"
            + "".join(f"{rms(column):7.2f}" for column in table.T)
            + f"{np.abs(table).max():7.2f}"
        )
    holds = max(rms(column) for column in np.transpose(errors["model"])) < 2e-5
    print(f"worst: the worst single reading. Target for the critical angle, under 2 rms: {verdict(holds)}\n")
    return holds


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
        frame = blemished(rng).render(rng)
        found = find_edge(frame)
        times.append(
            (
                cpu_ms(find_edge, [frame] * 5),
                cpu_ms(partial(scipy_position, found=found), [frame]),
                cpu_ms(partial(scipy_position, found=found, robust=False), [frame]),
                cpu_ms(tracker.update, live),
            )
        )
    ours, robust, plain, tracking = np.median(times, axis=0)
    share = 20 * tracking / 1000
    fast, light = robust >= 10 * ours, share < 0.25
    print(f"CPU time on one thread, median of {rounds}")
    for name, ms, remark in (
        ("find_edge, blemished 233 px frame", ours, ""),
        ("scipy, robust", robust, f"{robust / ours:.0f} times that; target 10: {verdict(fast)}"),
        ("scipy, five parameters, not robust", plain, f"{plain / ours:.0f} times that"),
        (
            "tracking the simulated camera",
            tracking,
            f"{share:.0%} of a core at 20 frames/s: {verdict(light)}",
        ),
    ):
        print(f"{name:37}{ms:7.1f} ms  {remark}")
    print()
    return fast and light


def crosshair(trials: int) -> None:
    misses = []
    for trial in range(trials):
        instrument = Instrument([105, trial])
        centre = find_crosshair(
            instrument.frame(instrument.rng.uniform(-3, 3), frames=4), dark=instrument.dark
        )
        misses.append(np.hypot(*np.subtract(centre or (np.nan, np.nan), instrument.crosshair_px)))
    print(f"Crosshair centre under the edge, {trials} simulated instruments: {rms(misses):.3f} px rms")


def main(quick: bool = False) -> bool:
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        held = [
            accuracy(30 if quick else 90),
            coverage(150 if quick else 500),
            blur(4 if quick else 20),
            speed(5 if quick else 15),
        ]
        crosshair(10 if quick else 40)
    return all(held)


if __name__ == "__main__":
    sys.exit(0 if main("quick" in sys.argv) else 1)
