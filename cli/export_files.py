"""Tells an earlier export, which `export --out` may replace, from somebody's own file."""

import glob
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from ..analysis.errors import InputError

__all__: list[str] = []

_MARKS = re.compile(
    rb"\AT_K,[^\n]*,series,point,date,sample,flags,reason(,(role|corrections|original_\w+|shift_\w+))*\r?\n"
    rb"|\Atime_s,([^\n]*,)?simulated\r?\n"
    rb"|\A% Written by Liquidbench\."
    rb"|\AREFERENCES: \|\s+Written by Liquidbench\. Add the citation here\."
    rb"|<sCompiler>Liquidbench</sCompiler>"
)
_HEAD_BYTES = 20_000


def files_to_replace(out: Path, format: str | None, *, force: bool) -> list[Path]:
    """The files that exist, and that an export to `out` may write. Raises if one is not an export."""
    paths = [out]
    if (format or out.suffix.lstrip(".")).lower() in ("yaml", "yml"):
        paths += out.parent.glob(f"{glob.escape(out.stem)}-*[0-9].[0-9]C{glob.escape(out.suffix)}")
    paths = [path for path in paths if path.is_file() and path.stat().st_size]
    for path in paths:
        if not force and not _is_export(path):
            raise InputError(
                f"{path}: this file exists, and is not an earlier export. Choose another name, or replace "
                "it with --force."
            )
    return paths


def _is_export(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
        sheets = re.findall(rb'<sheet [^>]*name="([^"]*)"', book.read("xl/workbook.xml"))
        return sheets in ([b"Data", b"About"], [b"Simulated data", b"About"])
    with path.open("rb") as file:
        return bool(_MARKS.search(file.read(_HEAD_BYTES)))
