"""Accepts or rejects each move, and learns from it either way."""

import math

from metaport.tuned import Batch, Scores, Streams, copy_portfolio, inline, kernel, random_unit
from metaport_builtin_exchange.moves import Rules
from metaport_builtin_exchange.state import (
    ACCEPTANCE,
    COOLING,
    EXCHANGE,
    FREE_TRANSFER,
    Chains,
    Experience,
    Points,
)

_HOPELESS = 30.0  # Temperatures. A greater worsening has no chance that is worth a draw.
_TEMPERATURE_RATE = 0.02
_HARM_UNIT, _MOST_HARM, _HARM_RATE = 50.0, 3.0, 0.1  # The unit is in temperatures.
_ACCEPTED_TRANSFERS, _STEP_RATE, _STEP_LIMITS = 0.35, 0.05, (1e-10, 0.3)
_CHAINS_BELOW_TARGET, _PRICE_RATE = 0.5, 0.002


@inline
def chance_of(worsening: float, temperature: float) -> float:
    """Metropolis's rule."""
    if worsening <= 0.0:
        return 1.0
    return math.exp(-worsening / temperature) if worsening < _HOPELESS * temperature else 0.0


@inline
def _happens(chance: float, streams: Streams, run: int) -> bool:
    return chance == 1.0 or (chance > 0.0 and random_unit(streams, run) < chance)


@inline
def _learn_temperature(experience: Experience, run: int, chance: float) -> None:
    """The root keeps its noise the same at any share."""
    wanted = experience.stage[ACCEPTANCE]
    if wanted > 0.0 and chance < 1.0:
        surprise = (wanted - chance) / math.sqrt(wanted)
        experience.temperature[run] *= max(1.0 + _TEMPERATURE_RATE * surprise, 0.5)


@inline
def _learn_harm(experience: Experience, run: int, joiner: int, worsening: float) -> None:
    harm = min(max(worsening / (_HARM_UNIT * experience.temperature[run]), 0.0), _MOST_HARM)
    experience.harm[run, joiner] += _HARM_RATE * (harm - experience.harm[run, joiner])


@inline
def _learn_step(experience: Experience, run: int, is_accepted: bool) -> None:
    """From free transfers only. One off a bound fails however small, and would shrink it to 0."""
    step = experience.step[run] * (1.0 + _STEP_RATE * (is_accepted - _ACCEPTED_TRANSFERS))
    experience.step[run] = min(max(step, _STEP_LIMITS[0]), _STEP_LIMITS[1])


@inline
def _learn_price(experience: Experience, run: int, is_below: bool) -> None:
    """The chains are kept astride the target, so they can cross where a wall would stop them."""
    price = experience.price[run] * (1.0 + _PRICE_RATE * (is_below - _CHAINS_BELOW_TARGET))
    limits = experience.price_limits[run]
    experience.price[run] = min(max(price, limits[0]), limits[1])


@inline
def _nominate(points: Points, row: int, finalists: Points, per_run: int) -> None:
    """Each run keeps its best sets, each with the best weights seen for it."""
    first = slot = points.portfolios.runs[row] * per_run
    for place in range(first, first + per_run):
        if finalists.keys[place] == points.keys[row]:
            slot = place
            break
        if finalists.objective[place] > finalists.objective[slot]:
            slot = place
    if points.objective[row] < finalists.objective[slot]:
        copy_portfolio(points.portfolios, row, finalists.portfolios, slot)
        finalists.objective[slot], finalists.keys[slot] = points.objective[row], points.keys[row]
        finalists.cost[slot], finalists.shortfall[slot] = points.cost[row], points.shortfall[row]


@kernel
def judge(
    portfolios: Batch, scores: Scores, chains: Chains, rules: Rules, experience: Experience,
    finalists: Points,
) -> None:  # fmt: skip
    points, per_run = chains.points, len(finalists.objective) // len(experience.step)
    for row in range(len(portfolios.runs)):
        run, cost, shortfall = portfolios.runs[row], scores.objective[row], 0.0
        if cost == math.inf:  # Beyond the budget.
            continue
        if experience.target[run] > -math.inf:
            cost = scores.risk[row]
            shortfall = max(experience.target[run] - scores.expected_return[row], 0.0)
            _learn_price(experience, run, points.shortfall[row] > 0.0)
        worsening = cost - points.cost[row]
        worsening += experience.price[run] * (shortfall - points.shortfall[row])
        chance = chance_of(worsening, experience.stage[COOLING] * experience.temperature[run])
        is_accepted = _happens(chance, rules.streams, run)
        if chains.moves[row] == FREE_TRANSFER:
            _learn_step(experience, run, is_accepted)
        elif chains.moves[row] == EXCHANGE:
            _learn_harm(experience, run, chains.joiners[row], worsening)
            _learn_temperature(experience, run, chance)
        if is_accepted:
            copy_portfolio(portfolios, row, points.portfolios, row)
            points.objective[row], points.keys[row] = scores.objective[row], 0
            points.cost[row], points.shortfall[row] = cost, shortfall
            for place in range(portfolios.counts[row]):
                points.keys[row] ^= rules.keys[portfolios.assets[row, place]]
            _nominate(points, row, finalists, per_run)
