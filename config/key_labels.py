"""What forms and reports call each key of a rig file: its label, its unit, and a hint."""

__all__: list[str] = []

_LABELS = {
    # Limits
    "min_temperature_K": ("Lowest temperature", "K", "Below it, the outputs are switched off."),
    "max_temperature_K": ("Highest temperature", "K", "Above it, the outputs are switched off."),
    "max_pressure_MPa": ("Highest pressure", "MPa", "Absolute. Above it, the outputs are switched off."),
    "safe_to_open_K": ("Safe to open below", "K", "Above it, nobody is asked to open or fill the rig."),
    "max_humidity_percent": ("Highest humidity", "%", "Above it, points get a remark."),
    "nitrogen_band_K": ("Nitrogen steady within", "K", "If it varies by more, points get a remark."),
    "max_vacuum_Pa": ("Vacuum better than", "Pa", "Above it, points get a remark."),
    "probe_agreement_K": ("Probes agree within", "K", "Between the sample's probe and those beside it."),
    "min_free_disk_MB": ("Least free disk space", "MB", "With less, a run stops."),
    "max_above_target_K": ("Most above the set point", "K", "Beyond it, control counts as lost."),
    "max_trim_K": ("Largest set point correction", "K", "For the sample's offset from the controlled part."),
    "period_s": ("Read the probes every", "s", ""),
    "watchdog_s": ("Watchdog acts after", "s", "An instrument that has one then switches itself off."),
    "lost_s": ("A silent probe is lost after", "s", ""),
    # Uncertainties
    "temperature_K": ("Sample's thermometer", "K", "From its certificate."),
    "temperature_meter_K": ("Thermometer's meter", "K", ""),
    "self_heating_K": ("Self-heating", "K", ""),
    "sample_to_probe_K": ("Liquid against its probe", "K", "At 45 °C. There is none at room temperature."),
    "wavelength_percent": ("Wavelength", "%", ""),
    "water_index": ("Water's reference index", "", ""),
    "apex_angle_deg": ("Prism's apex angle", "degrees", ""),
    "glass_index": ("Prism's index", "", ""),
    "glass_dispersion_percent": ("Prism's dispersion", "%", ""),
    "glass_thermal_percent": ("Prism's dn/dT", "%", ""),
    "scale_span": ("Scale's span", "", "Of the difference between the readings of water and of a glycol."),
    "scale_reading": ("Reading the scale", "", "Between two graduations."),
    "scale_setting": ("Setting the scale", "", "On a graduation."),
    "zero_drift_per_K": ("Drift of the scale's zero", "per K", ""),
    "backlash": ("Knob's backlash", "", "In the reading. By default half a graduation."),
    "distortion_percent": ("Lens distortion", "%", "At the rim of the field."),
    "pressure_low_MPa": ("Low-range pressure", "MPa", ""),
    "pressure_high_MPa": ("High-range pressure", "MPa", ""),
    "delay_ns": ("Delay", "ns", "Beyond its noise: time base and electronics."),
    "water_speed_percent": ("Water's reference speed", "%", ""),
    "expansion_percent": ("Correction for expansion", "%", "Of the correction, if the metal is stated."),
    "diffraction_percent": ("Correction for diffraction", "%", "Of the correction."),
    # Probes
    "type": ("Thermocouple type", "", ""),
    "offset_K": ("Correction", "K", "From its calibration. It is added to the reading."),
    "r0_ohm": ("Resistance at the ice point", "Ω", ""),
    "r_tpw_ohm": ("Resistance at the triple point", "Ω", "Of water."),
    "a": ("Coefficient a", "", "From its certificate."),
    "b": ("Coefficient b", "", "From its certificate."),
    "c": ("Coefficient c", "", "From its certificate."),
    "a_below_zero": ("a below the triple point", "", ""),
    "b_below_zero": ("b below the triple point", "", ""),
    "range_ohm": ("Meter's range in Ω", "", ""),
    "offset_V": ("Zero offset", "V", "From its calibration sheet."),
    "slope_V_per_percent": ("Slope", "V per %", "From its calibration sheet."),
    "supply_V": ("Supply", "V", ""),
    "zero_MPa": ("Reads zero at", "MPa", "Absolute."),
    "value": ("Fixed value", "", "Used in place of asking you."),
    "read": ("Property to read", "", "Of the PyMeasure class."),
}
CHOICES = {
    "iec60751": "platinum, IEC 60751",
    "its90": "standard platinum, ITS-90",
    "hih4000": "humidity, HIH-4000",
}


def describe_key(name: str) -> tuple[str, str, str]:
    """A key of another package's is shown in its own words, which end with its unit."""
    return _LABELS.get(name, (name.replace("_", " ")[:1].upper() + name.replace("_", " ")[1:], "", ""))
