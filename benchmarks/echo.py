"""The echo engine against its targets, on generated traces, beside its baselines and the Cramér-Rao bound.

Run from the repository's root: python -m benchmarks.echo [quick]
The ceiling of a known limit is about 1.25 times the figure of release 0.1.0; for a share near
100 %, it is a few points above it.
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

from benchmarks._limits import Limit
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
# The simulated cell with a viscous liquid, sampled as a plan samples it.
REALISTIC = SimulatedScene(absorption_s2_per_m=1000e-15, rate_Hz=128e6, bits=8, **RECORD)
TARGETS = {"refused": 0.01, "rms/bound": 1.15, "beyond 2u": 0.10}
FORMS = {"refused": ".1%", "rms/bound": ".2f", "beyond 2u": ".1%"}
# The limits of the share refused, by SNR in dB. In strong noise the cycle is in doubt, and the target is
# missed. Where even the informed baseline is wrong in a fifth of the traces, all may be refused.
_FEW = TARGETS["refused"]
REFUSED_REALISTIC = {0: None, 4: None, 8: Limit(_FEW, 0.95), 12: Limit(_FEW, 0.05)}
REFUSED_REALISTIC |= dict.fromkeys((16, 20, 30, 40), Limit(_FEW))
REFUSED_MIXED = {0: None, 4: Limit(_FEW, 0.98), 8: Limit(_FEW, 0.80), 12: Limit(_FEW, 0.28)}
REFUSED_MIXED |= {16: Limit(_FEW, 0.02), 20: Limit(_FEW)}
REFUSED_AUTO = {8: None, 12: None, 16: Limit(_FEW, 0.29), 20: Limit(_FEW), 30: Limit(_FEW)}
_PULSE = Scene(envelope="rectangular", cycles=1, rate_Hz=100e6, absorption=0)
HARD_CASES = {
    "30 Hann cycles, 5 samples each, 20 dB": (
        Scene(envelope="hann", cycles=30, rate_Hz=40e6, snr_dB=20),
        {"refused": 0.17},
    ),
    "1 rectangular cycle, 12.5 samples, 40 dB": (_PULSE, {"rms/bound": 1.9, "beyond 2u": 0.18}),
    "the same at 60 dB": (_PULSE.but(snr_dB=60), {"rms/bound": 15.0, "beyond 2u": 0.59}),
    "10 rectangular cycles, 8 bits, noise 0.05 step": (
        Scene(envelope="rectangular", snr_dB=53, full_scale=3, bits=8, offset=0.017, **RECORD),
        {"rms/bound": 3.1, "beyond 2u": 0.28},
    ),
}
BASELINES = ("informed", "correlate", "highest crests")


def _peak(values: np.ndarray) -> float:
    """The highest sample, refined by a parabola."""
    top = 1 + int(values[1:-1].argmax())
    before, at, after = values[top - 1 : top + 2]
    return top + 0.5 * (before - after) / ((before - 2 * at + after) or 1.0)


def _informed_lag(scene: Any, gates: list[slice], near: np.ndarray, far: np.ndarray) -> float:
    """The strongest baseline: cross-correlation with Knapp and Carter's weights, interpolated 16 times.

    Unlike the engine, it is told the echoes' true power spectra and the noise.
    """
    size, finer = 2 * near.size, 16
    true = np.abs(np.fft.rfft([scene.clean[gate] for gate in gates], size)) ** 2
    snr = true / (near.size * scene.sigma**2)
    weights = np.sqrt(snr[0] * snr[1]) / (1 + snr[0] + snr[1])
    cross = weights * np.fft.rfft(near, size).conj() * np.fft.rfft(far, size)
    return _peak(np.fft.fftshift(np.fft.irfft(cross, finer * size))) / finer - near.size


def _baselines(scene: Any, trace: Trace) -> dict[str, float]:
    """They are all given the true gates, which the engine has to find. None of them can refuse."""
    gates = true_gates(scene)
    near, far = (trace.values[gate] for gate in gates)
    lags = {
        "informed": _informed_lag(scene, gates, near, far),
        "correlate": _peak(signal.correlate(far, near)) - (near.size - 1),
        "highest crests": _peak(far) - _peak(near),
    }
    return {name: (gates[1].start - gates[0].start + lag) / scene.rate_Hz for name, lag in lags.items()}


def _compare(scenes: Iterable[Any], rng: np.random.Generator, methods: tuple[str, ...]) -> dict[str, Tally]:
    results = {name: Tally() for name in (*methods, *BASELINES)}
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
    covered = 0.90 <= result.coverage <= 0.99 and result.wrong_cycles < 1e-3 * result.codes.total()
    return covered and result.accepted >= 0.99 and result.rms_over_bound <= 1.15


def _report(name: str, result: Tally, ceilings: dict[str, float]) -> bool:
    """Print the figures, and each miss. A wrong cycle always fails."""
    figures = {
        "refused": 1 - result.accepted,
        "rms/bound": result.rms_over_bound,
        "beyond 2u": 1 - result.coverage,
    }
    print(f"{name}: wrong cycle {result.wrong_cycles}")
    good = result.wrong_cycles == 0
    for key, value in figures.items():
        limit = Limit(TARGETS[key], ceilings.get(key))
        print(f"    {key:10}{value:7{FORMS[key]}}  {limit.verdict(value, FORMS[key])}")
        good &= limit.passes(value)
    return good


def _by_noise(
    scenes: list[Any], limits: dict[int, Limit | None], count: int, rng: np.random.Generator
) -> Iterable[tuple[int, Tally, bool]]:
    """Print a row for each noise level; yield the engine's tally, and whether the row passes."""
    print(f"{'':12}{'wrong cycles':-^45} {'rms/bound':-^16}")
    print("dB  refused  engine  informed  correlate  highest crests  engine  informed  bound/ns   in 2u")
    for snr_dB, limit in limits.items():
        engine, informed, correlate, crests = _compare(
            _spread(scenes, snr_dB, count, rng), rng, ("spectrum",)
        ).values()
        refused = 1 - engine.accepted
        verdict = f"refused: {limit.verdict(refused, '.0%')}" if limit else "only wrong cycles are checked"
        bound_ns = 1e9 * np.mean([scene.but(snr_dB=snr_dB).bound_s for scene in scenes])
        print(
            f"{snr_dB:2}{refused:9.1%}{engine.wrong_cycles:8}{informed.wrong_cycles:10}"
            f"{correlate.wrong_cycles:11}{crests.wrong_cycles:16}"
            f"{engine.rms_over_bound:8.2f}{informed.rms_over_bound:10.2f}{bound_ns:10.3f}"
            f"{engine.coverage:8.1%}  {verdict}",
            flush=True,
        )
        yield snr_dB, engine, engine.wrong_cycles < 1e-3 * count and (limit is None or limit.passes(refused))


def realistic(count: int) -> bool:
    print(
        f"The simulated cell with a viscous liquid: 10 cycles, 16 samples each, 8 bits; {count} traces a row"
    )
    rows = list(_by_noise([REALISTIC], REFUSED_REALISTIC, count, np.random.default_rng(6)))
    return all(good and (snr_dB < 20 or _holds(engine)) for snr_dB, engine, good in rows)


def precision(count: int) -> bool:
    print(f"\n10 cycles of 8 MHz at 250 MS/s, {count} traces a row: rms error over the bound (wrong cycles)")
    names = "".join(f"{name:>15}" for name in ("spectrum", "peak", *BASELINES))
    print(f"generator  dB  bound/ns{names}  refused  in 2u")
    rng, good = np.random.default_rng(1), True
    for name, scenes in GENERATORS.items():
        for snr_dB in (20, 40, 60):
            results = _compare(_spread(scenes, snr_dB, count, rng), rng, ("spectrum", "peak"))
            bound_ns = 1e9 * np.mean([scene.but(snr_dB=snr_dB).bound_s for scene in scenes])
            cells = "".join(
                f"{r.rms_over_bound:9.2f} ({r.wrong_cycles / count:3.0%})" for r in results.values()
            )
            engine, peak = results["spectrum"], results["peak"]
            print(
                f"{name:9}  {snr_dB}  {bound_ns:8.4f}{cells}{1 - engine.accepted:9.1%}  "
                f"{engine.coverage:.1%} (peak {peak.coverage:.1%})"
            )
            good &= _holds(engine) and 0.90 <= peak.coverage <= 0.99
    return good


def mixed_bursts(count: int) -> bool:
    print(f"\nBoth generators, 3 to 30 cycles at 125 MS/s; {count} traces a row")
    kinds = [*GENERATORS["simulator"] * 4, *GENERATORS["formulas"]]
    scenes = [scene.but(cycles=cycles, rate_Hz=125e6) for scene in kinds for cycles in (3, 10, 30)]
    rows = list(_by_noise(scenes, REFUSED_MIXED, count, np.random.default_rng(2)))
    return all(good for _, _, good in rows)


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
    _report(f"{sampled.codes.total()} sampled finely enough", sampled, {})
    return _report(f"{aliased.codes.total()} aliased", aliased, {"rms/bound": 2.5}) and _holds(sampled)


def hard_cases(count: int) -> bool:
    print(f"\nKnown limits, {count} traces each")
    rng, good = np.random.default_rng(4), True
    for name, (scene, ceilings) in HARD_CASES.items():
        good &= _report(name, tally(at_speeds(scene, count, rng, 5), rng), ceilings)
    return good


def _best_ms(calls: list[Callable[[], object]], rounds: int) -> list[float]:
    """The quickest of each, taken in turns: a busy machine interrupts the other rounds."""
    times = np.zeros((rounds, len(calls)))
    for row in times:
        for column, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[column] = time.perf_counter() - start
    return (1e3 * times.min(axis=0)).tolist()


def speed() -> bool:
    print("\nOne 100 µs record of 8-bit samples, the quickest of several rounds")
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


def polarity(count: int) -> bool:
    """The realistic case with `inverted="auto"`. Half of the far echoes are upside down."""
    rng, good = np.random.default_rng(8101), True
    print(f"\nPolarity found from the trace, {count} traces a row\nSNR/dB  refused  wrong")
    for snr_dB, limit in REFUSED_AUTO.items():
        refused = wrong = 0
        for scene in _spread([REALISTIC, REALISTIC.but(inverted=True)], snr_dB, count, rng):
            echo = find_delay(scene.trace(rng), **CELL, inverted="auto")
            refused += not echo.ok
            wrong += echo.ok and abs(echo.delay_s - scene.delay_s) * scene.carrier_Hz > 0.25
        verdict = limit.verdict(refused / count, ".1%") if limit else ""
        print(f"{snr_dB:6}{refused / count:9.1%}{wrong:7}  {verdict}")
        good &= not wrong and (limit is None or limit.passes(refused / count))
    return good


def main(quick: bool = False) -> bool:
    with threadpool_limits(1):
        verdicts = [
            realistic(300 if quick else 1000),
            precision(300 if quick else 900),
            mixed_bursts(750 if quick else 3000),
            variety(500 if quick else 2000),
            polarity(200 if quick else 600),
            speed(),
            hard_cases(300),  # The ceilings are too tight for a smaller sample.
        ]
    print("\nNothing is missed but the known limits." if all(verdicts) else "\nA target is missed.")
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main("quick" in sys.argv[1:]))
