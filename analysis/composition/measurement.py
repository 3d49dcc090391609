"""A sample's composition from its measured index or density, with n converted between air and vacuum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..errors import InputError
from ..fit import Fit
from ..problem import Problem, name_option
from ..reference import convert_index
from ..reference.equations import SODIUM_NM
from .binary import binary_composition
from .inversion import Inverse, invert_fit
from .libr import libr_fraction

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What was measured of one sample. Each method lists its assumptions in its result's warnings."""

    n: float | None = None
    u_n: float = 0.0
    index_reference: str | None = None
    """"air" or "vacuum"; None takes the model's reference."""
    density_kg_m3: float | None = None
    u_density_kg_m3: float = 0.0
    temperature_K: float | None = None
    u_temperature_K: float = 0.0
    wavelength_nm: float | None = None

    def by_fit(
        self,
        fit: Fit,
        *,
        known: Mapping[str, float] | None = None,
        solve_for: str | None = None,
        value: float | None = None,
        u_value: float = 0.0,
    ) -> Inverse:
        """`invert_fit` for this sample. `known` holds further inputs; `value` is for a fit of w or T."""
        state = {"T_K": self.temperature_K, "wavelength_nm": self.wavelength_nm}
        state["rho_kg_m3"] = self.density_kg_m3
        given = {name: number for name, number in state.items() if number is not None}
        inputs = {name: number for name, number in given.items() if name in fit.inputs}
        notes = [f"The fit does not use {name}." for name in given if name not in inputs]
        for name, number in (known or {}).items():
            if name in inputs or name not in fit.inputs:
                raise InputError(f"{name}: give one value each, for inputs among {', '.join(fit.inputs)}.")
            inputs[name] = number
        if fit.response == "n":
            wavelength_nm = inputs.get("wavelength_nm", self.wavelength_nm)
            value, u_value = self._index_for(fit.index_reference, wavelength_nm, notes), self.u_n
        elif value is None:
            raise InputError(f"Give {fit.response} with ", name_option("value"), ".", code="option_missing")
        uncertain = {"T_K": self.u_temperature_K, "rho_kg_m3": self.u_density_kg_m3}
        u_known = {name: u for name, u in uncertain.items() if name in inputs}
        found = invert_fit(fit, value, u=u_value, solve_for=solve_for, u_known=u_known, **inputs)
        return _with_notes(found, notes)

    def as_libr(self) -> Inverse:
        """`libr_fraction` for this sample: the mass fraction of LiBr in water."""
        if self.temperature_K is None:
            raise InputError("Give the sample's temperature.")
        notes = [f"The wavelength is taken as {SODIUM_NM} nm."] if self.wavelength_nm is None else []
        wavelength_nm = SODIUM_NM if self.wavelength_nm is None else self.wavelength_nm
        n = self._index_for("air", wavelength_nm, notes)
        found = libr_fraction(
            n, self.temperature_K, wavelength_nm, u_n=self.u_n, u_temperature_K=self.u_temperature_K
        )
        return _with_notes(found, notes)

    def as_ideal_binary(
        self,
        *,
        case: Literal["A", "B", "C", "D"] | None = None,
        components: Sequence[str] | None = None,
        molar_masses: Sequence[float] | None = None,
        pure_indices: Sequence[float] | None = None,
        pure_densities: Sequence[float] | None = None,
        refractions: Sequence[float] | None = None,
    ) -> Inverse:
        """`binary_composition` for this sample, with the same parameters."""
        n, notes = self.n, []
        if n is not None and components and not (pure_indices or refractions):
            if self.wavelength_nm is not None and abs(self.wavelength_nm - SODIUM_NM) > 1:
                text = f"The handbook's indices are for {SODIUM_NM} nm. At another wavelength, use "
                raise InputError(text, name_option("pure_indices"), ".", code="option_missing")
            n = self._index_for("air", SODIUM_NM, notes)
        if self.u_temperature_K:
            notes.append("The temperature's uncertainty is left out here; add its effect to that of n.")
        found = binary_composition(
            n=n,
            u_n=self.u_n,
            density_kg_m3=self.density_kg_m3,
            u_density_kg_m3=self.u_density_kg_m3,
            temperature_K=self.temperature_K,
            case=case,
            components=components,
            molar_masses=molar_masses,
            pure_indices=pure_indices,
            pure_densities=pure_densities,
            refractions=refractions,
        )
        return _with_notes(found, notes)

    def _index_for(self, reference: str | None, wavelength_nm: float | None, notes: list[str]) -> float:
        if self.n is None:
            raise InputError("Give the sample's index, n.")
        if reference and not self.index_reference:
            text = f"n is taken as relative to {reference}, like the model's. Change this with "
            notes.append(Problem(text, name_option("index_reference"), ".", code="reference_assumed"))
        if self.index_reference and not reference:
            notes.append("The model does not say if its n is relative to air or vacuum; n is used as given.")
        return float(convert_index(self.n, wavelength_nm or SODIUM_NM, self.index_reference, reference))


def _with_notes(found: Inverse, notes: Sequence[str]) -> Inverse:
    return replace(found, warnings=(*found.warnings, *notes))
