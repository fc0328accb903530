import numpy as np
import pytest
import wearline as wl
from support import line, reference


@pytest.mark.parametrize("case", [0, 2, 12, 19])
def test_the_nine_states_against_a_finely_cut_buffer(case):
    row = reference("two-machine")["table"][case]
    found = wl.states(plant := wl.Plant(machines=[wl.Machine(**own) for own in row["machine"]]))
    assert (found.throughput, found.p_full) == pytest.approx(
        (row["two_phase"]["throughput"], row["two_phase"]["p_full"])
    )

    def generator(m):
        gap = m.threshold - m.level
        life = wl.match_two_phase(gap / m.drift, (gap / m.volatility) ** 2)
        rates = np.array([[0, life.rate1, 0], [0, 0, life.rate2], [life.p / m.mttr, (1 - life.p) / m.mttr, 0]], float)
        return rates - np.diag(rates.sum(axis=1))

    def on_grid(cells):
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        first, second = plant.machines
        both = np.kron(generator(first), np.eye(3)) + np.kron(np.eye(3), generator(second))
        speed = np.subtract.outer(first.rate * np.array([1, 1, 0]), second.rate * np.array([1, 1, 0])).ravel()
        moves = sum(sparse.kron(sparse.eye(cells + 1, k=k), np.diag(np.maximum(k * speed, 0))) for k in (1, -1))
        moves = moves * cells / first.buffer
        chain = (sparse.kron(sparse.eye(cells + 1), both) + moves - sparse.diags(np.ravel(moves.sum(axis=1)))).T.tolil()
        chain[8, :] = 1
        shares = spsolve(chain.tocsc(), np.eye(1, chain.shape[0], 8)[0]).reshape(-1, 9)
        return np.array([shares[1:-1].sum(axis=0), shares[0], shares[-1]]).T

    ours = np.array([[own.inside, own.empty, own.full] for own in found.states])
    assert ours == pytest.approx(2 * on_grid(800) - on_grid(400), abs=3e-4)


def test_lives_of_one_phase_or_none_and_plants_that_do_not_fit(cli, tmp_path):
    plant = line({"rate": 2, "mtbf": 9, "mttr": 1, "buffer": 3}, {"rate": 1})
    totals = {(own.first, own.second): own.inside + own.empty + own.full for own in wl.states(plant).states}
    assert {pair: share for pair, share in totals.items() if share} == pytest.approx({("2", "2"): 0.9, ("d", "2"): 0.1})
    plant.save(tmp_path / "line.toml")
    assert "Y(N)" in cli("states", tmp_path / "line.toml", "--plot", tmp_path / "a.png").out
    for wrong, words in ((plant.replace_machine("M1", down=True), "is down"), (line({"rate": 1}), "exactly two")):
        with pytest.raises(wl.InputError, match=words):
            wl.states(wrong)


def test_with_shifts_the_throughput_is_over_all_time():
    keys = {"rate": 1, "mtbf": 9, "mttr": 1}
    plant = line(keys | {"buffer": 3}, keys, time_unit="h", shifts="Mon-Fri 06:00-14:00")
    assert wl.states(plant).throughput == pytest.approx(wl.throughput(plant, method="two-phase").throughput)
