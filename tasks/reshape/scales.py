"""What a header says of its own numbers: which end of the scale is best, or that they measure something."""

import re

from tasks.reshape.state import TableState
from tasks.words import quoted

UNCLEAR = "unclear"

_NUMBER = r"(?<![^\W_])(\d{1,3})(?![^\W_])"
_NO_END = re.compile(  # a question's own number, or how many to choose
    r"^\W*\d+[.)]\s|\b(top|your|up to|choose|pick|select|term|round|period|week|year) \d+\b(?! *=)"
)
_GOOD = re.compile(
    r"\b(best\w*|better|love\w*|favou?rit\w*|most|top|first|1st|high(est)?|great|excellent|keen|"
    r"prefer(red)?|like|interested|meilleur\w*|pr[eé]f[eéi]r[eéit]+[aeo]?|preferid[ao]|favori\w*|mejor|melhor|"
    r"miglior\w*|lieb\w+|liefst\w*|gerne?|b[aä]st\w*|bedst\w*|najlep\w+|ulubion\w+)\b"
)
_BAD = re.compile(
    r"\b(least|less|not|no|never|don.t|nicht|wenigsten|pas|moins|menos|nada|meno|niet|minst|n[aã]o|najmniej)\b"
    r"( (?!(?:to|and|bis|und|et|y|e|en|tot)\b)[^\W\d]+){0,3}|"
    r"\b(worst|worse|hate\w*|dislike\w*|last|bottom|low(est)?|poor|bad|schlecht\w*|ungern|"
    r"pire|peor|pior|peggior\w*|slecht\w*|s[aä]mst\w*|najgor\w+)\b"
)
_END_FIRST = re.compile(rf"([^\d,;(]+?)\s*(?:[=:(]|\bis\b)\s*{_NUMBER}(?=\s*(?:[,;)]|and\b|$))")
_NUMBER_FIRST = re.compile(rf"{_NUMBER}((?:\D|\d(?=[^\W_]))*)")
_COMPARISON = re.compile(
    r"\b(?:(high|larg|bigg|more)|low|small|fewer)(?:e?r|e?st)?( numbers?| scores?| ranks?| points)?"
    r"\s*(?:is|are|=|means?|the)\s*(?:the )?(?P<end>[a-z ]+)"
)
_MEASURE = re.compile(
    r"(?i)(?<![^\W_])(m\^?[2²3³]|sq\.? ?(m|ft)|square|qm|ft[2²]?|"
    r"feet|met(re|er)s|[ck]m|kg|lit(re|er)s)(?![^\W_])|"
    r"[(\[](m|h|hours|hrs|minutes|mins|%|[$€£])[)\]]"
)


def stated_value(header: str) -> str | None:
    """What a header makes its numbers by naming an end of their scale: "rank", "score" or `UNCLEAR`.

    >>> stated_value("Rate each (1 = love it, 5 = hate it)"), stated_value("Rank (best = 4)")
    ('rank', 'score')
    >>> stated_value("Rank (1 = meh)"), stated_value("Rank your top 3")
    ('unclear', None)
    """
    text = _NO_END.sub(" ", header[:500].lower().replace("_", " "))
    verdicts = {
        "score" if bool(match[1]) == ends.pop() else "rank"
        for match in _COMPARISON.finditer(text)
        if len(ends := _ends(match["end"])) == 1
    }
    text = _COMPARISON.sub(" ", text) if verdicts else text
    labels = [(number, label) for label, number in _END_FIRST.findall(text) if _ends(label)]
    labels = labels or _NUMBER_FIRST.findall(text)
    good, bad = ([int(n) for n, label in labels if end in _ends(label)] for end in (True, False))
    if good and bad:
        verdicts.add("rank" if max(good) < min(bad) else "score" if min(good) > max(bad) else UNCLEAR)
    elif good or bad:
        verdicts.add("rank" if (min(good or bad) <= 1) == bool(good) else "score")
    elif not verdicts and re.search(r"\d\s*=|=\s*\d", text):
        return UNCLEAR
    return UNCLEAR if len(verdicts) > 1 else next(iter(verdicts), None)


def _ends(label: str) -> set[bool]:
    """The ends of a scale that the words name, with True for the good one."""
    rest, num_bad = _BAD.subn(" ", label)
    return {end for end, is_named in ((True, _GOOD.search(rest)), (False, num_bad)) if is_named}


def is_a_measure(header: str) -> bool:
    """Whether a header has a unit of measure, as "Size (m2)" does, so that it counts no seats."""
    return bool(_MEASURE.search(header))


def check_scales(state: TableState) -> None:
    """Report a column that was taken for its name, if the rest of its header speaks against that."""
    for name, key in state.keys.items():
        if name in state.mapping.columns or not state.raw.is_current:
            continue
        doubt = f"The header {quoted(state.headers.get(key, key))} may not mean a {name}."
        if state.table.is_ranked and name in state.table.values and not state.mapping.value:
            if stated_value(state.headers[key]) not in (None, name):
                lowest = state.setting(f"columns = {{ rank = {quoted(key)} }}")
                highest = f"set columns = {{ score = {quoted(key)} }} there"
                state.add(
                    "error", f"{doubt} If the lowest is best, {lowest}. If the highest, {highest}.", key
                )
        elif name == "capacity" and "course" in state.table.key and is_a_measure(state.headers[key]):
            way_out = state.setting(f"columns = {{ capacity = {quoted(key)} }}")
            state.add(
                "warning", f"{doubt} If it counts seats, {way_out}. If not, name the column that does.", key
            )
