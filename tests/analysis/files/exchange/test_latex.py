import io
import shutil
import subprocess

import numpy as np
import pytest

from liquidbench.analysis import InputError, Table
from liquidbench.analysis.files import Sample, write_table
from liquidbench.analysis.files.exchange.latex import as_text

NAME = "R&D 5% a_b \\input{x} #1 $2 ~^ <|> [α-D₂O] Müller ≥99 °C 水\n\n}"


def latex_of(rows, **columns):
    kelvin = np.linspace(280, 320, rows)
    columns = {"T_K": kelvin, "n": 1.55 - 3e-4 * kelvin, "u_n": 2.2e-4 + 0 * kelvin, **columns}
    flags = {"flags": (NAME, *[""] * (rows - 1))}
    stream, table = (
        io.StringIO(),
        Table(columns, text_columns=flags, index_reference="vacuum", simulated=True),
    )
    write_table(table, stream, Sample(NAME, lot=NAME, components=(NAME, "b")), format="latex")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a&b%c_d#e$f", r"a\&b\%c\_d\#e\$f"),
        ("\\input{x}", r"\textbackslash{}input\{x\}"),
        ("^^5c ~", r"\textasciicircum{}\textasciicircum{}5c \textasciitilde{}"),
        ("a--b\n\n<c", r"a-{}-b \textless{}c"),
        ("é水", r"\'{e}{[}U+6C34{]}"),
        ("α₂", r"\ensuremath{\alpha}\ensuremath{{}_{\mathrm{2}}}"),
    ],
)
def test_text_stays_text(text, expected):
    assert as_text(text) == expected


def test_the_table_has_the_accepted_rows_rounded_to_their_uncertainty_and_a_footnote():
    text = latex_of(3, accepted=np.array([1.0, 0, 1]), u_T_K=np.array([0.02, 9, 0.05]))
    assert "$T$/K & $n$ & $U$($n$) \\\\" in text and "320.000 & 1.45400 & 0.00044 \\\\" in text
    assert "300.000" not in text and "Rejected points, which are not listed: 1." in text
    assert "$u$($T$) = 0.020 to 0.050~K" in text and "$k = 2$" in text and "relative to vacuum" in text
    assert text.count(as_text(NAME)) == 4 and "SIMULATED" in text
    with pytest.raises(InputError, match="no measured value"):
        write_table(Table({"T_K": np.ones(2)}), io.StringIO(), format="latex")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX (pdflatex) is not installed")
def test_a_long_table_with_an_awkward_name_compiles_and_fits_its_pages(tmp_path):
    (tmp_path / "table.tex").write_text(latex_of(400, x1=np.linspace(0, 1, 400)), encoding="ascii")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout
    log = (tmp_path / "paper.log").read_text(errors="replace")
    assert "Float too large" not in log and "Missing character" not in log
