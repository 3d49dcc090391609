"""The echo engine against its targets, on generated traces, beside two baselines and the Cramér-Rao bound.

Run from the repository's root: python -m benchmarks.echo [quick]
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from liquidbench.acquisition.echo import EchoTracker, find_delay
from liquidbench.analysis.trace import Trace
from tests.support.echo_trials import CELL, SimulatedScene, Tally, at_speeds, tally, true_gates
from tests.support.traces import ENVELOPES, Scene, random_scene

# From well ahead of the near echo to beyond its second round trip.
RECORD = {"start_s": 12e-6, "end_s": 60e-6}
GENERATORS = {
    "simulator": [SimulatedScene(**RECORD)],
    "formulas": [Scene(envelope=envelope, **RECORD) for envelope in ENVELOPES],
}
HARD_CASES = {
    "30 Hann cycles, 5 samples each, 20 dB": Scene(envelope="hann", cycles=30, rate_Hz=40e6, snr_dB=20),
    "1 rectangular cycle, 12.5 samples, 40 dB": Scene(
        envelope="rectangular", cycles=1, rate_Hz=100e6, absorption=0
    ),
    "the same at 60 dB": Scene(envelope="rectangular", cycles=1, rate_Hz=100e6, absorption=0, snr_dB=60),
    "10 rectangular cycles, 8 bits, noise 0.05 step": Scene(
        envelope="rectangular", snr_dB=53, full_scale=3, bits=8, offset=0.017, **RECORD
    ),
}


def _summit(values: np.ndarray) -> float:
    """The highest sample, refined by a parabola."""
    top = 1 + int(values[1:-1].argmax())
    before, at, after = values[top - 1 : top + 2]
    return top + 0.5 * (before - after) / (before - 2 * at + after)


def _baselines(scene: Any, trace: Trace) -> dict[str, float]:
    """Delays by the usual means. They are given the true gates, which the engine has to find."""
    gates = true_gates(scene)
    near, far = (trace.values[gate] for gate in gates)
    lags = {
        "highest crests": _summit(far) - _summit(near),
        "correlate": _summit(signal.correlate(far, near)) - (near.size - 1),
    }
    return {name: (gates[1].start - gates[0].start + lag) / scene.rate_Hz for name, lag in lags.items()}


def _compare(scenes: Iterable[Any], rng: np.random.Generator, methods: tuple[str, ...]) -> dict[str, Tally]:
    results = {name: Tally() for name in (*methods, "highest crests", "correlate")}
    for scene in scenes:
        trace = scene.trace(rng)
        for method in methods:
            results[method].add_echo(scene, find_delay(trace, **CELL, method=method))
        for name, delay_s in _baselines(scene, trace).items():
            results[name].add(scene, delay_s)
    return results


def _spread(scenes: list[Any], snr_dB: float, count: int, rng: np.random.Generator) -> Iterable[Any]:
    return chain(*(at_speeds(scene.but(snr_dB=snr_dB), count // len(scenes), rng, 25) for scene in scenes))


def _holds(result: Tally) -> bool:
    honest = 0.90 <= result.coverage <= 0.99 and result.slips < 1e-3 * result.codes.total()
    return honest and result.accepted >= 0.99 and result.rms_over_bound <= 1.15


def _summary(result: Tally) -> str:
    return (
        f"accepted {result.accepted:6.1%}, wrong cycle {result.slips}, "
        f"rms/bound {result.rms_over_bound:.2f}, within 2u {result.coverage:.1%}"
    )


def precision(count: int) -> bool:
    print(f"10 cycles of 8 MHz at 250 MS/s, {count} traces a row: rms error over the bound (wrong cycles)")
    print("generator  dB  bound/ns     spectrum         peak  highest crests    correlate  accepted  in 2u")
    rng, good = np.random.default_rng(1), True
    for name, scenes in GENERATORS.items():
        for snr_dB in (20, 40, 60):
            results = _compare(_spread(scenes, snr_dB, count, rng), rng, ("spectrum", "peak"))
            bound_ns = 1e9 * np.mean([scene.but(snr_dB=snr_dB).bound_s for scene in scenes])
            cells = [f"{r.rms_over_bound:.2f} ({r.slips / count:.0%})" for r in results.values()]
            engine, peak = results["spectrum"], results["peak"]
            print(
                f"{name:9}  {snr_dB}  {bound_ns:8.4f} {cells[0]:>12} {cells[1]:>12} {cells[2]:>15} "
                f"{cells[3]:>12}  {engine.accepted:8.1%}  {engine.coverage:.1%} (peak {peak.coverage:.1%})"
            )
            good &= _holds(engine) and 0.90 <= peak.coverage <= 0.99
    return good


def slips(count: int) -> bool:
    print(f"\nWrong cycles returned as good, of {count} traces a row: both generators, 3 to 30 cycles")
    print("dB  accepted  engine  correlate  highest crests")
    rng, good = np.random.default_rng(2), True
    kinds = [*GENERATORS["simulator"] * 4, *GENERATORS["formulas"]]
    scenes = [scene.but(cycles=cycles, rate_Hz=125e6) for scene in kinds for cycles in (3, 10, 30)]
    for snr_dB in (0, 4, 8, 12, 16, 20):
        results = _compare(_spread(scenes, snr_dB, count, rng), rng, ("spectrum",))
        engine, crests, correlate = results.values()
        print(f"{snr_dB:2}  {engine.accepted:8.1%}  {engine.slips:6}  {correlate.slips:9}  {crests.slips:14}")
        good &= engine.slips < 1e-3 * count and (snr_dB < 20 or engine.accepted >= 0.99)
    return good


def _is_aliased(scene: Scene) -> bool:
    """More of the near echo lies beyond Nyquist's frequency than the noise would hide."""
    fine = scene.but(rate_Hz=8 * scene.rate_Hz, start_s=-4 / scene.carrier_Hz, end_s=100 / scene.carrier_Hz)
    wave = fine.packet(0.0, 0)
    spectrum = np.abs(np.fft.rfft(wave)) ** 2
    return bool(2 * spectrum[wave.size // 16 :].sum() / wave.size / 8 > scene.sigma**2)


def variety(count: int) -> bool:
    print(f"\n{count} random bursts, liquids and digitisers, 20 to 50 dB")
    rng = np.random.default_rng(3)
    sampled, aliased = Tally(), Tally()
    for _ in range(count):
        scene = random_scene(rng, rng.uniform(20, 50))
        (aliased if _is_aliased(scene) else sampled).add_echo(scene, find_delay(scene.trace(rng), **CELL))
    print(f"{sampled.codes.total():5} sampled finely enough: {_summary(sampled)}")
    print(f"{aliased.codes.total():5} with aliased corners:  {_summary(aliased)}")
    return _holds(sampled) and aliased.accepted >= 0.99 and aliased.slips == 0


def hard_cases(count: int) -> None:
    print(f"\nKnown shortfalls, {count} traces each; they do not count towards the exit status")
    rng = np.random.default_rng(4)
    for name, scene in HARD_CASES.items():
        print(f"{name:47} {_summary(tally(at_speeds(scene, count, rng, 5), rng))}")


def _best_ms(calls: list[Callable[[], object]], rounds: int) -> list[float]:
    """The quickest of each, taken turn by turn: a busy machine interrupts the other rounds."""
    times = np.zeros((rounds, len(calls)))
    for row in times:
        for column, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[column] = time.perf_counter() - start
    return (1e3 * times.min(axis=0)).tolist()


def speed() -> bool:
    print("\nOne 100 µs record of 8-bit samples")
    print("  samples  tracking/ms  search/ms  correlate/ms  tracking/correlate  search's memory/record")
    rng, rows = np.random.default_rng(5), []
    for rate_Hz, rounds in ((250e6, 200), (2.5e9, 20), (25e9, 5)):
        trace = Scene(rate_Hz=rate_Hz, full_scale=1.5, bits=8).trace(rng)
        tracker, search = EchoTracker(**CELL), partial(find_delay, trace, **CELL)
        if not tracker.update(trace).ok:
            print("The trace was refused.")
            return False
        calls = [
            partial(tracker.update, trace),
            search,
            partial(signal.correlate, trace.values, trace.values),
        ]
        tracking, searching, correlate = _best_ms(calls, rounds)
        tracemalloc.start()
        search()
        memory = tracemalloc.get_traced_memory()[1] / trace.values.nbytes
        tracemalloc.stop()
        print(
            f"{trace.values.size:9,}  {tracking:11.2f}  {searching:9.1f}  {correlate:12.1f}  "
            f"{tracking / correlate:18.2f}  {memory:22.1f}"
        )
        rows.append((tracking / correlate, searching / trace.values.size, memory))
    ratios, per_sample, memories = np.array(rows).T
    return bool(ratios.max() <= 1 and per_sample[-1] < 2 * per_sample[0] and memories[-1] < 2 * memories[0])


def main(quick: bool = False) -> bool:
    with threadpool_limits(1):
        verdicts = [
            precision(300 if quick else 900),
            slips(750 if quick else 3000),
            variety(500 if quick else 2000),
            speed(),
        ]
        hard_cases(100 if quick else 300)
    print("\nEvery target holds, but for the shortfalls above." if all(verdicts) else "\nA target is missed.")
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main("quick" in sys.argv[1:]))
