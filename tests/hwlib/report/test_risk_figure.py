import pytest

from hwlib.report.risk_figure import risk_figure, risk_section
from hwlib.risk.parameters import run_slopes
from tests.hwlib.risk.bumps import parameters, synthetic_day


def cell(axes, row, column):
    rows, columns = ([label.get_text() for label in each] for each in (axes.get_yticklabels(), axes.get_xticklabels()))
    return axes.images[0].get_array()[rows.index(row), columns.index(column)]


def test_the_cells_are_the_changes_for_a_bumped_quote(tmp_path):
    day = synthetic_day(tmp_path)
    of_alpha, of_sigma = risk_figure(run_slopes(day.calibrated())).axes
    row = next(row for row, line in enumerate(day.lines, 1) if ",swaption,2Y,10Y," in line)
    alpha, _, second, *_ = day.central(parameters, {row: 1.0}) * 1e4
    assert cell(of_alpha, "2Y", "10Y") == pytest.approx(alpha, rel=1e-3)
    assert cell(of_sigma, "swaption 2Yx10Y", "2Y") == pytest.approx(second, rel=1e-3)


def test_a_given_alpha_has_a_sentence_in_place_of_its_map(tmp_path):
    calibrated = synthetic_day(tmp_path, "best_fit.alpha = 0.03").calibrated()
    assert len(risk_figure(run_slopes(calibrated)).axes) == 1
    section = risk_section(calibrated.run)
    assert section.lines[0] == "α is given, so no quote moves it."
    assert [(row[0], row[-1]) for row in section.rows[:2]] == [("α (0.0001)", ""), ("σ 1Y (bp)", "swaption 1Yx10Y")]
