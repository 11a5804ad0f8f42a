from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand.assumptions.late_claims.chain_ladder import chain_ladder
from bestand.assumptions.late_claims.triangle import read_triangle
from bestand.common.errors import InputError
from bestand.common.words import Text
from bestand.files import Layout
from bestand.reports.content import Part, Report
from bestand.reports.html import html_of
from bestand.reports.pages import pages_of
from bestand.sections.assumptions.late_claims import late_claim_blocks

SMALL = [[1000, 1500, 1650, 1650], [2000, 3100, 3410], [1000, 1400], [800]]
SMALL_LATE = 1400 * 0.1 + 800 * (1.5 * 1.1 - 1)
TAYLOR_ASHE = [
    [357848, 1124788, 1735330, 2218270, 2745596, 3319994, 3466336, 3606286, 3833515, 3901463],
    [352118, 1236139, 2170033, 3353322, 3799067, 4120063, 4647867, 4914039, 5339085],
    [290507, 1292306, 2218525, 3235179, 3985995, 4132918, 4628910, 4909315],
    [310608, 1418858, 2195047, 3757447, 4029929, 4381982, 4588268],
    [443160, 1136350, 2128333, 2897821, 3402672, 3873311],
    [396132, 1333217, 2180715, 2985752, 3691712],
    [440832, 1288463, 2419861, 3483130],
    [359480, 1421128, 2864498],
    [376686, 1363294],
    [344014],
]


def wide(rows, origins=None):
    return pd.DataFrame(
        [dict(enumerate(row)) for row in rows], index=pd.Index(origins or range(2021, 2021 + len(rows)), name="origin")
    )


def develop(source, **layout):
    return chain_ladder(read_triangle(wide(source) if isinstance(source, list) else source, Layout(**layout)))


def warnings(late):
    return " ".join(entry.text.en for entry in (*late.source.findings, *late.findings) if entry.level == "warning")


def simulate(random, means, delays):
    """The known part of Poisson claims with random reporting delays, and the number that is still to come."""
    full = random.poisson(np.outer(means, delays)).cumsum(axis=1)
    rows = [row[: len(means) - at].tolist() for at, row in enumerate(full)]
    return rows, full[:, -1].sum() - sum(row[-1] for row in rows)


def test_a_small_triangle_by_hand():
    late = develop(SMALL)
    assert late.factors.tolist() == pytest.approx([1.5, 1.1, 1])
    assert late.late_events == pytest.approx(SMALL_LATE)
    assert late.gross_up.to_dict() == pytest.approx({2021: 1, 2022: 1, 2023: 1.1, 2024: 1.65})
    assert late.summary()["late"].sum() == pytest.approx(SMALL_LATE)
    assert late.findings == ()


def test_the_example_of_mack_1993():
    late = develop(TAYLOR_ASHE)
    assert (late.origins["late"] / 1000).round().tolist() == [0, 95, 470, 710, 985, 1419, 2178, 3920, 4279, 4626]
    assert (round(late.late_events), round(late.standard_error)) == (18_680_856, 2_447_095)
    assert "still grow by 1.8" in warnings(late)


def test_the_public_triangle(shared):
    late = develop(shared / "data/experience/fretri1dis1418.csv")
    assert late.late_events == pytest.approx(563.816, abs=5e-4)
    assert late.gross_up.index.tolist() == [2014, 2015, 2016, 2017, 2018]
    assert "falls by more than a tenth" in warnings(late)
    assert "still grow" not in warnings(late)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::chainladder")
@pytest.mark.parametrize("case", ["synthetic", "public"])
def test_the_chainladder_package_agrees(case, request):
    peer = pytest.importorskip("chainladder")
    if case == "public":
        source = request.getfixturevalue("shared") / "data/experience/fretri1dis1418.csv"
        frame = pd.read_csv(source, index_col=0)
        origins = pd.to_datetime(frame.index.astype(str), format="%Y%m").to_period("M")
    else:
        rows, _ = simulate(np.random.default_rng(0), np.linspace(300, 500, 7), [0.4, 0.25, 0.15, 0.1, 0.05, 0.03, 0.02])
        source = frame = wide(rows, list(range(2011, 2018)))
        origins = pd.period_range("2011", periods=7, freq="Y")
    # The peer wants every origin up to the diagonal, so the old ones keep their last count.
    cells = [
        (origin.start_time, (origin + lag).end_time.normalize(), row[min(lag, len(row) - 1)])
        for at, (origin, row) in enumerate(zip(origins, frame.to_numpy(), strict=True))
        for lag in range(len(origins) - at)
    ]
    theirs = peer.Triangle(pd.DataFrame(cells, columns=["o", "d", "n"]), "o", "d", "n", cumulative=True)
    model = peer.MackChainladder().fit(peer.Development(sigma_interpolation="mack").fit_transform(theirs))
    late = develop(source)
    assert late.origins["ultimate"].to_numpy() == pytest.approx(model.ultimate_.values.ravel(), rel=1e-10)
    assert late.standard_error == pytest.approx(model.total_mack_std_err_.iloc[0, 0], rel=1e-8)


def test_simulated_delays_give_back_the_late_claims_and_their_spread():
    random, runs = np.random.default_rng(0), 150
    template = read_triangle(wide(simulate(random, [100] * 10, [0.25] * 4)[0]))
    misses, errors = [], []
    for _ in range(runs):
        rows, truth = simulate(random, np.linspace(200, 400, 10), [0.5, 0.3, 0.15, 0.05])
        late = chain_ladder(replace(template, counts=wide(rows).set_axis(template.counts.index)))
        misses.append(late.late_events - truth)
        errors.append(late.standard_error)
    assert abs(np.mean(misses)) < 3 * np.std(misses) / np.sqrt(runs)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(np.std(misses), rel=3 / np.sqrt(2 * runs))


@pytest.mark.slow
@given(st.lists(st.integers(1, 50), min_size=4, max_size=7), st.lists(st.integers(1, 9), min_size=2, max_size=4))
def test_a_common_pattern_is_recovered_exactly(sizes, delays):
    full = np.outer(sizes, np.cumsum(delays))
    late = develop([row[: len(sizes) - at].tolist() for at, row in enumerate(full)])
    assert late.origins["ultimate"].to_numpy() == pytest.approx(full[:, -1])
    assert late.pattern.to_numpy() == pytest.approx(np.cumsum(delays) / sum(delays))


@pytest.mark.slow
@given(st.lists(st.lists(st.sampled_from([0, 0, 1, 3]), min_size=4, max_size=4), min_size=4, max_size=6))
def test_sparse_counts_give_finite_numbers(new):
    new[0][1] += 1
    late = develop([np.cumsum(row)[: len(new) - at].tolist() for at, row in enumerate(new)])
    assert 0 <= late.late_events < np.inf
    assert late.standard_error is None or np.isfinite(late.standard_error)
    assert late.summary()["gross_up"].dropna().between(1, 1e6).all()


@pytest.mark.parametrize(
    "text",
    [
        "Spätschäden BU\nStand;31.12.2024\n\n;Abwicklungsjahr;;;\nAnfalljahr;0;1;2;3\n2021;1.000;1.500;1.650;1.650\n"
        "2022;2.000;3.100;3.410;\n2023;1.000;1.400;;\n2024;800;;;\nSumme;4.800;6.000;5.060;1.650\n",
        ",12,24,36,48\n2024,800\n2023,1000,1400\n2022,2000,3100,3410\n2021,1000,1500,1650,1650\n",
        "AJ;Jahr 1;Jahr 2;Jahr 3;Jahr "
        "4\n2021;1.000,0;1500;1650;1650\n2022;2000;3100;3410;NA\n2023;1000;1400;-;-\n2024;800",
        ";2021;2022;2023;2024\n2021;1000;1500;1650;1650\n2022;0;2000;3100;3410\n2023;;;1000;1400\n2024;;;;800\n",
        "Titel\nAnfalljahr;Abwicklungsjahr;Anzahl\n"
        + "".join(
            f"{2021 + i};{k + 1};{n:,}\n".replace(",", ".") for i, row in enumerate(SMALL) for k, n in enumerate(row)
        )
        + "Gesamt;;17.510\n",
        "count,origin,development\n"
        + "".join(f"{n},{2021 + i},{2021 + i + k}-12-31\n" for i, row in enumerate(SMALL) for k, n in enumerate(row)),
    ],
)
def test_files_as_people_save_them(write, text):
    late = develop(write("t.csv", text.encode("cp1252")))
    assert late.late_events == pytest.approx(SMALL_LATE)
    assert warnings(late) == ""


def test_a_workbook_and_a_long_file_with_its_own_headers(tmp_path):
    frame = wide(SMALL, list(pd.date_range("2021-01-01", periods=4, freq="YS")))
    frame.to_excel(tmp_path / "t.xlsx", startrow=3, startcol=2, engine="xlsxwriter")
    assert develop(tmp_path / "t.xlsx").late_events == pytest.approx(SMALL_LATE)
    chosen = develop(frame.reset_index().set_axis([1999] * 4).rename_axis("closed"), columns={"origin": "origin"})
    assert chosen.late_events == pytest.approx(SMALL_LATE)
    assert "columns closed are not used" in warnings(chosen)
    long = frame.stack().rename_axis(["a", "b"]).rename("c").reset_index()
    late = develop(long, columns={"origin": "a", "development": "b", "count": "c"})
    assert late.late_events == pytest.approx(SMALL_LATE)


@pytest.mark.parametrize(
    ("origins", "last"),
    [
        ("201411 201412 201501 201502", "2015-02"),
        ("2014-11 2014-12 2015-01 2015-02", "2015-02"),
        ("11.2014 12.2014 01.2015 02.2015", "2015-02"),
        ("30.11.2014 31.12.2014 31.01.2015 28.02.2015", "2015-02"),
        ("11/30/2014 12/31/2014 01/31/2015 02/28/2015", "2015-02"),
        ("20141101 20141201 20150101 20150201", "2015-02"),
        ("2014Q3 2014Q4 2015Q1 2015Q2", "2015Q2"),
        ("Q3/2014 Q4/2014 Q1/2015 Q2/2015", "2015Q2"),
        ("2014-09-30 2014-12-31 2015-03-31 2015-06-30", "2015Q2"),
    ],
)
def test_months_and_quarters_are_summed_by_year(origins, last):
    late = develop(wide(SMALL, origins.split()))
    assert late.origins["origin"].iloc[-1] == last
    assert late.gross_up.to_dict() == pytest.approx({2014: 1, 2015: 1 + SMALL_LATE / 2200})
    assert "only a part of 2014, 2015" in late.findings[-1].text.en


def test_a_zero_on_the_diagonal_takes_its_gross_up_from_the_pattern():
    late = develop([*SMALL[:3], [0]])
    assert late.late_events == pytest.approx(140)
    assert late.gross_up[2024] == pytest.approx(1.65)
    assert "Nothing is reported yet for the origins 2024" in warnings(late)


def test_zeros_count_in_a_factor():
    late = develop([[10, 20, 20], [0, 0, 0], [0, 5], [4]])
    assert (late.late_events, late.standard_error) == (pytest.approx(4 * 1.5), None)
    assert late.gross_up.tolist() == pytest.approx([1, 1, 1, 2.5])


def test_a_zero_first_column_gains_the_mean_count():
    rows = [[0, 10, 12, 12], [0, 20, 24], [0, 30], [0]]
    late = develop(wide(rows, ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]))
    assert late.origins["late"].tolist() == pytest.approx([0, 0, 6, 24])
    assert late.gross_up[2020] == pytest.approx(96 / 66)
    assert "grow out of none" in warnings(late)
    with pytest.raises(InputError, match="claims of 2024 cannot be grossed up"):
        _ = develop(rows).gross_up


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([[0, 0, 0], [5, 10], [3]], "No claim has passed through the development steps 2"),
        ([[5, 9, 9], [5, 10, 10], [3, 3, 3]], "no empty cell"),
        ([[5, 9, 9], [5, 10, 10], [3, 6]], "origins stop at 2023"),
        ([[50, 90, 70], [50, 100], [30]], "falls by more than a tenth for the origins 2021"),
        ([[5.5, 9, 9], [5, 10], [3]], "not whole"),
    ],
)
def test_doubts(rows, warning):
    assert warning in warnings(develop(rows))


def test_withdrawn_claims_are_no_fault():
    late = develop([[50, 100, 99], [50, 100], [30]])
    assert late.late_events == pytest.approx(-1 + 30 * 0.98)
    assert warnings(late) == ""


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (wide(SMALL).fillna(0), "future seems filled with zeros"),
        (wide([[5, 9, 9, 9], [5, None, 9], [3, 6], [4]]), "missing before a later one for the origins 2022"),
        (wide(SMALL, [2020, 2022, 2023, 2024]), "origins are missing: 2021"),
        (wide(SMALL, [2021, 2022, 2022, 2023]), "row 3 repeats a count of the origin 2022"),
        (wide([[5, 9, 9, 9], [5, 8], [3, 6], [4]]), "origins 2022 do not end at the same date"),
        (wide([[5, 9, 9, 9], [5, 8, 9], [3, 6], [4, 5]]), "origins 2024 do not end"),
        (wide([[5, 9, 9], [5, 8], [3], []]), "origins 2024 do not end"),
        (wide([[100, 50, 15, 0], [200, 110, 31], [100, 40], [80]]), "Give cumulative counts"),
        (wide([[10, 50, 15, 2], [20, 110, 31], [10, 40], [8]]), "Give cumulative counts"),
        (wide(SMALL).set_axis([1, 2, 4, 5], axis=1), "not evenly spaced"),
        (wide(SMALL).set_axis([6, 18, 30, 42], axis=1), "within an origin period"),
        (pd.DataFrame({"origin": 2021, "development": ["30.06.2021"], "count": 1}), "within an origin period"),
        (wide(SMALL).set_axis([1, 2, 2, 3], axis=1), "two columns are headed '2'"),
        (wide(SMALL, ["20x1", "2022", "2023", "2024"]), "row 1, column 'origin', value '20x1': this is no period"),
        (wide(SMALL, ["2021", "2022", "2023Q1", "2023Q2"]), "mix years"),
        (wide([[5, "neun"], [5]]), "value 'neun': this is no number"),
        (wide([[5, -9], [5]]), "below 0"),
        (wide([[0, 0], [0]]), "every count is 0"),
        (wide([[1, 1, 0], [20, 30], [9]]), "all claims vanish in development step 2"),
        (wide([[5, 9]]), "no triangle was found"),
        (pd.DataFrame({"a": ["x"], "b": [1]}), "no triangle was found"),
        (pd.DataFrame(), "no triangle was found"),
        (pd.DataFrame({"origin": [2021], "development": [1], "count": [1]}), "needs two origins"),
        (pd.DataFrame({"origin": 2021, "development": ["1", "x"], "count": 1}), "'x' is no development period"),
        (pd.DataFrame({"origin": 2021, "development": [2020, 2021], "count": 1}), "before their origin"),
    ],
)
def test_bad_triangles_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        develop(source)


@pytest.mark.parametrize(("rows", "expected"), [(SMALL, "1,6500"), ([[0, 10, 12], [0, 20], [0]], "22,0")])
def test_the_german_report(rows, expected):
    title = Text("", "")
    report = Report(title, title, None, "de", [Part("late", title, list(late_claim_blocks(develop(rows))))])
    page = html_of(pages_of(report))
    assert "Hochrechnungsfaktor" in page
    assert expected in page
