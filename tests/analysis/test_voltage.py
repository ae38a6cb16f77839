import numpy as np
import pytest

from celoop.analysis.voltage import ion_contents, voltage_profile
from celoop.support.errors import InputError


@pytest.mark.parametrize("host_energy", [0.0, -47.3])
def test_voltages_are_the_slopes_of_the_energy(host_energy):
    metal, contents = -1.9, np.array([1.0, 0.0, 2.0, 0.5])
    # Plateaus of 4.2 V up to x = 0.5, 4.0 V up to 1, and 3.0 V up to 2.
    energies = host_energy + metal * contents - np.array([4.1, 0.0, 7.1, 2.1])
    profile = voltage_profile(contents, energies, metal)
    assert profile.contents.tolist() == [0, 0.5, 1, 2]
    assert profile.voltages == pytest.approx([4.2, 4.0, 3.0])
    assert profile.stable_steps.all()
    divalent = voltage_profile(contents, energies, metal, electrons=2)
    assert divalent.voltages == pytest.approx([2.1, 2.0, 1.5])


def test_a_rising_voltage_marks_the_structure_and_its_two_steps():
    profile = voltage_profile([0, 0.5, 1, 2], [0, -1.9, -4.0, -7.0], 0.0)
    assert profile.voltages == pytest.approx([3.8, 4.2, 3.0])
    assert profile.stable.tolist() == [True, False, True, True]
    assert profile.stable_steps.tolist() == [False, False, True]
    assert profile.equilibrium_voltages == pytest.approx([4.0, 4.0, 3.0])


def test_a_profile_needs_distinct_contents():
    with pytest.raises(InputError, match="another content"):
        voltage_profile([0, 1, 1], [0, -3, -4], 0.0)


def test_contents_are_per_formula_unit_of_the_host():
    li_mn_o = np.array([[2, 8, 16], [0, 1, 2], [2, 1, 3], [1, 0, 0]])
    contents, units = ion_contents(li_mn_o, 0, np.array([0, 2, 4]))
    assert np.allclose(contents, [0.5, 0, np.nan, np.nan], equal_nan=True)
    assert units[:2].tolist() == [4, 0.5]
