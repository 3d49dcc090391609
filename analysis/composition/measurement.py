"""A sample's composition from what was measured of it, minding air, vacuum and the conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..errors import InputError
from ..fit import Fit
from ..fitting.comparison import convert_index
from ..reference.libr import libr_fraction
from .binary import binary_composition
from .inversion import Inverse, invert_fit

__all__: list[str] = []

_SODIUM_NM = 589.3


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What is known of one sample. Whatever a method has to assume is among its result's warnings."""

    n: float | None = None
    u_n: float = 0.0
    index_reference: str | None = None
    """"air" or "vacuum"; None takes n as the model counts it."""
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
        """The inverse of a fit. `known` holds its further inputs; `value` is for a fit of w or T."""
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
            raise InputError(f"This is a fit of {fit.response}; give the measured one (option value).")
        uncertain = {"T_K": self.u_temperature_K, "rho_kg_m3": self.u_density_kg_m3}
        u_known = {name: u for name, u in uncertain.items() if name in inputs}
        return _noted(
            invert_fit(fit, value, u=u_value, solve_for=solve_for, u_known=u_known, **inputs), notes
        )

    def as_libr(self) -> Inverse:
        """The mass fraction of LiBr in water, by the surfaces of Pérez de Luco et al."""
        if self.temperature_K is None:
            raise InputError("Give the sample's temperature.")
        notes = [f"The wavelength is taken as {_SODIUM_NM} nm."] * (self.wavelength_nm is None)
        wavelength_nm = _SODIUM_NM if self.wavelength_nm is None else self.wavelength_nm
        n = self._index_for("air", wavelength_nm, notes)
        found = libr_fraction(
            n, self.temperature_K, wavelength_nm, u_n=self.u_n, u_temperature_K=self.u_temperature_K
        )
        return _noted(found, notes)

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
        """Cases A to D of Pretorius. What is not given comes from the handbook, by `components`."""
        n, notes = self.n, []
        if n is not None and components and not (pure_indices or refractions):
            if self.wavelength_nm is not None and abs(self.wavelength_nm - _SODIUM_NM) > 1:
                raise InputError(
                    f"The handbook's indices are for {_SODIUM_NM} nm. At another wavelength, give the "
                    "pure liquids' own (option pure_indices)."
                )
            n = self._index_for("air", _SODIUM_NM, notes)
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
        return _noted(found, notes)

    def _index_for(self, reference: str | None, wavelength_nm: float | None, notes: list[str]) -> float:
        if self.n is None:
            raise InputError("Give the sample's index, n.")
        if reference and not self.index_reference:
            notes.append(f"n is taken as relative to {reference}, like the model's (option index_reference).")
        if self.index_reference and not reference:
            notes.append(
                "The model does not say whether its n is relative to air or vacuum; n is used as given."
            )
        return float(convert_index(self.n, wavelength_nm or _SODIUM_NM, self.index_reference, reference))


def _noted(found: Inverse, notes: Sequence[str]) -> Inverse:
    return replace(found, warnings=(*found.warnings, *notes))
