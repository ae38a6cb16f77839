import pytest

from celoop import InputError, Lattice
from celoop.phases.settings import PhaseSettings
from celoop.phases.view import View

CELL = [[3, 0, 0], [0, 3, 0], [0, 0, 3]]
OXIDE = Lattice.build(CELL, [[0, 0, 0], [0.5, 0.5, 0.5]], [["Zr"], ["O", "Vacancy"]])
TERNARY = Lattice.build(CELL, [[0, 0, 0]], [["Cu", "Ag", "Au"]])


def read(text, folder, lattice=OXIDE):
    (folder / "points.csv").write_text(text, encoding="utf-8")
    return View(lattice, PhaseSettings(measured="points.csv"), folder).measured


@pytest.mark.parametrize(
    "text",
    [
        "temperature_k,x\n773.15,0.25\n",
        "\ufeffSolubility of O\n\nO (at.%);T / °C;remark\n20,0;500;a, b\n",
        "T\tatomic_percent_Zr\nK\t\n773.15\t80\n",
        "T (K),x\n[K],-\n# a comment\n773.15,0.25\nT (K),x\n",
        "# x T(K)\n0.25 773.15\n",
        # 0.25 × 15.999 g of O to 91.224 g of Zr.
        "Temp [deg C],wt% O\n500,4.2004%\n",
    ],
)
def test_a_point_is_read_however_it_is_written(text, tmp_path):
    ((point,),) = read(text, tmp_path).values()
    assert point == pytest.approx([0.25, 773.15], abs=1e-4)


def test_a_plane_takes_two_elements_and_labels_make_series(tmp_path):
    found = read(
        "Title\nsource,T (K),at% Cu,at% Au\na,500,50,20\n#2,600,0,100\n", tmp_path, TERNARY
    )
    assert found == {"a": [pytest.approx([0.3, 0.2, 500])], "#2": [pytest.approx([0, 1, 600])]}
    with pytest.raises(InputError, match=r"line 2: x = 0\.5 does not fix"):
        read("T (K),x\n500,0.5\n", tmp_path, TERNARY)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("T,x\n500,0.1\n", r"Head one column `T \(K\)`"),
        ("T (K),x\n", "line 1: there are no points"),
        ("T (K),x,x\n500,0.1,0.2\n", "line 1: two columns give x"),
        ("T (K),x\n500,0.1\n\nhot,0.2\n", "line 4: 'hot' is not a number"),
        ("T (K),x\n500,\n", "line 2: the cell for x is empty"),
        ("T (K),x\n500,12\n", "line 2: x must lie between 0 and 1"),
        ("T (K),x\nnan,0.1\n", "line 2: nan K is not a temperature"),
        ("T (K),x\n500,0,1\n", "line 2: there are 3 cells under 2 headings"),
        ('T (K),x\n"1,200",0.1\n', "line 2: '1,200' is ambiguous"),
        ("T (K),x,at% O\n500,0.25,25\n", "line 2: no composition of Zr–ZrO has"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(text, said, tmp_path):
    with pytest.raises(InputError, match=rf"points\.csv.*{said}"):
        read(text, tmp_path)
