"""No JSON key and no exported column of a release is lost. Additions are allowed."""

import pytest

from tests.release import outputs, records


@pytest.mark.parametrize(
    ("line", "then"),
    [
        pytest.param(line, keys, id=f"{release} {line}")
        for release in records.RELEASES
        for line, keys in records.read(release, "outputs").items()
    ],
)
def test_keys_and_columns_are_kept(line, then, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = outputs.keys_of(line, cli)
    lost = [key for key in then if key not in now]
    assert then and not lost, f"`liquidbench {line}` no longer gives {', '.join(lost)}"


@pytest.mark.parametrize("release", records.RELEASES)
def test_every_command_with_json_and_every_model_is_recorded(release):
    wanted = [entry.split()[1:-1] for entry in records.read(release, "commands") if entry.endswith(" --json")]
    models = [entry.split()[1] for entry in records.read(release, "catalogues") if entry.startswith("model ")]
    lines = [line.split() for line in records.read(release, "outputs")]
    for words in wanted + [["fit", model] for model in models]:
        assert any(line[: len(words)] == words for line in lines), words
