"""A model's equation, which fits store as plain text, as MathML. Browsers draw that without a script."""

import re
from html import escape

from .writing import printable

__all__: list[str] = []

_LOW, _HIGH = "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₛ", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᴱ"
_PLAIN = str.maketrans(_LOW + _HIGH, "0123456789ijks0123456789−E")
_NAME = r"(?:[A-Za-z]+|[α-ωΑ-ΡΤ-Ω])\d*(?:_[A-Za-z0-9]+)*"
_TOKEN = re.compile(rf"\d+(?:\.\d+)?(?:e[-+]?\d+)?|{_NAME}|[{_LOW}]+|[{_HIGH}]+|\s+|.")
_GREEK = {"alpha": "α", "beta": "β", "delta": "δ", "kappa": "κ", "lambda": "λ", "rho": "ρ"}
_SPACE = '<mspace width="0.2em"></mspace>'


def typeset(equation: str) -> tuple[list[str], str]:
    """The formulas as MathML, and the remarks on them as HTML. Two spaces or a new line separate them."""
    formulas, remarks = [], []
    for clause in filter(None, re.split(r"[;,]  +|\n", printable(equation))):
        label, colon, formula = clause.rpartition(": ")
        if " = " not in formula or not _is_balanced(formula):
            remarks.append(re.sub(_NAME + "|.", _inline, clause))
            continue
        before = f"<mtext>{escape(label)}:&nbsp;&nbsp;</mtext>" if colon else ""
        row = _row(_TOKEN.findall(formula)[::-1])
        formulas.append(f'<math displaystyle="true" alttext="{escape(clause)}">{before}{row}</math>')
    return formulas, "; ".join(remarks)


def as_rich_text(equation: str) -> str:
    """HTML with only italics and subscripts, for where there is no MathML."""

    def name(found: re.Match[str]) -> str:
        return symbol_html(found[0]) if re.fullmatch(_NAME, found[0]) and "_" in found[0] else _inline(found)

    clauses = filter(None, re.split(r"[;,]  +|\n", printable(equation)))
    lines = (re.sub(_NAME + "|.", name, clause) for clause in clauses)
    return "<br>".join(re.sub(r"\^(<span.*?</span>|[\d.]+|\w)", r"<sup>\1</sup>", line) for line in lines)


def symbol_html(name: str) -> str:
    """A coefficient's name as it stands in the equation. Its name in files is the tooltip."""
    stem, at, where = printable(name).partition("@")
    if not re.fullmatch(_NAME, stem):
        return escape(printable(name))
    if slope := re.fullmatch(r"d(\w)_d(\w)", stem):
        shown = f"d<i>{slope[1]}</i>/d<i>{slope[2]}</i>"
    else:
        base, index = _split(stem)
        shown = (f"<i>{base}</i>" if len(base) == 1 else base) + (f"<sub>{index}</sub>" if index else "")
    return f'<span title="{escape(name)}">{shown}{" @" if at else ""}{escape(where)}</span>'


def _inline(found: re.Match[str]) -> str:
    """Within a sentence, only a single letter is taken for a symbol."""
    text, before = found[0], found.string[: found.start()]
    is_symbol = re.fullmatch(r"[b-zA-JL-Zα-ω]\d*", text) and not re.search(r"[°µ/']$", before)
    return symbol_html(text) if is_symbol and not found.string.startswith("/", found.end()) else escape(text)


def _split(name: str) -> tuple[str, str]:
    """The letter and its subscript, without the unit that ends a name such as T_c_K."""
    base, *rest = re.findall(r"[^\d_]+|\d+", name.removesuffix("_K"))
    return _GREEK.get(base) or base, ",".join(rest)


def _is_balanced(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            return False
    return depth == 0


def _row(tokens: list[str]) -> str:
    """Takes the reversed `tokens` up to a closing bracket."""
    done, side, numerator = [], [], None
    while tokens and tokens[-1] != ")":
        if tokens[-3:] == [" ", "/", " "] and numerator is None:
            # With spaces around it, the slash divides one whole side of the equation.
            del tokens[-3:]
            numerator, side = side, []
        elif tokens[-1] == "=":
            done += [_divided(numerator, side), f"<mo>{tokens.pop()}</mo>"]
            numerator, side = None, []
        elif tokens[-1].isspace():
            tokens.pop()
            if side and tokens and not side[-1].startswith("<mo>") and re.match(r"[\w(]", tokens[-1]):
                is_word = side[-1].startswith("<mtext>") or _is_word(tokens[-1])
                side.append("<mtext>&nbsp;</mtext>" if is_word else _SPACE)
        else:
            is_unit = tokens[-1] == "K" and side[-1:] == [_SPACE] and side[-2].startswith("<mn>")
            factor = f"<mtext>{tokens.pop()}</mtext>" if is_unit else _factor(tokens)
            if (
                not factor.startswith("<mo>")
                and len(tokens) > 1
                and tokens[-1] == "/"
                and re.match(r"[\w(]", tokens[-2])
            ):
                tokens.pop()
                factor = f"<mfrac>{_unbracketed(factor)}{_unbracketed(_factor(tokens))}</mfrac>"
            side.append(factor)
    return "".join([*done, _divided(numerator, side)])


def _divided(numerator: list[str] | None, side: list[str]) -> str:
    below = "".join(side)
    return (
        below
        if numerator is None
        else f"<mfrac><mrow>{''.join(numerator)}</mrow><mrow>{below}</mrow></mfrac>"
    )


def _factor(tokens: list[str]) -> str:
    """One symbol or bracket, with its subscript and its power."""
    item = _atom(tokens)
    while tokens:
        if tokens[-1][0] in _LOW + _HIGH:
            tag, text = "msub" if tokens[-1][0] in _LOW else "msup", tokens.pop().translate(_PLAIN)
            item = f"<{tag}>{item}{_index(text)}</{tag}>"
        elif tokens[-1] == "^" and len(tokens) > 1 and tokens[-2] != ")":
            tokens.pop()
            sign = f"<mo>{tokens.pop()}</mo>" if tokens[-1] in "−-" and len(tokens) > 1 else ""
            item = f"<msup>{item}<mrow>{sign}{_unbracketed(_atom(tokens))}</mrow></msup>"
        else:
            break
    return item


def _atom(tokens: list[str]) -> str:
    token = tokens.pop()
    if token == "(":
        inside = _row(tokens)
        del tokens[-1:]
        # Only a fraction needs tall brackets, and those of a font for mathematics are wide.
        tag = "mo" if "<mfrac>" in inside else "mtext"
        return f"<mrow><{tag}>(</{tag}>{inside}<{tag}>)</{tag}></mrow>"
    if token[0] in "0123456789½":
        return f"<mn>{token}</mn>"
    if slope := re.fullmatch(r"d(\w)_d(\w)", token):
        parts = (f"<mrow><mtext>d</mtext><mi>{letter}</mi></mrow>" for letter in slope.groups())
        return f"<mfrac>{''.join(parts)}</mfrac>"
    if not re.fullmatch(_NAME, token):
        return "<mo>∑</mo>" if token == "Σ" else f"<mo>{escape(token)}</mo>"
    base, index = _split(token)
    item = f"<mi>{base}</mi>" if len(base) == 1 else f"<mtext>{base}</mtext>"
    return f"<msub>{item}{_index(index)}</msub>" if index else item


def _index(text: str) -> str:
    return f"<mi>{text}</mi>" if re.fullmatch("[ijk]+", text) else f"<mtext>{text}</mtext>"


def _is_word(token: str) -> bool:
    return bool(re.fullmatch("[A-Za-z]{2,}", token))


def _unbracketed(item: str) -> str:
    return re.sub(r"\A<mrow><(\w+)>\(</\1>(.*)<\1>\)</\1></mrow>\Z", r"<mrow>\2</mrow>", item)
