import csv
import io

import numpy as np
import pytest

from scenopt.spreadsheet import csv_text


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-a", "@SUM(A1)", "\tx", "\rx", " =1", "\uff1d1"])
def test_text_that_would_be_a_formula_stays_text(text):
    assert cells(csv_text([[text]])) == [[f"'{text}"]]


def test_no_formula_appears_where_a_semicolon_separates_cells():
    assert cells(csv_text([[1, "a;=1+1"]]), ";") == [["1,a", "'=1+1"]]


def test_other_values_are_kept_exactly():
    row = [-1, -0.1 - 0.2, np.float64(-1.5), None, True, [1, "é"], 'a,"b"\nc']
    expected = ["-1", "-0.30000000000000004", "-1.5", "", "true", '[1, "é"]', 'a,"b"\nc']
    assert cells(csv_text([row]) + csv_text([row])) == [expected, expected]
