"""The CPU time of a simulated call, beside its rig time: `python -m benchmarks.exchange_cost`."""

import sys
import time

from tests.support.every_driver import unit_of

CALLS = {
    "chy506r": lambda driver: driver.temperature_K("sample"),
    "julabo": lambda driver: driver.liquid_temperature_K(),
    "keithley2700": lambda driver: driver.temperature_K("sample"),
    "keller": lambda driver: driver.pressure_MPa("pressure_low"),
    "meerstetter": lambda driver: driver.liquid_temperature_K(),
    "n6700": lambda driver: driver.power_W(1),
}
REPEATS = 5000
# Below this, the wires alone would take a simulated night of ten hours past six minutes.
LEAST_RATIO = 100


def main() -> bool:
    ratios = []
    print(f"{'driver':14}{'CPU per call':>14}{'rig time':>12}{'ratio':>8}")
    for name, call in CALLS.items():
        unit = unit_of(name)
        call(unit.driver)
        cpu_s, rig_s = time.process_time(), unit.clock.now()
        for _ in range(REPEATS):
            call(unit.driver)
        cpu_s, rig_s = (time.process_time() - cpu_s) / REPEATS, (unit.clock.now() - rig_s) / REPEATS
        print(f"{name:14}{cpu_s * 1e6:11.0f} µs{rig_s * 1e3:9.0f} ms{rig_s / cpu_s:8.0f}")
        ratios.append(rig_s / cpu_s)
    print(f"Target: every ratio is above {LEAST_RATIO}.")
    return min(ratios) > LEAST_RATIO


if __name__ == "__main__":
    sys.exit(not main())
