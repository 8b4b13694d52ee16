"""Match the courses as the choices spell them with those that are listed, and ask about the rest."""

import re
from collections import Counter
from collections.abc import Sequence

from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import CHOICES, Draft, section
from tasks.infer.listings import bare, grid_parts
from tasks.infer.seats import course_texts
from tasks.infer.views import MOST_COLUMNS, SHOWN, fold
from tasks.words import closest, quoted, quoted_list

_SLIP = 0.8  # the likeness of a title with one wrong letter in five
_SHORTEST_SLIP = 5  # letters: shorter titles are alike by chance


def read_spellings(candidate: Candidate, draft: Draft) -> None:
    """Map titles that have a number or seats attached, and ask about those that name no listed course."""
    listing, said = candidate.listing, draft.said(CHOICES)
    known = {fold(text) for key in ("blank", "ignore", "aliases") for text in said.get(key, ())}
    texts = [text for text in course_texts(candidate) if fold(text) not in known]
    if candidate.layout in ("wide", "list"):
        nothing = [t for t in texts if words.NOTHING.fullmatch(fold(t)) or fold(t) in ("0", "no", "x")]
        nothing = [text for text in nothing if listing.view is None or fold(text) not in listing.ids]
        if nothing := [text for text in nothing if listing.view or text != "0"]:
            draft.set(CHOICES, blank=nothing)
        texts = [text for text in texts if text not in nothing]
    if listing.view is None:
        _ask_about_slips(texts, candidate, draft)
        return
    is_across = candidate.layout == "matrix" and not candidate.down
    if is_across and said.get("choices"):
        texts += [column.header for column in candidate.extras]
    others = {text: listing.match(fold(text)) for text in texts if fold(text) not in listing.ids}
    rows = {text: fold(grid_parts(text)[1] if is_across else text) for text in texts}
    spellings = Counter(course for course, _ in {(listing.match(fold(t)), bare(rows[t])) for t in texts})
    is_habit = 2 * sum(map(bool, others.values())) > len(
        texts
    )  # else "Art - advanced" may be a course of its own
    aliases = {
        text: listing.ids[course]
        for text, course in others.items()
        if course and spellings[course] == 1 and (is_habit or bare(rows[text]) == bare(course))
        if is_habit or course not in rows.values()
    }
    if needed := {
        text: course for text, course in aliases.items() if rows[text] != fold(course) or "->" in text
    }:
        draft.set(CHOICES, aliases=needed)
        text, course = next(iter(needed.items()))
        draft.summary.append(
            f"{quoted(text)} as {quoted(course)}" + ", and the others likewise" * (len(needed) > 1)
        )
    if strangers := [text for text in others if text not in aliases and rows[text] not in listing.ids]:
        _ask_about(strangers, candidate, draft)


def _ask_about_slips(texts: Sequence[str], candidate: Candidate, draft: Draft) -> None:
    """With no list to correct it, a misspelt course would be a course of its own, with seats of its own."""
    if candidate.layout == "matrix" or "aliases" in draft.said(CHOICES):
        return
    cells = [cell for column in candidate.columns for cell in column.cells]
    uses = Counter(course for cell in cells for course in candidate.listing.items(cell))
    usual = [text for text in texts if uses[fold(text)] > 2]
    rare = [
        text
        for text in texts
        if uses[fold(text)] == 1 and len(text) >= _SHORTEST_SLIP and not re.search(r"\d", text)
    ]
    if slips := {text: course for text in rare if (course := closest(text, usual, _SLIP))}:
        pairs = ", ".join(
            f"{quoted(text)} for {quoted(course)}" for text, course in list(slips.items())[:SHOWN]
        )
        draft.ask(
            f"{candidate.view.source.label} may have slips: {pairs}. Are they?",
            [
                ("Yes", section(CHOICES, aliases=slips)),
                ("No: they are other courses", section(CHOICES, aliases={text: text for text in slips})),
            ],
        )


def _ask_about(strangers: list[str], candidate: Candidate, draft: Draft) -> None:
    listing = candidate.listing
    assert listing.view is not None
    if candidate.layout == "long" or candidate.down:
        return  # whole rows would have to go, and validation names each
    names = list(listing.ids.values())
    likely = {
        t: listing.ids.get(listing.match(fold(t)) or "") or closest(grid_parts(t)[1], names)
        for t in strangers[:MOST_COLUMNS]
    }
    likely = {text: course for text, course in likely.items() if course and not text.isdigit()}
    key = "ignore" if candidate.layout == "matrix" else "blank"
    options = [("Leave these choices out", section(CHOICES, **{key: strangers}))]
    if likely:
        rest = [text for text in strangers if text not in likely]
        label = ", ".join(
            f"{quoted(text)} as {quoted(course)}" for text, course in list(likely.items())[:SHOWN]
        )
        label = (
            f"Read {label}" + " and so on" * (len(likely) > SHOWN) + ", and leave the others out" * bool(rest)
        )
        options.insert(0, (label, section(CHOICES, aliases=likely, **({key: rest} if rest else {}))))
    found = draft.found
    draft.ask(
        f"{candidate.view.source.label} names {quoted_list(strangers)}, which {listing.view.source.label} "
        "does not list. What should be done?",
        [*options, ("Nothing yet: I will correct the files", {})],
    )
    draft.found = found  # so that validation names each row
