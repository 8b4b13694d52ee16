"""Choose among the candidates. Where two are plausible and would give different plans, ask."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations

from tasks.infer import vocabulary as words
from tasks.infer.candidates import DECISIVE, EVIDENCE, HINT, Candidate
from tasks.infer.draft import CHOICES, COURSES, MAX_OPTIONS, PRIORITIES, Config, Draft, merged, section
from tasks.infer.evidence import grouped, is_outcome, share_ranked, transposed
from tasks.infer.people import entries, roster_columns
from tasks.infer.seats import num_people, seat_columns
from tasks.infer.survey import Survey
from tasks.infer.together import all_together
from tasks.infer.views import MOST
from tasks.infer.writing import assignments
from tasks.read.folder import naming
from tasks.read.reading import setting

Check = Callable[[Candidate], bool]
"""Whether validation makes out the tables of a candidate."""

_CLOSE = HINT  # points by which one reading of a source must beat another
_FAR_BEHIND = DECISIVE + HINT  # points by which another source must trail, if nothing else tells against it
_FEWER_NAMED = 0.3  # or the share of its cells by which it must name fewer courses
_TRIED = 4 * MAX_OPTIONS  # candidates that are validated for one question: many differ only in their listing
_DAY = re.compile(r"20\d\d ?[01]\d ?[0-3]\d|[0-3]?\d [0-3]?\d 20\d\d")  # in the words of a name
_ONE_DROP = (
    3600  # seconds within which files were copied or unpacked together, so that their times say nothing
)
_ONE_EACH = "it gives each person one course, as a result does"
_STAFFS, _COURSES, _RANKS_PEOPLE = _OTHER_SIDE = (
    "it seems to be the staff's view, not the students'",
    "it seems to be the courses' view, not the students'",
    "its courses rank the students",
)


def _drawbacks(candidate: Candidate, rival: Candidate | None = None) -> Iterator[str]:
    """Why a candidate is unlikely to hold the students' present choices, alone or beside a `rival`."""
    view, name = candidate.view, _name(candidate, rival)
    people = candidate.owner or view.columns[0]
    if words.OUTDATED(name) and not (candidate.listing.view and words.OUTDATED(candidate.listing.view.name)):
        yield "its name says that it is old, or an example"
    if (words.STAFF(name) and not words.PEOPLE(name)) or (words.STAFF(people.header) and not candidate.down):
        yield _STAFFS
    answers = candidate.answers if candidate.layout in ("matrix", "long") else []
    by_course = grouped(candidate.columns, candidate.value) if candidate.value else transposed(answers)
    if share_ranked(by_course) >= MOST > share_ranked(answers, ties=True):
        yield _RANKS_PEOPLE
    if _is_one_each(candidate):
        yield _ONE_EACH
    if rival is None:
        return
    other = _name(rival, candidate)
    if _has_outcome(candidate) and not _has_outcome(rival):
        yield "it holds a result"
    if words.RESULTS(name) and not words.CHOICES(name) and words.CHOICES(other) and not words.RESULTS(other):
        yield "its name says that it is a result"
    is_theirs = words.COURSES(name) and not words.PEOPLE(name) and words.CHOICES(name) == words.CHOICES(other)
    if is_theirs and words.PEOPLE(other) and not words.COURSES(other):
        yield _COURSES


def _name(candidate: Candidate, rival: Candidate | None) -> str:
    """What the candidate's sheet and file are called, less the file if the rival shares it."""
    source = candidate.view.source
    is_shared = source.name == source.sheet and (rival is None or rival.view.source.path == source.path)
    return source.name if is_shared else f"{source.path.stem} {source.sheet or ''}"


def _is_one_each(candidate: Candidate) -> bool:
    is_wanted = len(candidate.columns) == 1 and candidate.layout == "wide" and _is_first(candidate)
    lengths = {sum(cell not in ("", "0") for cell in cells) for cells in candidate.answers}
    return candidate.layout != "list" and max(lengths, default=0) <= 1 and not is_wanted


def _is_first(candidate: Candidate) -> bool:
    return words.CHOICES(candidate.columns[0].header) and not words.RESULTS(candidate.view.name)


def _has_outcome(candidate: Candidate) -> bool:
    rest = [c for c in candidate.view.columns if c not in candidate.columns and c.fullness >= MOST]
    is_wide = candidate.layout == "wide"
    return any(
        words.RESULTS(c.header) or (is_wide and c in candidate.extras and is_outcome(c, candidate.columns))
        for c in rest
    )


def _fit(candidate: Candidate) -> int:
    return naming(candidate.view.source.name, CHOICES)


def _why_older(rival: Candidate, best: Candidate, year: int, *, is_valid: bool) -> str | None:
    """Why the rival is only an earlier edition of the table that is named as the choices, if it is.

    An input that `is_valid` as it is named goes on unless something says that the rival is newer.
    """
    own = words.tokens(_name(best, rival))
    added = " ".join(w for w in words.tokens(_name(rival, best)) if w.isdecimal() or w not in own)
    saved, rival_saved = (one.view.source.path.stat().st_mtime for one in (best, rival))
    day, years = _DAY.fullmatch(added), re.findall(r"(?<!\d)20\d\d", added)
    is_dated = bool(day) or years == [added]
    if is_dated and (int(years[0]) < year or (day and rival_saved < saved - _ONE_DROP)):
        return "it is an earlier edition"
    stamp = "".join(part.zfill(2) for part in added.split()[:: 1 if added[:4] in years else -1])
    is_numbered = stamp >= f"{dt.date.fromtimestamp(saved):%Y%m%d}" if day else added.isdecimal()
    is_later = rival_saved > saved + _ONE_DROP or words.NEWER(added) or is_numbered
    if is_valid and not is_later and rival.layout == best.layout and entries(rival) <= entries(best):
        return "it has no other people, and nothing says that it is newer"
    return None


def _holds_choices(rival: Candidate, best: Candidate) -> bool:
    """Whether the rival names the same courses as the best, and not by numbers that match by chance."""
    is_same_list = rival.listing.view is not None and rival.listing.view is best.listing.view
    is_chance = rival.listing.is_numeric and rival.points < EVIDENCE
    return (is_same_list or bool(rival.courses & best.courses)) and not is_chance


def _why_not(rival: Candidate, best: Candidate, year: int, *, is_valid: bool) -> str | None:
    """Why the rival's source can be passed over for the best's with no question, if it can.

    A name does not settle between two tables of real choices, nor is the table called `choices` dropped
    for another on a hint.
    """
    label, is_named = best.view.source.label, _fit(rival) == 2 > _fit(best)
    if is_named and not any(_drawbacks(rival)):
        return None
    if not is_named and not any(_drawbacks(best, rival)) and (drawback := next(_drawbacks(rival, best), "")):
        return drawback
    is_preferred = _fit(best) > _fit(rival) and not any(_drawbacks(best, rival))
    if is_preferred and (why := _why_older(rival, best, year, is_valid=is_valid)):
        return f"{label} is named as the table of choices, and {why}"
    if _fit(best) == 2 and not any(_drawbacks(best)) and not _holds_choices(rival, best):
        return f"{label} is named as the table of choices"
    if (rival.layout, rival.answers, rival.courses) == (best.layout, best.answers, best.courses):
        return f"it holds the same choices as {label}"
    is_same_list = rival.listing.view is not None and rival.listing.view is best.listing.view
    if best.listing.view and rival.view.source == best.listing.view.source:
        return "it lists the courses"
    if (
        not is_same_list
        and best.listing_points >= EVIDENCE > rival.listing_points
        and not rival.courses & best.courses
    ):
        return "it does not name the courses"
    is_behind = (
        is_same_list and rival.share < best.share - _FEWER_NAMED
    ) or rival.score < best.score - _FAR_BEHIND
    if is_behind and not is_named:
        return f"it fits the courses less well than {label}"
    return None


def choose(candidates: Sequence[Candidate], found: Survey, draft: Draft, is_sound: Check) -> Candidate | None:
    """The candidate that stands out. If none does, a question is asked and its first option is given."""
    by_source = defaultdict(list)
    for candidate in candidates:
        by_source[candidate.view.source].append(candidate)
    sound = {
        source: next(
            (one for one in own if one.score >= own[0].score - EVIDENCE - HINT and is_sound(one)), None
        )
        for source, own in by_source.items()
    }
    fittest = [sound[source] or own[0] for source, own in by_source.items()]
    why_not = partial(_why_not, year=found.date.year, is_valid=draft.is_valid_as_told)
    pairs = permutations(fittest, 2)
    beaten = {one for one, other in pairs if why_not(one, other) and not why_not(other, one)}
    standing = [one for one in fittest if one not in beaten]
    best = max(standing or fittest, key=_precedence, default=None)
    if best is None:
        return None
    reasons = {one: why_not(one, best) for one in fittest if one is not best}
    for one, why in reasons.items():
        is_past = words.RESULTS(one.view.name) or words.OUTDATED(one.view.name)
        may_be_roster = why == _ONE_EACH or (why and roster_columns(one.view))
        if may_be_roster and not is_past and not one.courses & best.courses:
            continue  # its cells matched another list by chance
        if why == _ONE_EACH and one.columns[0].uniqueness == 1 and not entries(one) & entries(best):
            draft.reasons[one.view.source] = "it names each course once, and none of the people"
            continue
        advice = _as_priorities(one) if why in _OTHER_SIDE and one.listing.view is best.listing.view else ""
        draft.reasons[one.view.source] = (why or "it could hold the choices too") + advice
    rivals = [one for one, why in reasons.items() if why is None]
    is_mapped = CHOICES.name in found.mapped
    draft.has_objection = draft.is_contested = bool(rivals) and not is_mapped
    if not sound[best.view.source]:  # so its errors are reported, and no lesser table stands in for it
        return best if best.listing.view else None
    drawback, fault = next(_drawbacks(best), None), _unread_rival(found)
    is_told = is_mapped or _fit(best) == 2
    if drawback and fault and not is_told:
        return None  # the choices are more likely in the file that cannot be read
    if draft.is_contested or ((drawback or fault) and not is_told):
        offered = [one for one in [best, *(rivals or reasons)] if sound[one.view.source]]
        why = drawback or fault or f"{rivals[0].view.source.label} could too, but is not fit to be read"
        text = f"Does {best.view.source.label} hold the students' choices? This is asked since {why}."
        alike = [
            one for one in offered if not any(why for other in offered for why in _drawbacks(one, other))
        ]
        together = all_together(sorted(alike, key=lambda one: found.sources.index(one.view.source)))
        if len(offered) > 1:
            text = "Which table holds the students' choices?"
            text += "" if together else " If several do, put their rows in one file."
        options = [(_offer(one, offered), section(CHOICES, **one.view.place)) for one in offered]
        draft.ask(text, [*options[: MAX_OPTIONS - len(together)], *together])
    elif not _ask_for_layout(best, by_source[best.view.source], draft, is_sound):
        _choose_listing(best, candidates, found, draft)
    return best


def _as_priorities(one: Candidate) -> str:
    """How to weigh the other side's view, as a sentence to follow the reason for passing it over."""
    keys = {key: value for key, value in one.view.mapping.items() if (key, value) != ("header_row", 1)}
    if one.layout == "matrix" and not one.down:
        is_ranked = share_ranked(transposed(one.answers)) >= MOST
        keys |= {"layout": "matrix", "rows": "student", "value": "rank" if is_ranked else "score"}
    elif one.layout != "long":
        return ""
    return f". To weigh it against the students' wishes, {setting(PRIORITIES, assignments(keys))}"


def _offer(one: Candidate, offered: Sequence[Candidate]) -> str:
    """The candidate in words, with what tells against it beside the others."""
    drawback = next((why for other in offered if other is not one for why in _drawbacks(one, other)), None)
    return f"{one} (but {drawback})" if drawback else str(one)


def _precedence(candidate: Candidate) -> tuple[bool, int, float]:
    return not any(_drawbacks(candidate)), _fit(candidate), candidate.score


def _ask_for_layout(best: Candidate, own: Sequence[Candidate], draft: Draft, is_sound: Check) -> bool:
    """Ask if the source can be read in another way nearly as well. False if there is nothing to ask."""
    is_unsure = best.is_unsure and "layout" not in draft.said(CHOICES)
    close = [
        one
        for one in own
        if not _is_other_grid(one, best) and _is_one_each(one) <= _is_one_each(best)
        if is_unsure or one.score >= best.score - (_FAR_BEHIND if one.is_unsure else _CLOSE)
    ]
    outlines = {_outline(best): best}
    for one in close[:_TRIED]:
        if _outline(one) not in outlines and is_sound(one):
            outlines[_outline(one)] = one
    if len(outlines) == 1 and not is_unsure:
        return False
    text = f"How is {best.view.source.label} laid out?"
    draft.ask(text, [(f"{one}{one.meaning}", _layout(one)) for one in outlines.values()])
    return True


def _unread_rival(found: Survey) -> str | None:
    faults = [why for source, why in found.unreadable.items() if source.is_surely_a_table]
    return f"another file cannot be read ({str(faults[0]).rstrip('.')})" if faults else None


def _outline(candidate: Candidate) -> str:
    return str((candidate.mapping, candidate.value and candidate.value.key))


def _is_other_grid(one: Candidate, best: Candidate) -> bool:
    return one.columns[0] in best.extras and one.layout == best.layout == "matrix"


def _layout(candidate: Candidate) -> Config:
    config = section(CHOICES, **candidate.mapping)
    if candidate.value is None:
        return config
    is_rank = share_ranked(candidate.answers, ties=True) >= MOST
    return merged(config, section(CHOICES, columns={"rank" if is_rank else "score": candidate.value.key}))


def _choose_listing(best: Candidate, candidates: Sequence[Candidate], found: Survey, draft: Draft) -> None:
    """Ask if another table lists the same courses with other seats."""
    if (own := best.listing.view) is None or COURSES.name in found.mapped:
        return
    offered, why = {own.source: own}, f"{own.source.label} is the likelier list of courses"
    for one in [one for one in candidates if _outline(one) == _outline(best)]:
        if (view := one.listing.view) and view.source not in offered and (seats := _seats(one)):
            is_close = one.score >= best.score - _CLOSE and naming(own.source.name, COURSES) < 2
            if is_close and seats != _seats(best):
                offered[view.source] = view
            else:
                draft.reasons.setdefault(view.source, why)
    if len(offered) > 1:
        options = [
            (f"{v.source.label}, as in {v.first_row()}", section(COURSES, **v.place))
            for v in offered.values()
        ]
        draft.ask("Which table lists the courses and their seats?", options)


def _seats(candidate: Candidate) -> dict[str, str]:
    view, ids = candidate.listing.view, candidate.listing.column
    columns = seat_columns(view, ids, num_people(candidate), candidate.columns) if view else []
    return dict(zip(ids.cells, columns[0].cells, strict=True)) if ids and columns else {}
