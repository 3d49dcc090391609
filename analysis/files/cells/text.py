"""From a path to text: opening, decoding, and comparing spellings."""

import codecs
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from unicodedata import category, normalize

from ...errors import InputError
from ...problem import name_option
from . import limits

__all__: list[str] = []

NUMPY_SIGNATURE = b"\x93NUMPY"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as plain .xlsx or CSV",
    b"%PDF": "a PDF document. Copy the table into a spreadsheet",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"MATLAB ": "a MAT-file. Save the numbers as text (save -ascii -double)",
    b"\x89HDF": "an HDF5 file. Export it as CSV or .npy",
}
_CODE_PAGES = ("cp1252", "cp1253", "mac_roman", "cp850", "cp932", "gbk", "cp949")
_SYMBOLS = re.compile(r"°\s?[CF]\b|℃|(?<![^\W\d])[µμ][ms]\b|(?<![^\W\d])[λρφ](?![^\W\d_])|m[³²]")
_PADDING = re.compile(r'(?<=[^\d\x00])\x00{1,200}(?=[,;\t\r\n"])')
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19]")


class ChoiceNeededError(InputError):
    """The file holds several tables. `choices` maps each value of the option to a description."""

    def __init__(self, cause: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(f"{cause}. Choose one with ", name_option(option), ":", code="choice_needed")
        self.choices = choices


@contextmanager
def errors_in_file(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: " + error.problem,)
        raise


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file.")
        limits.check(path.stat().st_size, limit)
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).", code="unreadable") from None
    limits.check(len(data), limit)  # A pipe does not state its size.
    if not data:
        raise InputError("the file is empty.")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be inferred."""
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"this is {what}.")
    notes, option = [], name_option("encoding")
    encoding = encoding or _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(option, f" must be an encoding such as cp1252, not {encoding!r}.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"not valid {encoding} text. Choose the right one with ", option, ".") from None
        text = data.decode(page := _code_page(data), errors="replace")
        notes.append(f"Not valid UTF-8: read as {page}. If names look wrong, use " + option + ".")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        text = _PADDING.sub("", text)
    if _NOT_TEXT.search(text, 0, 100_000):
        raise InputError("not a text file. Export it as CSV, or choose its encoding with ", option, ".")
    return text, notes


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _code_page(data: bytes) -> str:
    """Digits are the same in every code page, so take the one that shows the most units and symbols."""
    sample = b"\n".join(line for line in data[:200_000].splitlines() if not line.isascii())
    hits = {page: len(_SYMBOLS.findall(sample.decode(page, errors="replace"))) for page in _CODE_PAGES}
    best = max(hits, key=hits.__getitem__)
    if len(_SYMBOLS.findall(sample.decode("utf-8", errors="replace"))) >= max(hits[best], 1):
        return "utf-8"  # UTF-8 with a few invalid bytes.
    if best == _CODE_PAGES[0] and re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        # Several such bytes in a row are words in another alphabet, which statistics can recognise.
        match = from_bytes(sample, cp_isolation=["cp1251", "koi8_r", *_CODE_PAGES]).best()
        return match.encoding if match else best
    return best


def simplify(text: str) -> str:
    """Remove letter case, accents, and the differences between characters that look alike."""
    text = normalize("NFKC", text.replace("º", "°").replace("˚", "°")).casefold()
    text = "".join(c for c in normalize("NFD", text) if category(c) not in ("Mn", "Cf"))
    return " ".join(text.replace("−", "-").replace("–", "-").replace("ϕ", "φ").split())


@lru_cache(maxsize=4096)
def spelling_key(text: str) -> str:
    """As `simplify`, and also remove punctuation: "m s^-1" and "m·s⁻¹" give the same key."""
    return re.sub(r"(?<![a-z])per(?![a-z])|[\s_/()\[\]{}·⋅∙*^.,:$\\]", "", simplify(text)).replace("μ", "u")
