"""What a run has measured of its sample so far, at a cost that does not grow with the run."""

from ...config.plan import Sample
from ..points import SAMPLE, Point
from ..steps import Step
from ..store.writer import RunWriter
from .references import guess_index

_LEAST_SPAN_K = 1.5

# The mixture's number and the wavelength, which identify one curve n(T).
_CurveKey = tuple[int | None, float]


class SampleHistory:
    def __init__(self, sample: Sample, store: RunWriter) -> None:
        self._sample, self._store = sample, store
        self._latest: dict[int | None, Point] = {}
        self._latest_on_curve: dict[_CurveKey, Point] = {}
        self._slope_starts: dict[_CurveKey, Point] = {}
        self._slopes: dict[_CurveKey, float] = {}
        self._first_visits: dict[tuple[float, float], Point] = {}

    def remember(self, point: Point) -> None:
        if point.value is None or not point.accepted or point.role != SAMPLE:
            return
        composition, nominal_nm = point.readings.get("composition"), point.readings["nominal_nm"]
        curve = (composition, nominal_nm)
        start = self._slope_starts.setdefault(curve, point)
        if abs(point.T_K - start.T_K) >= _LEAST_SPAN_K and start.value is not None:
            self._slopes[curve] = (point.value - start.value) / (point.T_K - start.T_K)
            self._slope_starts[curve] = point
        self._latest[composition] = self._latest_on_curve[curve] = point
        visit = (point.readings["target_K"], nominal_nm)
        first = self._first_visits.get(visit)
        if first is None or first.readings["portion"] != point.readings["portion"]:
            self._first_visits[visit] = point

    def forget(self, ids: list[int]) -> None:
        self._first_visits = {key: point for key, point in self._first_visits.items() if point.id not in ids}

    def of_series(self, step: Step) -> list[Point]:
        """Every accepted point at this step's temperature, those of calibrations included."""
        stored = self._store.points_with_readings(calibration=True, series=step.series)
        return [point for point in stored if point.accepted]

    def of_load(self, step: Step) -> list[Point]:
        return [
            point
            for point in self.of_series(step)
            if point.role == SAMPLE and point.readings.get("composition") == step.composition
        ]

    def previous_mixture(self, step: Step) -> Point | None:
        """The newest point of another mixture at this step's temperature and wavelength."""
        others = (point for point in reversed(self.of_series(step)) if point.role == SAMPLE)
        return next(
            (
                point
                for point in others
                if point.readings.get("composition") != step.composition
                and point.readings["nominal_nm"] == step.wavelength_nm
            ),
            None,
        )

    def first_visit(self, step: Step, portion: str) -> Point | None:
        """The first point of this same portion at this temperature and wavelength."""
        first = self._first_visits.get((step.temperature_K, step.wavelength_nm or 0.0))
        return first if first and first.readings["portion"] == portion else None

    def slope_per_K(self, composition: int | None, nominal_nm: float) -> float:
        return self._slopes.get((composition, nominal_nm), self._sample.dn_dT_per_K)

    def expected_index(
        self, composition: int | None, nominal_nm: float, temperature_K: float
    ) -> float | None:
        known = self._latest_on_curve.get((composition, nominal_nm)) or self._latest.get(composition)
        if known is None or known.value is None or known.wavelength_nm is None:
            return None
        warming = self.slope_per_K(composition, nominal_nm) * (temperature_K - known.T_K)
        return guess_index(known.value, known.wavelength_nm, nominal_nm) + warming
