"""Why no portfolio meets a mandate: the fewest rules that clash, and the values that would work.

A rule belongs to the clash if the others of it can be met without that rule. Its value is then
moved, by bisection, to the nearest at which the whole mandate can be met.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from metaport.core.constraints.groups import Groups
from metaport.core.constraints.joint.integer import UndecidedError, feasible_set_of

if TYPE_CHECKING:
    from metaport.core.constraints.value import Constraints

_STEPS_IN_A_WHOLE = 10_000  # Shares are suggested to 0.01%.
_MOST_NAMED, _MOST_TRIES = 6, 16
_SLOW_FROM = 300  # Assets.
_GROUP_WORDS = {
    "most": ("a count of at most {} in {}", "The least group_most that works there is {}."),
    "fewest": ("a count of at least {} in {}", "The greatest group_fewest that works there is {}."),
    "cap": ("a cap of {} on {}", "The least group cap that works there is {}."),
    "floor": ("a floor of {} on {}", "The greatest group floor that works there is {}."),
}


@dataclass(frozen=True)
class _Rule:
    """`eased` gives the constraints with this rule asking no more than a value does."""

    words: str
    eased: Callable[["Constraints", float], "Constraints"]
    value: float  # The strictest, where it has several.
    idle_at: float
    remedy: str  # With a place for the value that would work.
    is_share: bool = True
    on_groups: tuple[str, list[str]] = ("", [])  # The limit and the groups, if it is one of those.


def explain_clash(rules: "Constraints") -> str:
    if rules.n_assets >= _SLOW_FROM:
        logging.getLogger("metaport").warning("The mandate cannot be met. Looking for the cause.")
    # As they were asked for, since floors and caps that narrowed the sizes may now be eased.
    rules = replace(rules, fewest=1 if rules.at_most else rules.k, most=rules.k)
    clash, rest = _needed(list(_rules_of(rules)), rules)
    for place, rule in enumerate(clash):
        limit, names = rule.on_groups
        if rules.groups and len(names) > 1:
            names, rest = _needed_groups(rules.groups, limit, names, rest)
            clash[place] = _group_rule(rules.groups, limit, names)
    remedies: list[str] = []
    for rule in clash:
        with suppress(UndecidedError):
            remedies += filter(None, [_remedy(rule, rules)])
    words = list(dict.fromkeys(rule.words for rule in reversed(clash)))
    cause = f"No portfolio has {'all of these: ' * (len(words) > 1)}{'; '.join(words)}."
    return f"{cause} {' '.join(remedies) or 'Other rules clash as well, so ease more than one.'}"


def _can_be_met(rules: "Constraints") -> bool:
    return feasible_set_of(rules) is not None


def _still_clash(rules: "Constraints") -> bool:
    with suppress(UndecidedError):
        return not _can_be_met(rules)
    return False


def _needed(candidates: list[_Rule], rules: "Constraints") -> tuple[list[_Rule], "Constraints"]:
    """Those that the clash needs, and the constraints without the others."""
    needed = []
    for rule in candidates:
        if _still_clash(without := rule.eased(rules, rule.idle_at)):
            rules = without
        else:
            needed.append(rule)
    return needed, rules


def _needed_groups(
    groups: Groups, limit: str, names: list[str], rules: "Constraints"
) -> tuple[list[str], "Constraints"]:
    """The same for one limit's groups. Of many, halves are tried, which still finds a lone one."""
    waiting = [[name] for name in names] if len(names) <= _MOST_TRIES else _halves(names)
    for _ in range(_MOST_TRIES):
        if waiting:
            rule = _group_rule(groups, limit, part := waiting.pop(0))
            needed, rules = _needed([rule], rules)
            waiting += _halves(part) if needed else []
            names = [name for name in names if needed or name not in part]
    return names, rules


def _halves(names: list[str]) -> list[list[str]]:
    return [names[: len(names) // 2], names[len(names) // 2 :]] if len(names) > 1 else []


def _remedy(rule: _Rule, rules: "Constraints") -> str | None:
    if not _can_be_met(rule.eased(rules, rule.idle_at)):
        return None
    steps = _STEPS_IN_A_WHOLE if rule.is_share else 1
    outwards = math.floor if rule.idle_at > rule.value else math.ceil
    fails, works = outwards(rule.value * steps), round(rule.idle_at * steps)
    while abs(works - fails) > 1:
        middle = (works + fails) // 2
        if _can_be_met(rule.eased(rules, middle / steps)):
            works = middle
        else:
            fails = middle
    return rule.remedy.format(_shown(works / steps, rule.is_share))


def _rules_of(rules: "Constraints") -> Iterator[_Rule]:
    """Of two clashes, the one without the earlier rules is named."""
    if rules.trading and rules.trading.max_turnover is not None:
        limit, trading = rules.trading.max_turnover, rules.trading
        yield _Rule(
            f"a turnover of at most {_shown(limit)}",
            lambda eased, value: replace(eased, trading=replace(trading, max_turnover=value)),
            limit, 1.0, "The least turnover that meets these limits is {}.",
        )  # fmt: skip
    if rules.held.any():
        yield _Rule(
            "the assets that must be held",
            lambda eased, _: replace(eased, held=np.zeros_like(rules.held)),
            1, 0, "It can be met if no asset must be held.", is_share=False,
        )  # fmt: skip
    for bound, value, idle_at in (("floor", rules.floor.max(), 0.0), ("cap", rules.cap.min(), 1.0)):
        if value != idle_at:
            words = f"a {bound} of {_shown(value)} for each asset"
            remedy = f"The {'least' if idle_at else 'greatest'} {bound} that works is {{}}."
            if np.ptp(getattr(rules, bound)):
                words, remedy = (
                    f"the assets' own {bound}s",
                    _for_unequal(f"asset's {bound}", idle_at),
                )
            yield _Rule(words, partial(_with_bound, bound), value, idle_at, remedy)
    size = f"{'at most' if rules.at_most else 'exactly'} {rules.k} asset{'s' * (rules.k > 1)}"
    yield _Rule(
        size, lambda eased, most: replace(eased, most=int(most)),
        rules.k, rules.n_assets, "The least k that works is {}.", is_share=False,
    )  # fmt: skip
    if not rules.at_most:
        yield _Rule(
            size, lambda eased, fewest: replace(eased, fewest=int(fewest)),
            rules.k, 1, "The greatest k that works is {}.", is_share=False,
        )  # fmt: skip
    for kind in _GROUP_WORDS:
        if rules.groups and (names := list(rules.groups.limits_in_use(kind))):
            yield _group_rule(rules.groups, kind, names)


def _with_bound(bound: str, rules: "Constraints", value: float) -> "Constraints":
    if bound == "floor":
        return replace(rules, floor=np.minimum(rules.floor, value))
    return replace(rules, cap=np.maximum(rules.cap, value))


def _group_rule(groups: Groups, kind: str, names: list[str]) -> _Rule:
    is_upper, is_share = kind in ("cap", "most"), kind in ("floor", "cap")
    is_named, limits = np.isin(groups.names, names), groups.limits_in_use(kind)

    def eased(rules: "Constraints", value: float) -> "Constraints":
        present = rules.groups or groups
        old = getattr(present, kind)
        new = np.where(is_named, (np.maximum if is_upper else np.minimum)(old, value), old)
        return replace(rules, groups=replace(present, **{kind: new.astype(old.dtype)}))

    (form, remedy), by_value = _GROUP_WORDS[kind], dict[float, list[str]]()
    for name in names:
        by_value.setdefault(limits[name], []).append(name)
    words = _listed(
        form.format(
            _shown(value, is_share),
            f"{'each of the groups' if len(alike) > 1 else 'the group'} {_listed(alike)}",
        )
        for value, alike in by_value.items()
    )
    if len(by_value) > 1:
        remedy = _for_unequal(f"group_{kind} there", is_upper)
    strictest = min(by_value) if is_upper else max(by_value)
    return _Rule(
        words, eased, strictest, groups.without_limit(kind), remedy, is_share, (kind, names)
    )


def _for_unequal(what: str, is_upper: float) -> str:
    return f"It can be met once no {what} is {'below' if is_upper else 'above'} {{}}."


def _shown(value: float, is_share: bool = True) -> str:
    return f"{100 * value:.10g}%" if is_share else f"{value:g}"


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    if len(others) >= _MOST_NAMED + 2:
        others, last = others[:_MOST_NAMED], f"{len(others) + 1 - _MOST_NAMED} more"
    return f"{', '.join(others)} and {last}" if others else last
