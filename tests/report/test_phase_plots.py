"""The figures of phase diagrams, judged by their pixels."""

from itertools import combinations

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from celoop import InputError, plot_phases
from celoop.phases.results import Isotherm, SpecialPoint, Unexplained
from celoop.phases.settings import PhaseSettings
from celoop.phases.view import View
from celoop.report.charts.phase_canvas import colours_of
from celoop.report.charts.phase_labels import phase_label, phase_math
from celoop.report.charts.phase_outlines import smoothed, strips
from celoop.report.phase_plots import PHASE_STYLE, phase_figures
from helpers.diagrams import TOP_ERROR_K, TOP_K, compounds, cut_of, diagram_of, dome, three_gaps
from helpers.lattice_models import intercalation, potts

WHITE, BLUE = (1, 1, 1), to_rgb(colours_of([])["disordered"])


@pytest.fixture(autouse=True)
def _style():
    with matplotlib.style.context(["default", PHASE_STYLE, {"figure.dpi": 200}]):
        yield


def drawn(diagram, name="phase_diagram", **options) -> Figure:
    return phase_figures(diagram, View(diagram.system.lattice, PhaseSettings(**options)))[name]


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].swapaxes(0, 1) / 255


def colours(figure, *points):
    places = figure.axes[0].transData.transform(points).astype(int)
    return pixels(figure)[*places.T]


def same(found, colour):
    return np.abs(found - colour).max(axis=-1) < 0.01


def words(figure):
    entries = [text for legend in figure.legends for text in legend.get_texts()]
    return " ".join(
        text.get_text().strip() for text in [*figure.axes[0].texts, *entries, *figure.texts]
    )


def test_fields_are_filled_up_to_the_boundary_and_the_gap_is_white():
    figure, x = drawn(dome(), error_bands=False), np.linspace(0.15, 0.85, 15)
    t = TOP_K * (1 - 4 * (x - 0.5) ** 2)
    assert same(colours(figure, *zip(x, t + 20, strict=True)), BLUE).all()
    assert same(colours(figure, *zip(x, t - 20, strict=True)), WHITE).all()
    assert colours(figure, *zip(x, t, strict=True)).max() < 0.5
    # No seam runs from the top, where one field becomes two.
    assert same(colours(figure, *[(0.3, t) for t in np.arange(890, 910, 0.5)]), BLUE).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_arc_is_smoothed_within_its_errors(seed):
    angles, rng = np.linspace(0, 2, 40), np.random.default_rng(seed)
    errors = np.where(angles < 1, 1.5, 0.1)
    radii = 120 + errors * rng.uniform(-1, 1, 40) * (angles % 2 > 0)
    places = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    found = smoothed(places, errors)
    assert (np.hypot(*(found - places).T) <= errors + 1e-9).all()
    assert found[[0, -1]] == pytest.approx(places[[0, -1]], abs=1e-3)
    assert np.diff(np.hypot(*found.T)).std() < 0.4 * np.diff(radii).std()


def test_the_band_keeps_its_width_over_the_top():
    figure, x = drawn(dome()), np.delete(np.linspace(0.35, 0.65, 13), 6)
    t = TOP_K * (1 - 4 * (x - 0.5) ** 2)
    within, beyond = (
        colours(figure, *zip(x, t - share * TOP_ERROR_K, strict=True)) for share in (0.75, 1.3)
    )
    assert not same(within, WHITE).any()
    assert same(beyond, WHITE).all()
    assert "cut off" not in words(figure)


def test_an_invariant_is_a_horizontal_and_a_continuous_transition_is_dashed():
    low, high = [("disordered", 0, 0.1), ("CuAu (P4/mmm)", 0.5, 0.5), ("disordered", 0.9, 1)], 500.1
    rows = [Isotherm(t, [cut_of(low)]) for t in (300.0, 500.0)]
    rows += [Isotherm(t, [cut_of(low[::2])]) for t in (high, 700.0)]
    point = SpecialPoint(
        "peritectoid", [f[0] for f in low], 500.05, 1, None, 0.5, [0.1, 0.5, 0.9], "first", "ok"
    )
    along = colours(
        drawn(diagram_of(rows, [point])), *[(x, 500.05) for x in np.linspace(0.11, 0.89, 50)]
    )
    assert along.max() < 0.5

    cut = cut_of([("disordered", 0, 0.4), ("CuAu (P4/mmm)", 0.4, 1)], order="continuous")
    figure = drawn(diagram_of([Isotherm(t, [cut]) for t in (300.0, 700.0)]))
    dark = colours(figure, *[(0.4, t) for t in range(310, 690)]).max(axis=1) < 0.5
    assert 0.5 < dark.mean() < 0.8


@pytest.mark.parametrize(
    "diagram", [compounds(3), compounds(15, [300.0]), compounds(5, [300.0]), three_gaps()]
)
def test_every_phase_is_named_and_no_label_covers_a_line_or_another(diagram):
    figure = drawn(diagram)
    for name in diagram.phases:
        assert phase_math(name)[0] in words(figure)
    labels = list(figure.axes[0].texts)
    assert len(labels) >= len(diagram.phases)
    boxes = [label.get_window_extent() for label in labels if label.get_rotation() % 90 == 0]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    for label in labels:
        label.set_visible(False)
    image = pixels(figure)
    for box in boxes:
        (left, bottom), (right, top) = box.get_points().astype(int)
        assert image[left:right, bottom:top].max(axis=-1).min() > 0.7


def test_doubts_are_marked(monkeypatch):
    hole = Unexplained((400, 500), (0.3, 0.4), "no phase could be equilibrated")
    name = "Cu1Au1 (P4_2/mmc)"
    chances = {name: 0.56, "disordered": 1.0, "CuAu5 (Cmmm)": 0.3, "CuAu7 (Cmmm)": 0.02}
    diagram = compounds(1, unexplained=[hole], chances=chances, families={name: ["CuAu (Pmma)"]})
    monkeypatch.setattr(diagram.system, "outside_data", lambda x: x[0] > 0.8)
    figure = drawn(diagram)

    def white(x, t):
        return same(
            colours(figure, *zip(np.linspace(*x, 300), np.linspace(*t, 300), strict=True)), WHITE
        )

    assert not white((0.305, 0.395), (495, 405)).any()
    assert not white((0.82, 0.96), (310, 590)).all()
    assert white((0.55, 0.79), (305, 330)).all()
    for said in ("† 56%", "Pmma", "30%", "Unresolved", "Outside the model's data"):
        assert said in words(figure).replace("\n", " ")
    assert "2%" not in words(figure) and "100%" not in words(figure)


def test_the_axis_may_be_atomic_per_cent_in_a_window():
    diagram = compounds(0, solubility=0.5, model=intercalation(-5, 0))
    figure = drawn(diagram, atomic_percent="li", x_range=(10, 40), temperature_range=(400, 900))
    assert figure.axes[0].get_xlim() + figure.axes[0].get_ylim() == (10, 25, 400, 600)
    # Li0.5MnO2 holds one Li in seven atoms.
    left, right = colours(figure, (100 / 7 - 0.1, 410), (100 / 7 + 0.1, 410))
    assert same(left, BLUE) and same(right, WHITE)


def test_a_logarithmic_axis_reaches_the_smallest_solubility():
    figure = drawn(compounds(1, solubility=2e-15), log_x=True)
    left, right = colours(figure, (1.5e-15, 310), (3e-15, 310))
    assert same(left, BLUE) and same(right, WHITE)


def test_measured_points_are_drawn_and_their_labels_stay_text(tmp_path, capsys):
    file, label = tmp_path / "points.csv", r"_$\frac{ 5$ <b>"
    file.write_text(f"T (°C),at.% Cu,source\n226.85,70,{label}\n2000,50,hot\n")
    figure = drawn(dome(), measured=str(file))
    (marks,) = [
        line for line in figure.axes[0].lines if line.get_zorder() == 9 and len(line.get_xdata())
    ]
    place = (marks.get_transform() - figure.axes[0].transData).transform(marks.get_xydata())
    assert place == pytest.approx(np.array([[0.3, 500]]))
    assert "1 point(s)" in "".join(capsys.readouterr())
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "figure.svg")
    assert r"_$\frac{ 5$ &lt;b&gt;" in (tmp_path / "figure.svg").read_text()


def test_a_section_has_its_fields_gaps_and_triangle():
    diagram = three_gaps()
    x = np.array([[0.02, 0.02], [0.96, 0.02], [0.02, 0.96], [1 / 3, 1 / 3]])
    figure, corners = drawn(diagram), np.array([[1, 0], [0.5, 3**0.5 / 2]])
    *fields, middle = colours(figure, *x @ corners)
    fills = colours_of(diagram.phases)
    for found, element in zip(fields, ("Cu", "Ag", "Au"), strict=True):
        assert same(found, to_rgb(fills[f"{element} (Pm-3m)"]))
    assert not same(middle, WHITE)
    across = colours(figure, *[(0.5, y) for y in np.linspace(0.005, 0.08, 40)])
    assert 0.6 < same(across, WHITE).mean() < 1


def test_a_part_of_a_section_that_no_cut_explains_is_not_given_to_a_phase():
    diagram = three_gaps()
    assert "Unresolved" not in words(drawn(diagram))
    diagram.isotherms[0].triangles.clear()
    figure = drawn(diagram)
    across = colours(figure, *[(x, 0.3) for x in np.linspace(0.35, 0.65, 100)])
    assert "Unresolved" in words(figure)
    assert (across[:, 0] > across[:, 1] + 0.03).all()


def test_a_continuous_transition_divides_the_colours_of_a_section():
    cuts = []
    for y in np.linspace(0, 1, 26):
        x = (1 - y) * 0.4
        fields = [("disordered", [0, y], [x, y]), ("CuAg (P4/mmm)", [x, y], [1 - y, y])]
        cuts.append(cut_of(fields, order="continuous"))
    diagram = diagram_of([Isotherm(500.0, cuts)], model=potts())
    figure, y = drawn(diagram), np.linspace(0.02, 0.7, 40)
    for shift, colour in (
        (-0.008, BLUE),
        (0.008, to_rgb(colours_of(diagram.phases)[fields[1][0]])),
    ):
        places = np.c_[(1 - y) * 0.4 + shift + y / 2, y * 3**0.5 / 2]
        assert same(colours(figure, *places), colour).all()


def test_tie_lines_are_put_in_order_whichever_way_they_point():
    rng, y = np.random.default_rng(0), np.linspace(0, 0.4, 21)
    ties = np.stack([np.c_[0 * y + 0.1, y], np.c_[0.9 - y, y]], axis=1)
    given = np.where(rng.random((21, 1, 1)) < 0.5, ties, ties[:, ::-1])[rng.permutation(21)]
    (strip,) = strips(given, either_way=True)
    assert any(np.array_equal(strip[::i, ::j], ties) for i in (1, -1) for j in (1, -1))


def test_a_plateau_is_drawn_with_the_models_error(tmp_path):
    diagram = compounds(0, [300.0], model=intercalation(-5, 0), metal_energy_ev=3.0)
    figure = drawn(diagram, "voltage")
    on, within, beyond = colours(figure, (0.3, 3.0), (0.3, 3.027), (0.3, 3.033))
    assert on.min() < 0.3 < within.min() < 0.95 and same(beyond, WHITE)
    plot_phases(diagram, tmp_path)
    assert len(list(tmp_path.glob("voltage.p*"))) == 2
    plot_phases(compounds(0), tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "phase_diagram.pdf",
        "phase_diagram.png",
    ]


@pytest.mark.parametrize(
    ("name", "text", "math"),
    [
        ("Zr3O (R-3c)", "Zr₃O (R3̅c)", r"Zr$_{3}$O ($R\bar{3}c$)"),
        ("CuAu (I4_1/amd) 2", "CuAu (I4₁/amd) 2", "CuAu ($I4_1/amd$) 2"),
        ("D0₂₂ (Ag3Pd)", "D0₂₂ (Ag₃Pd)", "D0$_{22}$ (Ag$_{3}$Pd)"),
        ("B2 (FeAl)", "B2 (FeAl)", "B2 (FeAl)"),
        ("disordered", "disordered", "disordered"),
    ],
)
def test_names_are_typeset(name, text, math):
    assert (phase_label(name), " ".join(phase_math(name))) == (text, math)


@pytest.mark.parametrize(
    ("diagram", "options", "said"),
    [
        (dome, {"atomic_percent": "O"}, "Use Cu or Au"),
        (dome, {"x_range": (0, 30)}, "set atomic_percent too"),
        (dome, {"x_range": 0.5}, "x_range: takes two numbers"),
        (dome, {"temperature_range": (900, 500)}, "must rise"),
        (dome, {"temperature_range": (20, 200)}, "runs from 300 to 1000"),
        (dome, {"measured": "absent.csv"}, "absent.csv: no such file"),
        (three_gaps, {"log_x": True}, "log_x needs two end members"),
    ],
)
def test_mistaken_options_are_named(diagram, options, said, tmp_path):
    with pytest.raises(InputError, match=said):
        plot_phases(diagram(), tmp_path, **options)
