"""The CPU time of a simulated call, beside its rig time: `python -m benchmarks.exchange_cost`."""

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


def main() -> None:
    print(f"{'driver':14}{'CPU per call':>14}{'rig time':>12}{'ratio':>8}")
    for name, call in CALLS.items():
        unit = unit_of(name)
        call(unit.driver)
        cpu_s, rig_s = time.process_time(), unit.clock.now()
        for _ in range(REPEATS):
            call(unit.driver)
        cpu_s, rig_s = (time.process_time() - cpu_s) / REPEATS, (unit.clock.now() - rig_s) / REPEATS
        print(f"{name:14}{cpu_s * 1e6:11.0f} µs{rig_s * 1e3:9.0f} ms{rig_s / cpu_s:8.0f}")


if __name__ == "__main__":
    main()
