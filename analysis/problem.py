"""The text of an error, a warning or a note, which each front end can word in its own terms.

Give the text in parts. Wherever it mentions an option or rows of the table, use `name_option` or `name_rows`:

>>> problem = Problem("Outliers: ", name_rows([2, 3]), ". Use ", name_option("exclude"), ".", code="outliers")
>>> problem
'Outliers: rows 3-4. Use the option exclude.'
>>> problem.code, problem.option, problem.rows
('outliers', 'exclude', (2, 3))

`InputError` and `FitError` take the same arguments. For the option, the command line prints its flag and
the window the label of its control. For the rows of a run, the window prints "points 7, 9".

`+`, `Problem(a, b)` and `Problem(" ").join(...)` keep the parts, and so do pickling and copying. An f-string,
`str()`, `" ".join(...)` and JSON give plain text in the wording above, so a saved fit holds that wording.
"""

from collections import namedtuple
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Self

__all__ = ["Problem"]

Example = str | Mapping[str, str] | None
_MOST_RANGES_LISTED = 12
_OptionPart = namedtuple("_OptionPart", "name example")
_RowsPart = namedtuple("_RowsPart", "indices")
_Part = str | _OptionPart | _RowsPart


class Problem(str):
    """A message that is a string, and also says what it is about.

    The codes of a fit's errors are `unknown_model`, `bad_option`, `option_missing`, `column_missing`,
    `no_rows`, `mixed_rows`, `out_of_range`, `fraction_sum`, `no_value`, `nothing_varies`, `not_a_fit` and
    `damaged_fit`; otherwise `bad_input` or `fit_failed`. The codes of its warnings are:

    - rows left out: `excluded`, `empty_cell`, `one_level`, `too_few_points`, `pure_liquid_missing`,
      `outlying_series`, `no_boundary`;
    - uncertainty: `common_only`, `shared_error_hidden`, `uncertainty_not_used`, `total_too_small`;
    - others: `poor_fit`, `critical_assumed`, `outliers`, `faulty_rows`, `mixed_rows`, `option_missing`,
      `term_needed`, `curved`, `components_assumed`, `reference_assumed`.

    Other warnings, and all those of a loaded fit, are plain strings.

    Parameters
    ----------
    *parts : str
        Joined without spaces. The first part that is a Problem and has an attribute supplies its default.
    code : str, optional
        The kind of problem, such as "unit_missing". Unlike the text, it does not change between releases.
    option : str, optional
        The argument of the Python function that is wrong, or that solves the problem.
    rows : iterable of int, optional
        The rows of the table concerned, counted from 0.
    key : str, optional
        The column or the key concerned.
    """

    code: str | None
    option: str | None
    rows: tuple[int, ...]
    key: str | None
    _parts: tuple[_Part, ...]

    def __new__(
        cls,
        *parts: object,
        code: str | None = None,
        option: str | None = None,
        rows: Iterable[int] = (),
        key: str | None = None,
    ) -> Self:
        flat, rows = [], tuple(map(int, rows))
        for part in parts:
            if isinstance(part, Problem):
                flat += part._parts
                code, option = code or part.code, option or part.option
                rows, key = rows or part.rows, key or part.key
            else:
                flat.append(part if isinstance(part, _OptionPart | _RowsPart) else str(part))
        self = super().__new__(cls, _text(flat, _python_option, _table_rows))
        self._parts, self.code, self.option, self.rows, self.key = tuple(flat), code, option, rows, key
        return self

    def __add__(self, other: str) -> "Problem":
        return Problem(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Problem":
        return Problem(other, self) if isinstance(other, str) else NotImplemented

    def join(self, texts: Iterable[str], /) -> "Problem":
        return Problem(*[part for text in texts for part in (self, text)][1:])


def name_option(name: str, example: Example = None) -> Problem:
    """A noun phrase such as "the option where='T_K=300'". It gets a capital at the start of a sentence.

    `name` is the Python argument. Write "with ..." or "Use ...", which also suit a control of the window.
    """
    return Problem(_OptionPart(name, example), option=name)


def name_rows(indices: Iterable[int]) -> Problem:
    """Rows counted from 0, as a person counts them: "rows 3, 25-33"."""
    rows = tuple(sorted(set(map(int, indices))))
    return Problem(_RowsPart(rows), rows=rows)


def list_numbers(noun: str, numbers: Iterable[int]) -> str:
    """Such as "point 3" or "points 3, 25-33"."""
    numbers = sorted(set(numbers))
    ranges = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    words = [f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in ranges]
    if len(words) > _MOST_RANGES_LISTED:
        words[_MOST_RANGES_LISTED:] = [f"... ({len(numbers)} in all)"]
    return f"{noun if len(numbers) == 1 else noun + 's'} {', '.join(words)}"


def _python_option(name: str, example: Example) -> str:
    return f"the option {name}" if example is None else f"the option {name}={example!r}"


def _table_rows(indices: tuple[int, ...]) -> str:
    return list_numbers("row", (index + 1 for index in indices))


def reword(
    message: str | BaseException,
    word_option: Callable[[str, Example], str],
    word_rows: Callable[[tuple[int, ...]], str] = _table_rows,
) -> str:
    """A message or an error in a front end's terms. Plain text is returned as it is."""
    parts = getattr(getattr(message, "problem", message), "_parts", None)
    return str(message) if parts is None else _text(parts, word_option, word_rows)


def _text(parts: Sequence[_Part], word_option: Callable[..., str], word_rows: Callable[..., str]) -> str:
    text = ""
    for part in parts:
        if not isinstance(part, str):
            part = word_option(*part) if isinstance(part, _OptionPart) else word_rows(part.indices)
            if len(parts) > 1 and (not text or text.endswith((". ", "\n"))):
                part = part[:1].upper() + part[1:]
        text += part
    return text
