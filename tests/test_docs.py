"""The manual's commands and examples work, its links lead somewhere, and its reference follows the code."""

import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from liquidbench.config.rig import Limits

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


def test_the_readme_lists_every_page():
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES if page.parent.name != "python"]
    assert [page for page in pages[1:] if page not in PAGES[ROOT / "README.md"]] == []


def test_each_hazard_names_tests_that_exist():
    tests = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    cells = re.findall(
        r"^\|.*\|.*\|.*\| (`.*`) \|$", PAGES[ROOT / "docs/explanation/hazards.md"], re.MULTILINE
    )
    names = [name for cell in cells for name in re.findall(r"`(\w+)`", cell)]
    assert len(names) > 50
    assert [name for name in names if f"def test_{name}" not in tests] == []


@pytest.fixture
def generator(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return import_module("write_reference")


def test_the_generated_pages_are_up_to_date(generator):
    # In a new process, since other tests register models and kinds of rig of their own.
    done = subprocess.run([sys.executable, generator.__file__, "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_key_without_a_docstring_is_named(generator):
    class NewLimits(Limits):
        max_noise_dB: float = 80

    with pytest.raises(SystemExit, match=r"NewLimits\.max_noise_dB has no docstring"):
        import_module("reference.keys").rows(NewLimits, NewLimits.model_fields)


def test_the_manual_stays_short(generator):
    written = [
        text for page, text in PAGES.items() if page.name != "README.md" and generator.NOTICE not in text
    ]
    assert sum(len(text.split()) for text in written) <= 22_000
