"""Has liquids put on the prism, and checks by their index that they are there."""

from collections.abc import Callable
from functools import partial

from ...config.plan import Plan, Standard
from ..errors import StepFailed
from ..liquids import WATER, Liquid, sample_liquid
from ..points import Point
from ..run.loading import READS_AS_WATER, TRIES, SampleLoader
from ..run.session import Session
from ..steps import Step
from ._history import SampleHistory
from ._positioning import EdgePositioner
from ._sample_check import (
    LARGEST_ZERO_ERROR,
    SAME_AS_BEFORE,
    doubt_about_reference,
    doubt_about_sample,
    is_unchanged,
)
from .references import SODIUM_NM, reference_index
from .station import RefractometerStation


class PrismLoading:
    """`show_edge` must bring the edge into view, steady, at a known reading."""

    def __init__(
        self,
        session: Session,
        plan: Plan,
        station: RefractometerStation,
        edge: EdgePositioner,
        history: SampleHistory,
    ) -> None:
        self.loader = SampleLoader(session.bench.desk, "Clean and dry the prisms, then load {}.")
        self.fillings = 0
        self.flag = ""
        """For the points of the liquid that is on the prism, if it does not read as it should."""
        self._session, self._plan, self._station, self._edge, self._history = (
            session,
            plan,
            station,
            edge,
            history,
        )
        self._safeguards = session.supervisor.safeguards
        self._checked = False

    def load_for_pixel_scale(self, temperature_K: float) -> None:
        """Load water and have its edge centred. Only the typed reading can be checked so far."""
        scale, expected = self._station.scale, reference_index(None, SODIUM_NM, temperature_K)
        for attempt in range(2 * TRIES):
            self._load("reference water", "water", expected)
            self._safeguards.contents = WATER
            self._station.imager.tune(SODIUM_NM)
            scale.centre_edge()
            if abs((scale.reading or 0.0) - expected) <= LARGEST_ZERO_ERROR:
                return
            self._session.query(f"the scale reads {scale.reading:.4f}, and water has {expected:.4f}")
            # The number is doubted first, and then the liquid.
            if attempt % 2:
                self.loader.loaded = None
        raise StepFailed(f"the scale reads {scale.reading:.4f}, too far from water. Check its zero")

    def load_reference(self, standard: Standard | None, show_edge: Callable[[], None]) -> str:
        """Returns what is still in doubt."""
        liquid = Liquid(standard.name) if standard else WATER

        def doubt(point: Point) -> str:
            return doubt_about_reference(
                point, liquid.name, reference_index(standard, point.wavelength_nm or SODIUM_NM, point.T_K)
            )

        text = self._load_and_check(
            partial(
                self._load,
                f"reference {liquid.name}",
                liquid.name,
                reference_index(standard, SODIUM_NM, 293.15),
            ),
            show_edge,
            doubt,
        )
        self._safeguards.contents = None if text and standard else liquid
        return text

    def load_sample(self, step: Step, show_edge: Callable[[], None], *, before_cooling: bool = False) -> None:
        plan, fractions = self._plan, None
        liquid = sample_liquid(plan, step.composition)
        if plan.compositions and step.composition is not None:
            row = plan.compositions.mass_fractions[step.composition]
            fractions = dict(zip(plan.compositions.components, row, strict=True))
        portion = (
            "sample"
            if plan.keeps_sample
            else "cooling"
            if before_cooling
            else f"sample {step.series} {step.composition}"
        )

        def doubt(point: Point) -> str:
            self.flag, text = doubt_about_sample(point, liquid, plan.sample.dn_dT_per_K)
            if not text and self._is_previous_mixture(step, point):
                self.flag, text = SAME_AS_BEFORE, f"the sample {SAME_AS_BEFORE} (n = {point.value:.4f})"
            return text

        if text := self._load_and_check(
            partial(self._load, portion, plan.sample.name, liquid.n_D or plan.sample.n_D, fractions),
            show_edge,
            doubt,
        ):
            self._session.notice("warning", f"The run goes on with flagged points, as {text}.")
        self._safeguards.contents = WATER if self.flag == READS_AS_WATER else liquid

    def _is_previous_mixture(self, step: Step, point: Point) -> bool:
        before, mixtures = self._history.previous_mixture(step), self._plan.compositions
        if before is None or mixtures is None or step.composition is None:
            return False
        rows = mixtures.mass_fractions
        return rows[before.readings["composition"]] != rows[step.composition] and is_unchanged(point, before)

    def _load(
        self, portion: str, liquid: str, index: float, fractions: dict[str, float] | None = None
    ) -> None:
        if self.loader.load(portion, liquid, fractions):
            self.fillings += 1
            self._station.scale.expect(index)
            self._edge.is_steady, self._checked, self.flag = False, False, ""

    def _load_and_check(
        self, load: Callable[[], None], show_edge: Callable[[], None], doubt: Callable[[Point], str]
    ) -> str:
        """Ask again while the index contradicts the operator. Returns what is still in doubt."""
        text = ""
        for attempt in range(1, TRIES + 1):
            load()
            show_edge()
            if self._checked:
                break
            text = doubt(self._station.estimate())
            if not text or attempt == TRIES or self._session.unattended:
                break
            self.loader.loaded = None
            self._session.query(text)
        self._checked = True
        return text
