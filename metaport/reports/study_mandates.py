"""The mandates of a study: as notes under its tables, and as tables of their own."""

from collections import Counter

from metaport.reports import mandates
from metaport.reports.tables import Column, Table
from metaport.studies.plan import MarketPlan, Plan
from metaport.studies.rebalancing import has_costs, weight_by_group


def trading_columns(markets: list[MarketPlan]) -> list[Column]:
    stored = [market.constraints for market in markets]
    return [
        *[Column("mean_turnover", "Turnover", mandates.SHARE)]
        * any(m.get("holdings") for m in stored),
        *[Column("mean_cost", "Cost", mandates.COST)] * any(map(has_costs, stored)),
    ]


def mandate_notes(plan: Plan, markets: list[MarketPlan]) -> list[str]:
    """For the ranking: each mandate, what its columns mean, and whose repair was followed."""
    notes = [
        f"Mandate{f' of {market.label}' * (len(markets) > 1)}: {words}."
        for market in markets
        if (words := mandates.mandate_in_words(market.constraints))
    ]
    meanings = {"mean_turnover": "Turnover is the share sold", "mean_cost": "Cost is paid once"}
    if shown := [meanings[column.key] for column in trading_columns(markets)]:
        notes.append(f"{' and '.join(shown).capitalize()}, as a mean over the points.")
    notes.append(errors_note(markets))
    keys = {market.key for market in markets}
    if followed := [each for each in plan.optimizers if keys & set(each.followed_on)]:
        listed = ", ".join(f"{o.label} ({mandates.own_repair(o.repair)})" for o in followed)
        notes.append(f"The projection followed repairs that do not know the limits: {listed}.")
    return notes


def errors_note(markets: list[MarketPlan]) -> str:
    costly = [market for market in markets if has_costs(market.constraints)]
    has_errors = any(market.risk_name == "variance" for market in costly)
    errors = " The unconstrained frontier pays none, so errors to it include them."
    return f"Returns are after costs.{errors * has_errors}" if costly else ""


def mandate_tables(markets: list[MarketPlan], *, names_markets: bool) -> list[Table]:
    """The groups with their limits, and the holdings, where there are any."""
    groups, holdings, in_use = [], [], dict[str, object]()
    for market in markets:
        stored, whose = market.constraints, {"market": market.label}
        group_of, owned = stored.get("groups", {}), stored.get("holdings", {})
        sizes, in_use = Counter(group_of.values()), in_use | stored
        groups += [
            whose | {"group": name, "assets": sizes[name], "before": weight}
            | mandates.limits_of(name, stored)
            for name, weight in weight_by_group(owned, group_of).items()
        ]  # fmt: skip
        holdings += [
            whose | {"asset": name, "weight": weight}
            for name, weight in sorted(owned.items(), key=lambda pair: -pair[1])
        ]
    leading = [Column("market", "Market")] * names_markets
    of_groups = [
        Column("group", "Group"),
        Column("assets", "Assets", str),
        *[Column("before", "Weight now", mandates.SHARE)] * bool(holdings),
        *mandates.limit_columns(in_use, "floor", "cap", "fewest", "most"),
    ]
    of_holdings = [Column("asset", "Asset"), Column("weight", "Weight", mandates.SHARE)]
    cash = "Every portfolio is traded from these. What they lack of 100% is cash."
    tables = [
        Table("groups", "Groups and their limits", leading + of_groups, groups),
        Table("holdings", "Current holdings", leading + of_holdings, holdings, cash),
    ]
    return [table for table in tables if table.rows]
