import pytest

from liquidbench.analysis import Label, label_of, quantities, register_label


@pytest.mark.parametrize(
    ("name", "heading", "axis_title"),
    [
        ("T_K", "T / K", "Temperature T / K"),
        ("w_m_s", "w / (m/s)", "Speed of sound w / (m/s)"),
        ("n", "n", "Refractive index n"),
        ("phi2", "φ₂", "Volume fraction φ₂"),
        ("flow_mL_min", "flow_mL_min", "flow_mL_min"),
    ],
)
def test_headings_and_axis_titles(name, heading, axis_title):
    assert (label_of(name).heading, label_of(name).axis_title) == (heading, axis_title)


def test_a_new_column_can_be_registered_twice_but_not_changed(monkeypatch):
    monkeypatch.setattr(quantities, "_LABELS", dict(quantities._LABELS))
    for _ in range(2):
        register_label("tension_mN_m", Label("Surface tension", "γ", "mN/m"))
    assert label_of("tension_mN_m").heading == "γ / (mN/m)"
    for name in ("tension_mN_m", "T_K", "x1"):
        with pytest.raises(ValueError, match=f"{name} is already shown as"):
            register_label(name, Label("Surface tension", "γ", "N/m"))
