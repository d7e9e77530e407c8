"""What column headings mean, in the languages of the usual exports.

A heading in no language here is still read by its content: see `quotes.py`.
"""

import functools
import re
import unicodedata

_WORDS = {
    "adjusted": """adjclose adjustedclose adjusted adj adjprice adjustedprice closeadj closeadjusted
        priceadjusted adjcloseprice adjustedcloseprice adjustedclosingprice totalreturnindex
        adjschluss berschluss bereinigterschlusskurs schlussbereinigt cierreajustado cierreajus
        fechamentoajustado ajustado ajuste clotureajustee coursdeclotureajuste chiusuraaggiustata
        chiusuraagg aangepastslot 調整後終値 复权收盘价 수정종가 수정주가""",
    "close": """close closelast last lastprice closeprice closingprice closing price prc pxlast nav
        netassetvalue valeurliquidative закрытия 基準価額 单位净值 mid trdprc1
        clsprc lastpx prccd prccm dlyprc mthprc
        priceclose settle schluss schlusskurs zuletzt kurs letzter preis dernier cloture fermeture
        cours prix ultimo cierre precio fechamento preco chiusura prezzo laatste slot slotkoers
        koers senaste stangning stangningskurs slutkurs sidste siste viimeisin ostatnio zamkniecie
        cena simdi son kapanis fiyat terakhir lancuoi цена закрытие ціна τελευταια 終値 收盘 收盘价
        收市 收盤 收盤價 종가 اخرسعر שער ล่าสุด""",
    "returns": """return returns ret dlyret mthret dailyreturn rendite rendement retorno rendimiento
        rendimento""",
    "other": """open high low volume vol change chg changepercent openprice highprice lowprice
        priceopen pricehigh pricelow adjopen adjhigh adjlow adjvolume dividends dividend
        stocksplits splits capitalgains turnover vwap openint trades marketcap prevclose
        bid ask geld brief yield opnprc hiprc loprc dailychange pxopen pxhigh pxlow
        pxvolume totalvolume
        eroffnung erster hoch tief volumen ouv ouverture plushaut plusbas variation apertura maximo
        minimo var abertura maxima minima massimo hoog laag oppen hogst lagst otwarcie max min
        najwyzszy najnizszy wol wolumen zmiana acilis yuksek dusuk hac fark откр макс мин объем изм
        始値 高値 安値 出来高 変化率 开盘 高 低 交易量 涨跌幅 시가 고가 저가 거래량 변동""",
    "date": """date dates datetime time timestamp day month year period week quarter caldt dt
        yyyymm yyyymmdd tradedate refdate datum data fecha dato tarih tanggal pvm
        trddt datadate dlycaldt mthcaldt дата 净值日期 日付 日期 날짜""",
    "symbol": """symbol ticker tic asset stock security instrument id code permno isin ric secid
        gvkey stkcd symbole simbolo ativo aktie тикер 代码""",
    "counter": "index idx row no nr n t obs unnamed0",
    "mean": "mean means mu average expectedreturn expectedreturns meanreturn er "
    "expreturn rendementespere erwarteterendite",
    "spread": "sd std stdev stddev standarddeviation sigma volatility",
    "total": "total totals sum subtotal grandtotal gesamt summe somme totale suma итого 合计 合計",
    "floor": "floor lower lowerbound minimum minweight lb untergrenze",
    "cap": "cap upper upperbound maximum maxweight ub obergrenze",
}
QUOTE_FIELDS = ("adjusted", "close", "returns", "other")
_FILLERS = ("px", "de", "du", "di", "of", "daily", "in", "usd", "eur", "gbp", "chf", "jpy")


def plain(word: str) -> str:
    """Without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("\u0131", "i"))
    return "".join(letter for letter in letters if letter.isalnum())


@functools.cache
def _meanings() -> dict[str, str]:
    return {plain(word): role for role, words in _WORDS.items() for word in words.split()}


@functools.lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """What a heading stands for, ignoring a numbering, a remark in brackets, or an explanation."""
    if role := _meanings().get(plain(heading)):
        return role
    heading = re.sub(r"^\d\. |(?<=\w)\s*[(\[].*[)\]]\s*$", "", heading)
    words = heading.split()
    is_explained = len(words) > 4 and heading.endswith(".")
    names = ["".join(words[:2]), words[0]] if is_explained else [heading]
    known = next(filter(None, (_meanings().get(plain(name)) for name in names)), None)
    return known or _role_of_words(heading)


def _role_of_words(heading: str) -> str | None:
    """A field made of known words, as `PX_BID` or `Dernier Prix`. The most specific decides."""
    words = [plain(word) for word in re.split(r"[\s_]+", heading)]
    roles = {_meanings().get(word) for word in words if word not in _FILLERS}
    if len(words) < 2 or not roles <= set(QUOTE_FIELDS):
        return None
    return next((role for role in ("other", "returns", "adjusted", "close") if role in roles), None)


def looks_like_ticker(heading: str) -> bool:
    return bool(re.fullmatch(r"\^?[A-Z\d]{1,6}([.=-][A-Z]{1,3})?", heading))


def says_percent(heading: str) -> bool:
    """As in `Return (%)` or `Returns in percent`, but not `Bond 5%`."""
    return bool(re.search(r"(?<![\d\s])\s*%|(\bin |\()per ?cent\b", heading, re.IGNORECASE))


def split_heading(heading: str) -> tuple[str, str] | None:
    """The asset and the field of a heading such as `AAPL.Adjusted` or `('Close', 'AAPL')`."""
    heading = heading.strip("()'\"")
    splits = []
    for gap in re.finditer(r"[\s._:|,'\"-]+", heading[:80]):
        before, after = heading[: gap.start()], heading[gap.end() :]
        splits += [
            pair for pair in ((before, after), (after, before)) if role_of(pair[1]) in QUOTE_FIELDS
        ]
    return max(splits, key=lambda pair: len(pair[1]), default=None)
