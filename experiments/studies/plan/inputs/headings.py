"""The headings that planners' exports commonly give each field."""

import re
from functools import lru_cache

from experiments.studies.plan.catalogue import ITEM_COLUMNS
from sim.history.vocabulary import fold
from sim.history.vocabulary import role as meaning_in_history

ROLES = ("sales", "items", "stock", "orders", "in_stock")

TERMS = ("supplier", "cost", "price", "lead_days", "minimum_order", "pack", "order_cost")
_OF_ITEMS = (*dict.fromkeys((*TERMS, *ITEM_COLUMNS)), "preferred", "lead_time_unit", "on_order")
FIELDS = {
    "sales": ("item", "date", "quantity", *_OF_ITEMS),
    "items": ("item", *_OF_ITEMS),
    "stock": ("item", *_OF_ITEMS),
    "orders": ("item", "open", "quantity", "received", "due", "due_day", "supplier", "status"),
    "in_stock": ("item", "date", "in_stock"),
}
"""What each input can hold. A column goes to the first of the fields that its heading suits."""

_CODE = "(id|code|no|nr|num|number|nummer|key|ref)"
_QTY = "(qty|quantity|quantities|units|menge)"
_THING = "(item|product|part|article|artikel|produkt|produit|producto|produto|articulo)"
_SUPPLIER = "(supplier|vendor|lieferant|fournisseur|proveedor|fornecedor)"
_TIME_UNIT = "(in)?(calendar|working|business|work)?(days?|weeks?|wks?|months?|tage|wochen|d)"
_STOCK = "(stock|inventory)"

# Each pattern must match a whole heading, in lower case and without spaces. Earlier is likelier.
_PATTERNS = {
    "item": (
        f"(sku|material|matnr){_CODE}?|({_THING}|stock)(id|code|sku)",
        f"{_THING}{_CODE}",
        "item",
        f"{_THING}s?|items|skus|uniqueid|asin|ean|upc|gtin|barcode",
        "code|brand|model|reference",
        f"({_THING}|sku|material)?(name|description)|id",
    ),
    "place": (
        f"(store|shop|branch|outlet|warehouse|whse|location|site|plant|depot|filiale|werk|lager)"
        f"({_CODE}|nbr|name)?",
    ),
    "date": ("date|datum|fecha|ds", "(sales?|order|invoice|transaction|posting)date"),
    "quantity": (
        f"{_QTY}|{_QTY}sold|(sold|sales?){_QTY}|unitsales|cantidad|quantite|quantidade|absatz",
        f"(order|ordered|po|purchase|demand|scheduled){_QTY}|{_QTY}ordered|ordered|bestellmenge",
        "(order|daily|weekly|monthly)?(demand|usage|consumption|sold)|pieces|pcs",
        f"(shipped|invoiced|billed|issued){_QTY}|{_QTY}(shipped|invoiced|issued)",
        "(daily|weekly|monthly)?sales|volume|vendas|ventas|ventes|y",
    ),
    "open": (
        f"{_QTY}?(open|outstanding|remaining|balance|due){_QTY}|{_QTY}(open|outstanding|remaining)"
        f"|outstanding|remaining|stilltobedelivered{_QTY}?",
    ),
    "received": (f"{_QTY}?(received|delivered|recd|rcvd|geliefert){_QTY}?",),
    "due": (
        "due|due(date|on|by)|datedue|eta(date)?|liefertermin",
        "(expected|promised?|confirmed|scheduled|planned)(delivery|arrival|receipt)?(date|on)?",
        "(delivery|arrival|receipt|need|required|liefer)(date|datum)?",
    ),
    "due_day": ("due(in)?days?|days(until|to)(due|arrival)",),
    "status": ("(order|line|po)?status",),
    "supplier": (
        f"(main|primary|preferred|default)?{_SUPPLIER}(name)?",
        f"{_SUPPLIER}{_CODE}|businessentityid",
    ),
    "cost": (
        "(unit|item|purchase|buying)?cost(price|perunit|each)?|(purchase|buy|buying)price"
        f"|{_SUPPLIER}(price|cost)|einkaufspreis|ekpreis|ek",
        "(standard|std|average|avg|landed|base)(unit)?cost|(standard|movingaverage)price",
        "last(receipt|purchase)?cost",
    ),
    "price": (
        "(unit)?(retail|selling|sell|sales?)price|verkaufspreis|vkpreis|vk",
        "price|preis|prix|precio",
        "listprice|rrp|msrp|unitprice|priceperunit",
    ),
    "lead_days": (
        f"({_SUPPLIER}|purchase|replenishment)?(lead(time)?|lt|lieferzeit)({_TIME_UNIT})?",
        f"(average|avg|mean|planned|standard)(lead|delivery)time({_TIME_UNIT})?"
        f"|deliverytime({_TIME_UNIT})?",
    ),
    "lead_time_unit": ("(leadtime|lt)(unit|uom)",),
    "minimum_order": (f"moq|min(imum)?(order|lot)({_QTY}|size)?|mindestbestellmenge",),
    "pack": (
        f"(case)?pack(size|{_QTY})?|(case|carton)(size|{_QTY})|(order)?multiple|roundingvalue"
        f"|{_QTY}per(pack|case|carton|box)|vpe",
    ),
    "order_cost": ("(fixed)?(order|ordering|setup)cost|costperorder",),
    "holding_cost": ("(holding|carrying)cost",),
    "on_hand": (
        f"({_QTY}|{_STOCK}|current)?onhand({_QTY}|{_STOCK})?|soh|qoh",
        f"(current|closing|end|ending|physical|total)?{_STOCK}({_QTY}|level|balance)?"
        f"|{_QTY}?instock|(lager)?bestand|unrestricted({_STOCK}|use)?",
        f"{_QTY}?available({_QTY}|{_STOCK})?",
    ),
    "backlog": (f"{_QTY}?(backlog|backorders?|backordered){_QTY}?",),
    "fill_rate": ("(target)?fillrate(target)?",),
    "reorder_point": (),
    "level": ("level",),
    "current_reorder_point": (
        "current(reorderpoint|reorderlevel|min|minimum)",
        f"reorder(point|level)|rop|meldebestand|min(imum)?({_STOCK}(level)?|level)?",
    ),
    "current_level": (
        "current(level|max|maximum)",
        f"orderupto(level)?|max(imum)?({_STOCK}(level)?|level)?",
    ),
    "demand_mean": ("demandmean",),
    "demand_sd": ("demandsd",),
    "preferred": (f"(is)?(preferred|primary|default)({_SUPPLIER})?flag|(is)?(preferred|primary)",),
    "on_order": (f"{_QTY}?(onorder|intransit|incoming|inbound|open(orders?|pos?)){_QTY}?",),
    "in_stock": (f"(is|was)?instock(flag)?|available|availability|onhand|{_STOCK}",),
}


@lru_cache(maxsize=65_536)
def words_of(heading: str) -> tuple[str, ...]:
    """Return the words and numbers of a heading, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return tuple(re.findall(r"[^\W\d_]+|\d+", fold(spaced)))


@lru_cache(maxsize=65_536)
def rank(field: str, heading: str) -> int | None:
    """Return how well a heading suits a field, where 0 is best, or None if it does not."""
    if heading.lower() == field:
        return 0 if field != "item" else 3
    bare = re.sub(r"\(.*?\)|\[.*?\]|[ _](in )?(?i:usd|eur|gbp)$", "", heading)
    patterns = _PATTERNS[field]
    for spelling in dict.fromkeys(("".join(words_of(heading)), "".join(words_of(bare)))):
        for index, pattern in enumerate(patterns, 1):
            if re.fullmatch(pattern, spelling):
                return index
    if field == "item" and meaning_in_history(heading) == "item":
        return len(patterns) + 1
    return None


@lru_cache(maxsize=65_536)
def is_known(heading: str) -> bool:
    """Return whether a cell is a heading of any field, or of a column of times."""
    timed = meaning_in_history(heading) in ("date", "week", "month", "year", "period")
    return timed or any(rank(field, heading) is not None for field in _PATTERNS)


def unit_in(text: str) -> str | None:
    """Return the unit of time that a heading or a cell names: a day, working day, week or month."""
    words = words_of(text)
    squashed = "".join(words)
    if re.search("(working|business|work)days?|arbeitstag|werktag", squashed):
        return "working day"
    for unit, pattern in (
        ("day", "(.*days?|tage?|jours?|dias?|d)"),
        ("week", "(.*weeks?|wks?|wochen?|semaines?|semanas?|w)"),
        ("month", "(.*months?|mos?|mths?|monate?|mois|meses)"),
    ):
        if any(re.fullmatch(pattern, word) for word in words):
            return unit
    return None
