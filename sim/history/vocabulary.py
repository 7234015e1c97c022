"""What headers and labels mean, in the languages that sales files most often use."""

import re
import unicodedata
from functools import lru_cache

LABEL_ROLES = ("item", "place", "code")
TIME_ROLES = ("date", "day", "week", "month", "quarter", "year", "period")

_TOTAL = (
    r"(sub|grand|gran|sous)?[- ]?(totals?|totale?s?|totaux|totaal)|sum|suma|soma|somme"
    r"|(zwischen|gesamt)?summe|gesamt(ergebnis)?|insgesamt|итого|всего|合计|总计|合計|小計|小计"
)
_SUMMARY = (
    r"average|avg|mean|median|min|max|minimum|maximum|count|std|stdev|sd|variance|ytd|all|overall"
    r"|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio"
)
IS_TOTAL = rf"^\PL*({_TOTAL})( (general|geral|général))?\PL*$"
HAS_TOTAL = rf"(^|\PL)({_TOTAL})(\PL|$)"
HAS_SUMMARY = rf"(^|\PL)({_TOTAL}|{_SUMMARY})(\PL|$)"


def fold(text: str) -> str:
    """Normalise a name for comparison, removing differences of case, accent and spacing."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = "".join(char for char in parts if not "\u0300" <= char <= "\u036f")
    return " ".join(text.casefold().replace("_", " ").split())


def word_set(text: str) -> frozenset[str]:
    """Return the words of `text` as a set, normalised by `fold`."""
    return frozenset(fold(text).split())


_TIMES = {
    "date": word_set("date dates datum fecha data datetime timestamp ds dt дата 日期 日付"),
    "day": word_set("day tag jour dia giorno dag"),
    "week": word_set("week wk woche kw semaine semana settimana"),
    "month": word_set("month mon mo monat mois mes mese maand yearmonth месяц 月"),
    "quarter": word_set("quarter qtr quartal trimestre kwartaal"),
    "year": word_set("year yr fy jahr annee ano anno jaar год 年"),
    "period": word_set("period periode periodo cycle time t"),
}
_TIME_FILLER = word_set(
    "no nr num number id index name start starting end ending beginning commencing of the "
    "fiscal iso calendar order invoice ship"
)
_CODE = word_set("id code no nr num number key ref ean upc gtin barcode zip index idx cod codigo")
_LABEL_FILLER = _CODE | word_set("name description desc stock de do nome nombre")
_ITEM = word_set(
    "sku item product part article material model variant series asin stockcode productid itemid "
    "artikel artikelnummer produkt produit producto produto prodotto articulo товар"
)
_PLACE = word_set(
    "store shop branch outlet warehouse location site region country city market channel "
    "dept department category brand filiale tienda loja magasin"
)
_NOT_DEMAND = word_set(
    "price cost margin discount temperature temp rate flag promo promotion holiday weekday dow "
    "hour preis prix precio preco prezzo stock inventory"
)
_DEMAND = word_set(
    "sales demand units quantity qty sold volume orders shipments menge vendas ventas"
)

_MONTHS = [
    fold(names).split()
    for names in (
        "january januar janvier enero janeiro gennaio januari jänner январь января",
        "february februar février febrero fevereiro febbraio februari февраль февраля",
        "march märz mrz maerz mars marzo março maart mrt март марта",
        "april avril abril aprile апрель апреля",
        "may mai mayo maio maggio mei май мая",
        "june juni juin junio junho giugno июнь июня",
        "july juli juillet julio julho luglio июль июля",
        "august août agosto augustus август августа",
        "september septembre septiembre setembro settembre сентябрь сентября",
        "october oktober octobre octubre outubro ottobre октябрь октября",
        "november novembre noviembre novembro ноябрь ноября",
        "december dezember décembre diciembre dezembro dicembre декабрь декабря",
    )
]
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names
    for spelling in (name[:3], name[:4], name)
    if spelling != "jui"
}
WEEKDAYS = word_set(
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri "
    "sat sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miércoles jueves viernes sábado domingo"
)


# Loose enough for headers such as QUANTITYORDERED, so they only rank what a message suggests.
LIKE_QUANTITY = re.compile(r"(?i)quant|qty|units|demand|menge|cantidad|pieces|pcs|sold")
LIKE_OTHER = re.compile(r"(?i)price|cost|revenue|value|stock|organi[sz]|org\b|office|code|number")
LIKE_ITEM = re.compile(r"(?i)sku|item|produ[ck]?t|material|arti[ck]|\bpart(\b|_|n)")


@lru_cache(maxsize=65_536)
def role(header: str) -> str | None:
    """Return what a column holds, judged by its header, or None if the header does not tell.

    The role is one of `TIME_ROLES` or `LABEL_ROLES`, "demand", or "other" for a measure that is not
    demand, such as a price.
    """
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"\(.*\)|\[.*\]", "", header)))
    present = set(words)
    core = present - _TIME_FILLER
    for name, spellings in _TIMES.items():
        # "T1" and "Week 3" head one item or one period, not a column of times.
        if core and core <= spellings and not re.search(r"\d", header):
            return name
    if present & {"date", "datum", "fecha"} and "to" not in present:
        return "date"
    if len(core) == 2 and core & _TIMES["year"]:
        for name in ("week", "month", "quarter"):
            if core & _TIMES[name]:
                return name
    core = present - _LABEL_FILLER
    if not re.search(r"\d", header):
        if core and core <= _ITEM | _PLACE:
            return "item" if core <= _ITEM else "place"
        if present and not core and present & {"name", "description"}:
            return "place"
    if present & _NOT_DEMAND and not present & _DEMAND - {"sales", "units"}:
        return "other"
    if present & _DEMAND and not (words[-1] in _CODE and words[-1] != "number"):
        return "demand"
    if words and (words[-1] in _CODE or words == ["unnamed"]) and words != ["number"]:
        return "code"
    return None
