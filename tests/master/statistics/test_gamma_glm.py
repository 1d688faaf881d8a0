import numpy as np
import pytest

from scenopt_master.statistics.gamma_glm import fit_gamma


def test_it_fits_the_clotting_times_of_mccullagh_and_nelder():
    plasma = np.array([5, 10, 15, 20, 30, 40, 60, 80, 100])
    seconds = np.array([118.0, 58, 42, 35, 27, 25, 21, 19, 18])
    fit = fit_gamma(np.column_stack([np.ones(9), np.log(plasma)]), seconds)
    assert fit.coefficients == pytest.approx([-0.01655, 0.01534], abs=1e-5)
    assert fit.deviance == pytest.approx(0.01673, abs=1e-5)
    assert fit.dispersion == pytest.approx(0.002446, abs=1e-6)
    assert fit.residual_df == 7


def test_groups_get_their_means_even_when_a_full_step_would_make_one_negative():
    design = np.column_stack([np.ones(10), np.arange(10) >= 8])
    fit = fit_gamma(design, np.array([1.0, 3] * 4 + [900, 1100]))
    assert 1 / (design @ fit.coefficients) == pytest.approx([2] * 8 + [1000] * 2)
