"""A study's outcome in a plain sentence, claiming no more than its tests show."""

from collections import defaultdict
from collections.abc import Sequence

from metaport.metrics.statistics import trials_needed
from metaport.studies.analysis import Analysis
from metaport.studies.measuring import MarketMeasures


def verdict(analysis: Analysis) -> str:
    sentences = [_finding(analysis)]
    unranked = {row["optimizer"] for row in analysis.summary if row["rank"] is None}
    if unranked:
        sentences.append(
            f"Left out where trials failed or are unfinished: {_listed(sorted(unranked))}."
        )
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _finding(analysis: Analysis) -> str:
    pairs, trials = analysis.pairs, analysis.plan.trials
    if not pairs:
        return "There is nothing to rank: a comparison needs two optimizers that finished."
    if all(pair["identical"] for pair in pairs):
        return "It is a tie: every trial of every optimizer ended with the same gap."
    if trials < (needed := trials_needed(len(pairs))):
        return (
            f"Too few trials to name a winner: this study has {trials}, and its tests need at "
            f"least {needed}."
        )
    if len(analysis.markets) == 1:
        return _on_one_market(analysis, analysis.markets[0])
    wins = defaultdict(list)
    for measures in analysis.markets:
        wins[_winner(analysis, measures)].append(measures.market.label)
    undecided = wins.pop(None, [])
    if not wins:
        return f"No optimizer is clearly best on any of the {len(undecided)} markets."
    if len(wins) == 1 and not undecided:
        return f"{next(iter(wins))} is best on all {len(analysis.markets)} markets."
    clauses = [f"{winner} is best on {_listed(markets)}" for winner, markets in wins.items()]
    clauses += [f"there is no clear winner on {_listed(undecided)}"] if undecided else []
    return "; ".join(clauses) + "."


def _beaten_by(analysis: Analysis, measures: MarketMeasures, label: str) -> set[str]:
    return {
        pair["second"] if pair["first"] == label else pair["first"]
        for pair in analysis.pairs
        if pair["market"] == measures.market.label and pair["better"] == label
    }


def _winner(analysis: Analysis, measures: MarketMeasures) -> str | None:
    """The optimizer that is significantly better than every other, if there is one."""
    labels = set(analysis.complete(measures))
    winners = (each for each in labels if _beaten_by(analysis, measures, each) == labels - {each})
    return next(winners, None) if len(labels) > 1 else None


def _on_one_market(analysis: Analysis, measures: MarketMeasures) -> str:
    market, ranked = measures.market.label, [r for r in analysis.ranking(measures) if r["rank"]]
    if winner := _winner(analysis, measures):
        others = [row["optimizer"] for row in ranked if row["optimizer"] != winner]
        return f"{winner} is best on {market}, significantly ahead of {_listed(others)}."
    leader, beaten = ranked[0]["optimizer"], _beaten_by(analysis, measures, ranked[0]["optimizer"])
    rivals = [row["optimizer"] for row in ranked[1:] if row["optimizer"] not in beaten]
    if tied := [row["optimizer"] for row in ranked[1:] if row["rank"] == 1]:
        return f"There is no clear winner on {market}: {_listed([leader, *tied])} tie for first."
    return (
        f"There is no clear winner on {market}: {leader} has the lowest mean gap, but "
        f"{analysis.plan.trials} trials do not separate it from {_listed(rivals)}."
    )
