"""The manual's first page, from the navigation in mkdocs.yml."""

from collections.abc import Mapping

import yaml

from .markdown import DOCS

_INTRODUCTION = """
Liquidbench measures the refractive index and the speed of sound of liquids, and fits them. **It has not met
real hardware.** Both rigs are simulated, so you can try everything without them.
"""


def titles(generated: Mapping[str, list[str]]) -> dict[str, str]:
    """Each page's first heading, by its path within docs."""
    lines = {
        path.relative_to(DOCS).as_posix(): path.read_text(encoding="utf-8").partition("\n")[0]
        for path in DOCS.rglob("*.md")
    }
    lines |= {name: blocks[0] for name, blocks in generated.items()}
    return {name: line.removeprefix("# ") for name, line in lines.items()}


def page(titles: Mapping[str, str]) -> list[str]:
    blocks = ["# The manual", _INTRODUCTION]
    for group in yaml.safe_load((DOCS.parent / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]:
        for heading, names in group.items():
            pages = [f"- [{titles[name]}]({name})" for name in names if isinstance(name, str)]
            blocks += [f"## {heading}", "\n".join(pages)]
    return blocks
