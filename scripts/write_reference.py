"""Write the manual's generated pages from the code. With --check, only name those that are out of date."""

import sys
from pathlib import Path

from reference import commands, contents, files, instruments, models, python
from reference.markdown import DOCS, NOTICE, finish


def generated_pages() -> dict[Path, str]:
    pages = {
        "reference/commands.md": commands.page(),
        "reference/rig-file.md": files.rig_page(),
        "reference/plan-file.md": files.plan_page(),
        "reference/calibration-file.md": files.calibration_page(),
        "reference/models.md": models.page(),
        "instruments.md": instruments.page(),
        **python.pages(),
    }
    titles = contents.titles(pages)
    pages["index.md"] = contents.page(titles)
    return {DOCS / name: finish(name, blocks, titles) for name, blocks in pages.items()}


def main(check: bool) -> int:
    pages = generated_pages()
    present = {path: path.read_text(encoding="utf-8") for path in DOCS.rglob("*.md")}
    needless = [path for path, text in present.items() if NOTICE in text and path not in pages]
    stale = [path for path, text in pages.items() if present.get(path) != text]
    for path in (*stale, *needless):
        if check:
            print(f"{path.relative_to(DOCS.parent)} is out of date. Run python scripts/write_reference.py.")
        elif path in pages:
            path.parent.mkdir(exist_ok=True)
            path.write_text(pages[path], encoding="utf-8", newline="\n")
        else:
            path.unlink()
    return int(check and bool(stale or needless))


if __name__ == "__main__":
    sys.exit(main("--check" in sys.argv[1:]))
