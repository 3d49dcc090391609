"""The manual's commands and examples work, its links lead somewhere, and it leaves nothing out."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from liquidbench.cli.app import app
from liquidbench.config import Plan
from liquidbench.config.files import _model_in

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}


def examples(text):
    """Python blocks, `liquidbench` lines of sh blocks, and TOML blocks whose first line names their file."""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            yield "python", block
        elif language == "toml" and re.match(r"# \S+\.toml\n", block):
            yield "file", block
        elif language == "sh":
            lines = block.replace("\\\n", " ").splitlines()
            yield from (("command", line) for line in lines if line.startswith("liquidbench "))


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if any(examples(text))], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for kind, text in examples(PAGES[page]):
        if kind == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif kind == "file":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        else:
            outcome = cli(*shlex.split(text, comments=True)[1:])
            assert outcome.status == 0, f"{text}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", PAGES[page], flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", PAGES[path], re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    assert page.name == "README.md" or page.relative_to(ROOT).as_posix() in PAGES[ROOT / "README.md"]


def test_every_command_is_listed():
    page = PAGES[ROOT / "docs" / "reference" / "commands.md"]
    assert [name for name in get_command(app).commands if f"`{name}" not in page] == []


def test_every_key_of_a_plan_is_explained():
    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            if inner := _model_in(field.annotation):
                yield from keys(inner)

    page = PAGES[ROOT / "docs" / "reference" / "plans.md"]
    assert [key for key in keys(Plan) if not re.search(rf"[`.\[]{key}[`\]. ]", page)] == []
