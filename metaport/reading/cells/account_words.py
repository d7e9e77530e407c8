"""How the rows of an account that are no security are labelled: cash and totals."""

import re

from metaport.reading.cells.numbers import CURRENCY_CODES
from metaport.reading.cells.vocabulary import plain, role_of


def _set_of(words: str) -> frozenset[str]:
    return frozenset(map(plain, words.split()))


_CURRENCIES = _set_of(CURRENCY_CODES.replace("|", " "))
_CASH = _CURRENCIES | _set_of(
    """cash fcash dollar dollars euro pound yen currency liquidity pending uninvested bargeld
    barmittel barbestand kasse guthaben liquiditat verrechnungskonto liquidites especes tresorerie
    efectivo liquidez caixa liquidita contanten kontanter likvida gotowka 现金 現金 현금"""
)
# Words that may stand beside those, and beside a word for a total, without making a firm's name.
_BESIDE = _set_of(
    """and or und oder et y in of at the us u s sterling japanese canadian account accounts activity
    alternatives asset assets available balance balances bank collateral core current deposit
    deposits derivate derivatives equivalent equivalents free ftx fund funds futures govt grand
    held holdings investment investments liabilities margin margins market medel money net other
    others portfolio position positions reserve reserves settled settlement unsettled value"""
)
_SECURITY = _set_of(
    "equity equities stock stocks adr corp corporation inc plc ltd oyj aktie aktien"
)
_DERIVATIVE = _set_of("option options opt call put warrant warrants")
_MONEY_FUND = re.compile(
    r"money ?(market|mkt|fund)|\bmmkt\b|\bsweep\b|cash (reserves?|fund|management|mgmt)|geldmarkt"
)


def _words(label: str) -> list[str]:
    return [plain(word) for word in re.findall(r"[^\W_]+", label)]


def says_cash(label: str) -> bool:
    """`Cash & Cash Investments` and `US DOLLAR` do. `Cash Converters` and `Dollar Tree` do not."""
    words = set(_words(label))
    is_plain_cash = bool(words & _CASH) and words <= _CASH | _BESIDE
    return is_plain_cash or bool(_MONEY_FUND.search(" ".join(_words(label))))


def says_security(label: str) -> bool:
    """As a class or a firm's name does, beside a ticker such as NOK or CASH."""
    return not _SECURITY.isdisjoint(_words(label)) and not says_cash(label)


def says_derivative(label: str) -> bool:
    """`Equity Option` does. `Covered Call ETF` does not."""
    words = set(_words(label))
    return bool(words & _DERIVATIVE) and words <= _DERIVATIVE | _SECURITY | {"and", "index"}


def mentions_cash(label: str) -> bool:
    return "cash" in _words(label)


def is_currency(label: str) -> bool:
    return plain(label) in _CURRENCIES


def says_total(label: str) -> bool:
    """`Account Total` does. `Total Bond Market` only mentions one."""
    others = [word for word in _words(label) if role_of(word) != "total"]
    return mentions_total(label) and set(others) <= _BESIDE | _CURRENCIES


def mentions_total(label: str) -> bool:
    return any(role_of(word) == "total" for word in _words(label))
