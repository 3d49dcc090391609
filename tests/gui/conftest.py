import pytest


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch, qapp):
    """An empty home folder with no remembered settings, and the light theme."""
    from liquidbench.gui._theme import theme

    folder = tmp_path / "home"
    folder.mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setenv("LIQUIDBENCH_SETTINGS", str(folder / "settings"))
    theme().apply(dark=False)
    return folder
