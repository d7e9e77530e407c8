"""What the headings of brokers' exports, funds' holdings and tables of sectors mean."""

import functools
import re
from typing import NamedTuple

from metaport.reading.cells.numbers import CURRENCY_CODES
from metaport.reading.cells.vocabulary import plain, role_of

# Where a table has two headings of one role, the earlier word here is preferred.
_WORDS = {
    "symbol": """ticker symbol tickersymbol stockticker holdingticker issuerticker emittententicker
        tradingsymbol stocksymbol symbolcusip symbolisin symboolisin symbool symbole simbolo kurzel
        instrument financialinstrument asset assets stock scrip epic tidm code stockcode ric isin
        isincode cusip sedol wkn identifier securityid ativo activo actif aktie тикер 代码 证券代码
        銘柄コード コード 종목코드""",
    "name": """name security securityname description securitydescription company companyname
        holding holdings holdingname investment investmentname fundname stockname instrumentname
        product produkt produit producto prodotto bezeichnung wertpapier titel nom libelle nombre
        nome naam namn navn nazwa название 名称 证券名称 銘柄 銘柄名 종목명""",
    "value": """marketvalue mktval mktvalue marketval currentvalue curval curvalue currvalue
        currentmarketvalue positionvalue holdingvalue holdingsvalue presentvalue closingvalue
        totalmarketvalue totalvalue endingvalue fairvalue value values val valuation mv marktwert
        kurswert aktuellerwert wert valeurdemarche valorisation valeur valordemercado valoratual
        valor controvalore valore marktwaarde waarde marknadsvarde varde vaerdi verdi wartosc
        стоимость 市值 評価額 時価評価額 평가금액 balance equity worth""",
    "weight": """weight weights currentweight portfolioweight weighting wt wgt ofaccount ofacct
        ofportfolio portfolio ofnetassets netassets ofnav tonav ofassets offund offunds oftotal
        ofholdings allocation currentallocation fraction proportion share gewichtung gewicht anteil
        poids ponderation peso ponderacion weging vikt andel waga udzial доля вес 权重 比率 構成比
        비중""",
    "shares": """shares quantity qty units sharesheld unitsheld quantityheld numberofshares
        noofshares sharesparvalue quantityavailable position pos nominal anzahl stuck stucke
        stuckzahl menge bestand quantite cantidad quantidade quantita aantal antal ilosc количество
        数量 保有数量 수량""",
    "price": """lastprice currentprice marketprice mktprice markprice ltp lasttradedprice cmp
        latestprice shareprice unitprice pricepershare price aktuellerkurs 現在値 现价
        previousclosingprice previousclose""",
    "amount": "amount betrag montant importe importo bedrag total",  # Of money, or of shares.
    "sector": """sector sectors gicssector sectorname icbsector sektor secteur settore setor сектор
        板块 セクター 섹터""",
    "industry": """industry industries gicsindustry industryname industrygroup branche industrie
        industria bransch branza отрасль 行业 業種 업종 subsector subindustry gicssubindustry""",
    "group": "group groups gruppe groupe grupo gruppo groep category kategorie categorie categoria",
    "class": """assetclass securitytype assettype assetcategory instrumenttype producttype
        investmenttype holdingtype anlageklasse classedactifs class type typ tipo""",
    "currency": "currency ccy curr currencyprimary wahrung devise divisa moneda moeda valuta",
    "side": "side longshort direction buysell action transactiontype transcode",
    "date": "date asof asofdate reportdate datum fecha",
}
_ROLES_IN_HISTORIES = {"symbol": "symbol", "close": "price"}
_UNIT = re.compile(rf"\b(?:(?:in|en|em|i) )?(?:{CURRENCY_CODES}|base(?: currency)?)\b", re.I)
_OF_CURRENCY = re.compile(r"(?!base )(?:\w+ )?(?:currency|ccy)(?: (?:code|iso|name|id))?", re.I)
_PERCENT = re.compile(r"%|\b(?:in )?(?:per ?cent(?:age)?|pct|prozent)\b", re.IGNORECASE)


class Meaning(NamedTuple):
    """The lower its rank, the better a heading fills its role."""

    role: str = ""
    rank: int = 0


@functools.cache
def _meanings() -> dict[str, Meaning]:
    return {
        plain(word): Meaning(role, rank)
        for role, words in _WORDS.items()
        for rank, word in enumerate(words.split())
    }


@functools.lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    """Whatever its case, punctuation, unit or remark in brackets."""
    if len(heading) > 60:
        return Meaning()
    words = _as_words(heading)
    bare = _PERCENT.sub("", _UNIT.sub("", words))
    outside, _, inside = re.sub(r"[)\]]", "", bare).replace("[", "(").partition("(")
    known = filter(None, map(_meanings().get, map(plain, (heading, bare, outside, inside))))
    meaning = next(known, Meaning())
    if is_in_percent(heading) and meaning.role != "weight":
        is_share = meaning.role in ("value", "amount") or not plain(bare)
        return Meaning("weight", 99) if is_share else Meaning()
    if not meaning.role and (role := _ROLES_IN_HISTORIES.get(role_of(heading) or "")):
        return Meaning(role, 99)
    if not meaning.role and _OF_CURRENCY.fullmatch(words.strip()):
        return Meaning("currency", 99)
    return meaning


def is_in_percent(heading: str) -> bool:
    return bool(_PERCENT.search(_as_words(heading)))


def names_currency(heading: str) -> bool:
    """As `Value in EUR` does, whose cells are then all in that one."""
    return bool(_UNIT.search(_as_words(heading)) or re.search("[$£€¥₹]", heading))


def _as_words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", heading)
