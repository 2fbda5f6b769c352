from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cli import wavepact
from wavepact.errors import CheckFailed, InputError
from wavepact.planning import Choice, Goal, Options, Order
from wavepact.planning.checker import check_graph, check_repacking
from wavepact.planning.graphs import solve_instance
from wavepact.planning.instances import Graph, Repacking, read_instance

TEXTBOOK = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (3, 6), (4, 6), (4, 7)]


def plain(size, edges):
    return Graph(dict.fromkeys(range(1, size + 1), 1), dict.fromkeys(edges, 1))


def solve(instance, highest=None, **options):
    return solve_instance(instance, Options(**{"steps": 3} | options), highest_channel=highest)


@st.composite
def graphs(draw, most_demand=1):
    size = draw(st.integers(1, 5 if most_demand == 1 else 3))
    demands = {v: draw(st.integers(1, most_demand)) for v in range(1, size + 1)}
    pairs = [*combinations(demands, 2), *((v, v) for v in demands if demands[v] > 1)]
    spacings = {pair: draw(st.integers(0, 3)) for pair in pairs}
    return Graph(demands, {pair: spacing for pair, spacing in spacings.items() if spacing})


def narrowest_by_trying_all(graph):
    def least(placed, left):
        if not left:
            return max(channel for _, channel in placed)
        widths = []
        for vertex in set(left):
            gaps = [
                (graph.spacings.get(tuple(sorted((v, vertex))), int(v == vertex)), c)
                for v, c in placed
            ]
            channel = max([1, *(gap + c for gap, c in gaps)])
            rest = list(left)
            rest.remove(vertex)
            widths.append(least([*placed, (vertex, channel)], rest))
        return min(widths)

    return least([], graph.requests)


def test_colouring_by_falling_degree_gives_the_textbook_channels():
    rows = solve(plain(7, TEXTBOOK), method="colouring", order="by-channel").rows
    assert dict(rows) == {3: 1, 4: 1, 1: 2, 5: 2, 6: 2, 7: 2, 2: 3}


@pytest.mark.parametrize(("order", "choice"), list(product(Order, Choice)))
def test_every_variant_colours_everything(order, choice):
    solution = solve(plain(7, TEXTBOOK), method="colouring", order=order, choice=choice)
    assert len(solution.channels) == 7


def test_saturation_colours_a_crown_graph_that_misleads_largest_first():
    crown = plain(
        8, [tuple(sorted((a, b))) for a in (1, 3, 5, 7) for b in (2, 4, 6, 8) if b != a + 1]
    )
    assert max(solve(crown, method="colouring", order="largest-first").channels) == 4
    assert max(solve(crown, method="colouring", order="saturation").channels) == 2


def test_backtracking_moves_one_vertex_to_admit_a_blocked_one():
    square = Repacking({1: [1, 2], 2: [1]}, {(1, 1, 1): [2]}, {})
    assert solve(square, method="colouring", order="largest-first").rows == [(1, 1), (2, None)]
    moved = solve(square, method="colouring", order="largest-first", backtrack=1)
    assert moved.rows == [(1, 2), (2, 1)]


def test_the_matrix_takes_the_channel_that_others_need_least():
    rivals = Repacking({1: [1, 2], 2: [1, 3, 4]}, {(1, 1, 1): [2]}, {})
    assert solve(rivals, method="matrix").rows[0] == (1, 2)


@settings(max_examples=20)
@given(st.one_of(graphs(), graphs(most_demand=2)))
@pytest.mark.slow
def test_the_optimiser_and_the_proof_agree_with_trying_everything(graph):
    least = narrowest_by_trying_all(graph)
    assert max(solve(graph, steps=4, threads=1).channels) == least
    bound = solve(graph, method="exact", steps=None, threads=1).bound
    assert (bound.at_least, bound.optimal) == (least, True)


def test_too_few_channels_leave_out_the_least_and_name_the_blockers():
    solution = solve(plain(4, combinations(range(1, 5), 2)), highest=3, prove=True, steps=20)
    (blocked,) = solution.blocked
    assert {blocker.station for blocker in blocked.blockers} == set("1234") - {blocked.station}
    assert solution.bound.model_dump() == {"measure": "left out", "at_least": 1, "optimal": True}


def test_fewest_changes_moves_the_hub_and_not_its_spokes():
    star = Repacking(
        {n: [1, 2] for n in range(1, 6)},
        {(1, c, c): [2, 3, 4, 5] for c in (1, 2)},
        dict.fromkeys(range(1, 6), 1),
    )
    for method in ("optimiser", "exact"):
        solution = solve(star, goal=Goal.FEWEST_CHANGES, method=method, steps=20)
        assert (solution.changed, solution.rows[0]) == (1, (1, 2))
    assert (solution.bound.at_least, solution.bound.optimal) == (1, True)


@pytest.mark.parametrize(
    ("name", "demands", "highest"),
    [
        ("geom/GEOM60b.col", False, 41),
        ("dimacs/DSJC125.5.col", False, 17),
        ("philadelphia/P6.col", True, 180),
    ],
)
def test_published_optima_are_reached(data, name, demands, highest):
    reached = []
    solution = solve_instance(
        read_instance(data / "assignment" / name, demands=demands),
        Options(steps=500),
        listener=lambda _, plan, __: reached.append(plan.max() < highest),
        should_stop=lambda: any(reached),
    )
    assert max(solution.channels) == highest


def test_the_real_repacking_passes_the_check_and_is_matched(data):
    fcc = read_instance(data / "assignment/fcc/st200")
    check_repacking(fcc.domains, fcc.barred, [(each, fcc.existing[each]) for each in fcc.domains])
    afresh = Repacking(fcc.domains, fcc.barred, {})
    assert len(solve(afresh, steps=100).channels) == 200


def test_one_seed_gives_one_plan_on_any_number_of_threads(data):
    graph = read_instance(data / "assignment/geom/GEOM60b.col")
    assert solve(graph, steps=12, threads=1).rows == solve(graph, steps=12, threads=2).rows
    assert solve(graph, steps=12, seed=1).rows != solve(graph, steps=12).rows


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(1, 1), (1, 4), (2, 5)], "must be 2 apart"),
        ([(1, 1), (1, 2), (2, 9)], "must be 3 apart"),
        ([(1, 1), (2, 9)], "one row for each"),
        ([(1, 0), (1, 4), (2, 9)], "below 1"),
    ],
)
def test_the_checker_refuses_a_wrong_colouring(rows, words):
    with pytest.raises(CheckFailed, match=words):
        check_graph({1: 2, 2: 1}, {(1, 1): 3, (1, 2): 2}, rows)


@pytest.mark.parametrize(
    ("rows", "words"), [([(7, 1), (8, 2)], "bars"), ([(7, 3), (8, 2)], "not use")]
)
def test_the_checker_refuses_a_wrong_repacking(rows, words):
    with pytest.raises(CheckFailed, match=words):
        check_repacking({7: [1, 2], 8: [1, 2]}, {(7, 1, 2): [8]}, rows)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "asks for 0"),
        ("e 1 2", "line 1: cannot read"),
        ("p edge 2 1\ne 1 3", "line 2: '3' is not a whole number from 1 to 2"),
        ("p edge 2 1\ne 1 2 -1", "'-1'"),
        ("p edge 99999999 1", "from 1 to 100,000"),
    ],
)
def test_a_bad_graph_is_refused_with_its_place(tmp_path, text, words):
    (path := tmp_path / "bad.col").write_text(text)
    with pytest.raises(InputError, match=words):
        read_instance(path)


def test_the_command_honours_demands_only_when_asked(tmp_path):
    (path := tmp_path / "two.col").write_bytes(
        b"c two cells\r\np band 2 2\r\ne 1 1 5\r\ne 1 2 2\r\nn 1 2\r\n"
    )
    command = ("assign", path, "--out", out := tmp_path / "out.csv", "--steps", 3, "--json")
    assert wavepact(*command).json["highest_channel"] == 3
    assert wavepact(*command, "--demands").json["span"] == 5
    assert out.read_text().split()[0] == "vertex,channel"
    assert sorted(line[0] for line in out.read_text().split()[1:]) == ["1", "1", "2"]
    assert "needs stations" in wavepact(*command, "--method", "lattice", expect=2).err
    narrow = ("--goal", "narrowest-band", "--highest-channel", 2)
    assert "1 could not be placed" in wavepact(*command, *narrow, expect=1).err
