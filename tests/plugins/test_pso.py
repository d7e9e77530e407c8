"""Cura's particle swarm, against values worked by hand and a dense statement of its equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from metaport import Goal, Market, MeanVariance
from metaport.repairs.two_step import CuraRepair
from metaport.tuned import Batch, Block, Scores
from metaport_cura.pso import ParticleSwarm

SIGNIFICANCE = 1e-4
WORD = 2**64
STRIDE = 0x9E3779B97F4A7C15
MIXES = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
# Asset 0 is in x and g, 1 in x and p, 2 in p and g, and 3 in none. They draw in that order.
POSITION, OWN_BEST, SWARM_BEST = {0: 0.6, 1: 0.4}, {1: 0.8, 2: 0.2}, {0: 0.3, 2: 0.7}


def pulls_of(state, draw):
    """ω₁ and ω₂ from a stream's draw, counted from 0."""
    bits = (int(state) + (draw + 1) * STRIDE) % WORD
    for shift, factor in MIXES:
        bits = (bits ^ bits >> shift) * factor % WORD
    return (bits >> 38) / 2**25, (bits >> 11) % 2**27 / 2**26


def state_for(first, second, draw):
    """The inverse of `pulls_of`: a stream whose given draw has these ω₁ and ω₂."""
    bits = int(first * 2**25) << 38 | int(second * 2**26) << 11
    for shift, factor in reversed(MIXES):
        bits = bits * pow(factor, -1, WORD) % WORD
        bits ^= bits >> shift ^ bits >> 2 * shift
    return (bits - (draw + 1) * STRIDE) % WORD


def block_of(n_assets, k, runs=1):
    market = Market(np.linspace(0, 0.1, n_assets), np.diag(np.linspace(0.1, 0.5, n_assets)))
    return Block(MeanVariance(market, k), [Goal("risk_weight", 0.5)] * runs, 1000, seed=1)


def tell(runs, portfolio, objective):
    batch = Batch.empty(len(runs.block), 1, len(portfolio))
    batch.counts[:] = len(portfolio)
    batch.assets[:], batch.weights[:] = list(portfolio), list(portfolio.values())
    scores = np.full(len(runs.block), float(objective))
    runs.tell(batch, Scores(scores, scores, scores))


def selection_of(batch, n_assets):
    return batch._replace(weights=np.ones_like(batch.weights)).to_dense(n_assets)


def swarm_at(position, own_best, swarm_best, n_assets=4, n_runs=1, **parameters):
    """Two particles at rest. The first moves next, and the second holds g."""
    runs = ParticleSwarm(2, **parameters).lockstep(block_of(n_assets, len(position), n_runs))
    for portfolio, objective in [(own_best, 2), (swarm_best, 1), (position, 3), (swarm_best, 1)]:
        tell(runs, portfolio, objective)
    return runs


@pytest.mark.parametrize(("n_assets", "size"), [(31, 111), (85, 184), (225, 300)])
def test_the_swarm_has_20_root_n_particles(n_assets, size):
    assert ParticleSwarm().swarm_size(n_assets) == size


@pytest.mark.parametrize(
    ("asset", "before", "after"),
    [
        # ω₁ = 0.5 and ω₂ = 1.5. Before: vz, vx. After: vz, z, vx, x.
        (0, (1.0, 0.7), (-0.5, 1, -0.35, 0.25)),  # vx = 0.7 + 0.5·(−0.3) + 1.5·(−0.6)
        (0, (1.0, 0.1), (-0.5, 1, -0.95, 0.6)),  # x + vx is negative, so x stays.
        (0, (0.0, 0.7), (-1.5, 0, 0.7, 0)),  # Unselected, so vx stays.
        (1, (0.0, 0.1), (-0.5, 1, 0.5, 0.9)),  # vx = 0.1 + 0.5·(−0.4) + 1.5·0.4
        (2, (0.0, 0.0), (2.0, 1, 0.65, 0.65)),  # vx = 0.5·0.7 + 1.5·0.2
        (2, (-1.758, -1.0), (0.242, 1, -0.35, 0)),  # ln(0.56/0.44) is 0.24116.
        (2, (-1.759, -1.0), (0.241, 0, -1.0, 0)),
        (1, (-0.258, 0.1), (-0.758, 1, 0.5, 0.9)),  # The old z counts towards the threshold.
        (1, (-0.259, 0.1), (-0.759, 0, 0.1, 0)),
    ],
)
def test_the_update_equations(asset, before, after):
    runs = swarm_at(POSITION, OWN_BEST, SWARM_BEST, deselect=False)
    runs.selection_velocity[0, asset], runs.weight_velocity[0, asset] = before
    runs.block.streams[0] = state_for(0.5, 1.5, asset)
    moved = runs.ask()
    found = runs.selection_velocity, selection_of(moved, 4), runs.weight_velocity, moved.to_dense(4)
    assert_allclose([values[0, asset] for values in found], after)


def test_an_asset_whose_weight_would_be_negative_can_leave_and_keeps_its_velocities():
    runs = swarm_at(POSITION, OWN_BEST, SWARM_BEST, deselect=True)
    runs.selection_velocity[0, 0], runs.weight_velocity[0, 0] = 1.0, 0.1
    runs.block.streams[0] = state_for(0.5, 1.5, 0)
    assert selection_of(runs.ask(), 4)[0, 0] == 0
    assert_allclose([runs.selection_velocity[0, 0], runs.weight_velocity[0, 0]], [-0.5, -0.95])


def test_with_k_equal_to_n_only_the_weights_move_whatever_order_they_came_in():
    runs = swarm_at({1: 0.4, 0: 0.6}, {0: 0.2, 1: 0.8}, {1: 0.7, 0: 0.3}, n_assets=2)
    runs.weight_velocity[0, 1] = -0.25
    runs.block.streams[0] = state_for(0.5, 1.5, 1)
    assert runs.ask().to_dense(2)[0, 1] == pytest.approx(0.9)
    assert runs.weight_velocity[0, 1] == pytest.approx(0.5)  # −0.25 + 0.5·0.3 + 1.5·0.4


@pytest.mark.parametrize(("objective", "velocity"), [(0.5, 0.5), (1.0, 0.0), (1.5, 0.0)])
def test_the_next_particle_already_follows_a_new_swarm_best(objective, velocity):
    runs = swarm_at(POSITION, OWN_BEST, SWARM_BEST)
    tell(runs, {3: 0.9, 0: 0.1}, objective)
    runs.block.streams[0] = state_for(0.5, 1.5, 2)  # Assets 0 and 2 draw before asset 3.
    runs.ask()
    assert runs.selection_velocity[1, 3] == velocity


@pytest.mark.parametrize(
    ("objective", "own_best"), [(1.5, [0.1, 0, 0, 0.9]), (2.5, [0, 0.8, 0.2, 0])]
)
def test_a_particle_always_moves_but_keeps_its_best(objective, own_best):
    runs = swarm_at(POSITION, OWN_BEST, SWARM_BEST)
    tell(runs, {3: 0.9, 0: 0.1}, objective)
    assert runs.positions.to_dense(4)[0].tolist() == [0.1, 0, 0, 0.9]
    assert runs.own_best.to_dense(4)[0].tolist() == own_best


def test_the_pulls_are_uniform_and_independent():
    runs = swarm_at(POSITION, OWN_BEST, SWARM_BEST, n_runs=4000)
    runs.selection_velocity[:4000, 2] = 1.0
    runs.ask()
    selection, weight = runs.selection_velocity[:4000], runs.weight_velocity[:4000]
    # For asset 2, vz = 1 + ω₁ + ω₂ and vx = 0.7·ω₁ + 0.2·ω₂. Assets 0 and 1 feel one pull each.
    first = (weight[:, 2] - 0.2 * (selection[:, 2] - 1)) / 0.5
    pulls = np.array([first, selection[:, 2] - 1 - first, -selection[:, 0], -selection[:, 1]])
    for pull in pulls:
        assert stats.kstest(pull, stats.uniform(0, 2).cdf).pvalue > SIGNIFICANCE
    assert_allclose(np.corrcoef(pulls), np.eye(4), atol=0.06)


@pytest.mark.parametrize("deselect", [False, True])
@pytest.mark.parametrize(("n_assets", "k"), [(12, 3), (5, 5)])
def test_the_sparse_swarm_equals_the_dense_equations(n_assets, k, deselect):
    size, n_runs, rng = 5, 2, np.random.default_rng(1)
    block = block_of(n_assets, k, n_runs)
    runs, repair = (
        ParticleSwarm(size, deselect=deselect).lockstep(block),
        CuraRepair().lockstep(block),
    )
    z, x, vz, vx, own_z, own_x = np.zeros((6, size, n_runs, n_assets))
    own_objective = np.full((size, n_runs), np.inf)
    selected_without_pull = 0
    for step in range(400):
        i, states, every = step % size, block.streams.copy(), np.arange(n_runs)
        leaders = own_objective.argmin(axis=0)
        # Only the order of the draws is read from the swarm. Other assets get any ω at all.
        pulls = rng.uniform(0, 2, (2, n_runs, n_assets))
        for run in every:
            row, lead = i * n_runs + run, leaders[run] * n_runs + run
            listed = [*runs.positions.assets[row], *runs.own_best.assets[[row, lead]].ravel()]
            for draw, asset in enumerate(dict.fromkeys(listed)):
                pulls[:, run, asset] = pulls_of(states[run], draw)
        candidates = runs.ask()
        if step >= size:
            best_z, best_x = own_z[leaders, every], own_x[leaders, every]
            vz[i] += pulls[0] * (best_z - z[i]) + pulls[1] * (own_z[i] - z[i])
            new_z = np.round(special.expit(z[i] + vz[i]) - 0.06)
            vx[i] += new_z * (pulls[0] * (best_x - x[i]) + pulls[1] * (own_x[i] - x[i]))
            is_negative = x[i] + vx[i] < 0
            new_x = new_z * np.where(is_negative, 0 if deselect else x[i], x[i] + vx[i])
            if deselect and k < n_assets:  # Otherwise the repair must bring it back, with x = 0.
                new_z[is_negative] = 0
            assert_array_equal(selection_of(candidates, n_assets), new_z)
            assert_allclose(candidates.to_dense(n_assets), new_x, atol=1e-12)
            selected_without_pull += new_z[z[i] + own_z[i] + best_z == 0].sum()
        portfolios = repair(candidates)
        objective = rng.random(n_runs) - step / 200  # Drifts, so that p and g keep changing.
        z[i], x[i] = selection_of(portfolios, n_assets), portfolios.to_dense(n_assets)
        better = objective < own_objective[i]
        own_z[i, better], own_x[i, better] = z[i, better], x[i, better]
        own_objective[i, better] = objective[better]
        runs.tell(portfolios, Scores(objective, objective, objective))
    assert k == n_assets or selected_without_pull > 10  # The case that is easiest to miss.


@pytest.mark.parametrize(
    ("mean", "mean_covariance", "priority"),
    [
        ([0.4, 0.8], [0.4, 2.4], [1.18181818, 1.0]),  # 1.3/1.1, 1.6/1.6
        ([0.4, -0.8], [-0.4, 2.0], [1.44444444, 0.26666667]),  # 1.3/0.9, 0.4/1.5: no shift yet.
        ([0.4, -2.0], [0.4, 2.0], [1.63636364, 0.0]),  # θ = (1.3, −0.5) shifts by 0.5.
    ],
)
def test_curas_priority(mean, mean_covariance, priority):
    found = CuraRepair().priority(np.array(mean), np.array(mean_covariance), 0.25)
    assert_allclose(found, priority)
