"""`RigKind`: the one declaration of everything that differs between kinds of rig.

The runner, store, exports, report, command line and window all work from it. docs/architecture.md has the
steps for adding a kind. It is not yet a public interface.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from types import UnionType
from typing import Any, Literal

from ..analysis.quantities import Label, label_of
from ..config.calibration import Calibration
from ..config.errors import bad_key
from ..config.kinds import find_kind
from ..config.plan import Plan
from ..config.plan_keys import PlanKeys
from ..config.rig import Rig
from ..config.rig_keys import RigKeys, Term
from .points import Point

__all__: list[str] = []

Part = str | type | Callable[..., Any]
"""A class or function, or its name as "module:name". A name is imported on first use, so that reading a
run loads neither the engines nor Qt, and so that measuring code never imports the simulator."""


@dataclass(frozen=True)
class PointColumn:
    """A quantity of every point. `analysis.quantities` has its title, symbol and unit."""

    name: str
    decimals: int

    @property
    def label(self) -> Label:
        return label_of(self.name)

    def format(self, value: float | None) -> str:
        return "" if value is None else f"{value:.{self.decimals}f}"


@dataclass(frozen=True)
class Slot:
    """A name under [instruments] in the rig file."""

    role: type | UnionType | None
    """What its driver must be able to do. None for an instrument that only reads probes."""
    required: bool = True
    default_driver: str = ""
    """The hand-worked driver that is used if the rig file leaves the instrument out."""
    template: Mapping[str, Any] | None = None
    """The table that the window writes when this optional instrument is added."""


@dataclass(frozen=True)
class PlanField:
    """A row of the window's plan form. The type of the key's value decides the widget."""

    key: str
    label: str
    unit: str = ""
    choices: Mapping[str, str] | None = None
    """Each value, and its description."""
    note: str = ""
    """Said after the summary of a list of values."""
    for_calibration: bool = False
    """Whether it is also shown in a plan that only calibrates."""
    for_characterisation: bool = False
    """Whether it is also shown in a plan that characterises the rig."""
    entries: tuple["PlanField", ...] = ()
    """For a list of tables, which only a characterisation has: the fields of each table."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RigKind:
    name: str
    """The value of `kind` in rig and plan files."""
    noun: str
    """Such as "sound cell"."""

    # Files
    instruments: Mapping[str, Slot]
    temperature_instrument: str
    """The one that holds the sample's temperature."""
    rig_keys: type[RigKeys] = RigKeys
    plan_keys: type[PlanKeys]

    # Quantities
    conditions: tuple[PointColumn, ...]
    """T_K first. Each is a field of `Point`, or a key of its `readings`."""
    result: PointColumn
    index_reference: Literal["vacuum"] | None = None
    extra_columns: Mapping[str, Callable[[Point], float | None]] = field(default_factory=dict)
    """Exported after the result."""

    # Calibration
    needed_calibrations: tuple[type[Calibration], ...] = ()
    """The records without which a stored calibration cannot be used."""
    final_calibration: type[Calibration] = Calibration
    """The record that a plan which only calibrates must end with."""
    calibration_switch: str = ""
    """The plan's key that is set to "never" when a stored calibration is used instead."""
    apparatus: Part | None = None
    """A function of the rig that gives the values from which a characterisation counts, by their keys."""
    uncertainty_keys: tuple[str, ...] = ()
    """The keys under [uncertainty] that its budget uses."""

    # Behaviour. Each is a subclass of the class that is named.
    planner: Part
    """`steps.Planner`: a plan's steps, and the checks of the dry run."""
    procedure: Part
    """`run.procedure.Procedure`: carries out each step."""
    safeguards: Part
    """`supervisor.safeguards.Safeguards`: the outputs, and the limits and flags of this kind."""
    processing: Part
    """`results.processing.Processing`: from raw data to a value, for reprocessing."""
    reporting: Part = "liquidbench.acquisition.results.reporting:Reporting"
    """`results.reporting.Reporting`: the method in words, and the charts of its calibrations."""
    manual: Part = "liquidbench.acquisition.run.manual:Manual"
    """`run.manual.Manual`: the commands of a person who works without a plan."""
    simulation: Part | None = None
    """`simulators.model.RigModel`."""

    # Window
    view: Part = "liquidbench.gui.views.live.basic:BasicView"
    """`gui.views.live.view.LiveView`."""
    draw_evidence: Part | None = None
    """A function that draws a stored point's raw data into `gui.views.results.evidence_plots`."""
    plan_form: tuple[PlanField, ...] = ()
    shows_celsius: bool = False
    """The window's unit with this kind of rig, until the user has chosen one."""
    summary: str = ""
    calibration_summary: str = ""

    # Examples: each the name of a shipped file, or a path.
    simulated_rig: str = ""
    real_rig: str = ""
    first_plan: str = ""
    calibration_plan: str = ""
    characterisation_plan: str = ""
    imperfect_rig: str = ""
    motorised_rig: str = ""

    def load(self, part: str) -> Any:
        """The class or function of the field named `part`."""
        value = getattr(self, part)
        return resolve_name(value) if isinstance(value, str) else value

    def conditions_of(self, point: Point) -> list[str]:
        """Such as ["300.000 K", "5.000 MPa"]."""
        return [
            f"{each.format(point.condition(each.name))} {each.label.unit}".strip() for each in self.conditions
        ]

    def require_terms(self, terms: Sequence[Term]) -> None:
        """Raise unless each of the user's sources of uncertainty suits this kind."""
        allowed = ["result", "result_percent", *(column.name for column in self.conditions)]
        for term in terms:
            if term.of not in allowed:
                text = f"{term.name!r} cannot be of {term.of!r:.60}. Choose from: {', '.join(allowed)}."
                raise bad_key("uncertainty.terms", text)

    def require_model(self, name: str, source: str = "") -> None:
        """Raise unless a plan of this kind may name this model under `fit`."""
        from ..analysis import MODELS

        columns = {"property", self.result.name, *(column.name for column in self.conditions)}
        columns |= {"fraction"} if "compositions" in self.plan_keys.model_fields else set()
        suitable = [
            key
            for key, model in MODELS.items()
            if self.result.name in model.responses and set(model.columns) <= columns
        ]
        if name not in suitable:
            text = f"{name!r:.60} does not suit a {self.name} plan."
            raise bad_key("fit", f"{text} Remove it, or choose from: {', '.join(suitable)}.", source)


def kind_of(file: Plan | Rig) -> RigKind:
    return find_kind(file.kind)
