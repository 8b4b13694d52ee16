"""Messy folders: a small true instance, written down as people keep such things.

`write_messy(seed, folder)` gives the same files for the same seed. The shares below are a guess at what
schools and departments have. They were fixed before any reader was scored: do not tune them to one.
"""

import csv
import datetime as dt
import io
import random
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl

from tests.instances.messy_truth import Truth, draw_answer, draw_people, draw_truth
from tests.instances.messy_words import LANGUAGES

LANGUAGE_SHARES = {"en": 55, "de": 12, "fr": 10, "es": 8, "nl": 5, "it": 4, "pt": 3, "pl": 3}
LAYOUT_SHARES = {"wide": 45, "matrix": 27, "long": 17, "list": 11}
LABEL_SHARES = {"{title}": 57, "{code}": 30, "{code} - {title}": 9, "{title} (max {seats})": 4}
ID_SHARES = {
    "name": 18,
    "number": 20,
    "email": 10,
    "name email": 27,
    "number name": 20,
    "number name email": 5,
}


@dataclass
class Messy:
    path: Path  # the folder, or its one workbook
    truth: Truth
    traits: set[str]
    namings: list[dict]  # each fair way to name the people: a person for each id, in lower case


@dataclass
class Sheet:
    name: str
    header: list | None
    rows: list[list]
    above: list[list] = field(default_factory=list)

    def lines(self):
        return [*self.above, *([self.header] if self.header else []), *self.rows]


def write_messy(seed, folder):
    return _Office(seed).write(Path(folder))


class _Office:
    """The habits of one school's office, drawn from the seed."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.language, self.layout = self.draw(LANGUAGE_SHARES), self.draw(LAYOUT_SHARES)
        self.traits = {self.language, self.layout}
        self.words = {key: rng.choice(ways.split("|")) for key, ways in LANGUAGES[self.language].items()}
        self.label, self.ids = self.draw(LABEL_SHARES), self.draw(ID_SHARES).split()
        self.is_workbook = self.has("workbook", 0.3)
        self.is_form = self.layout != "long" and self.has("form", 0.45)
        self.has_split_names = "name" in self.ids and self.has("first and last names", 0.3)
        scale = "ranks"
        if self.layout in ("matrix", "long") and self.has("scores", 0.4):
            scale = self.draw({"ratings": 3, "points": 1})
        has_periods = self.layout in ("wide", "long") and self.has("periods", 0.15)
        self.truth = draw_truth(
            rng,
            LANGUAGES[self.language]["subjects"].split("|"),
            self.words["periods"].split(",") if has_periods else [None],
            scale,
            lists_all=scale == "ratings" or (self.layout in ("matrix", "list") and rng.random() < 0.4),
            has_namesakes=len(self.ids) > 1 and self.has("shared names", 0.3),
            has_limits=not has_periods and self.has("supervisors' limits", 0.12),
        )
        self.serials, self.row_people = {}, []

    def draw(self, shares):
        return self.rng.choices(list(shares), list(shares.values()))[0]

    def has(self, trait, share):
        if is_drawn := self.rng.random() < share:
            self.traits.add(trait)
        return is_drawn

    def write(self, folder):
        choices = self.choices()
        sheets = [choices, self.courses(), *self.other_sheets()]
        for sheet in sheets:
            if sheet.header and not (sheet is choices and self.is_form) and self.has("titles", 0.08):
                sheet.above = [[self.words["title"]], *[[]] * self.rng.randint(0, 2)]
        folder.mkdir(parents=True)
        self.rng.shuffle(sheets)
        path = self.save_workbook(sheets, folder) if self.is_workbook else self.save_texts(sheets, folder)
        return Messy(path, self.truth, self.traits, self.namings(choices))

    def namings(self, choices):
        patterns = ["{0.email}", "{0.number}", "{0.name}", "{0.last} {0.first}", "{0.first}", "{0.last}"]
        namings = [{text.format(who).lower(): who for who in self.truth.people} for text in patterns]
        first_row = len(choices.lines()) - len(choices.rows) + 1
        rows = {f"row {number}": who for number, who in enumerate(self.row_people, first_row)}
        return [*namings, self.serials, rows]

    # The choices

    def cell(self, course):
        return self.label.format(**vars(course))

    def id_header(self):
        name = ["first", "last"] if self.has_split_names else ["name"]
        return [self.words[key] for kind in self.ids for key in (name if kind == "name" else [kind])]

    def id_cells(self, person):
        name = [person.first, person.last] if self.has_split_names else [person.name]
        return [cell for kind in self.ids for cell in (name if kind == "name" else [getattr(person, kind)])]

    def facts(self, share):
        """Columns about people that have no bearing on the plan: the header, and each person's cells."""
        values = {"gender": "FM", "major": ["7a", "7b", "8a"], "year": range(1, 5)}
        if self.language == "en" and self.words["major"] != "Homeroom":
            values["major"] = ["Biology", "History", "Physics", "Law"]
        if self.words["year"] in ("Age", "Alter", "Âge", "Edad", "Idade", "Grade", "Jahrgang"):
            values["year"] = range(9, 13)
        keys = [key for key in values if self.has("decoy columns", share)]
        cells = {who: [self.rng.choice(values[key]) for key in keys] for who in self.truth.people}
        return [self.words[key] for key in keys], cells

    def choices(self):
        rng, truth, words = self.rng, self.truth, self.words
        name = words["choices file" if truth.scale == "ranks" else "scores file"]
        if truth.scale != "ranks" and (self.is_form or self.layout == "long"):
            name = words["choices file"]  # the header says that these are scores
        is_plain = not self.is_form and truth.scale == "ranks" and truth.periods == [None]
        is_bare = is_plain and self.layout != "matrix" and self.has("choices with no header", 0.12)
        is_turned = self.layout == "matrix" and not self.is_form and len(self.ids) == 1
        is_turned = is_turned and not self.has_split_names and self.has("turned matrix", 0.25)
        fact_header, facts = self.facts(0 if is_bare or is_turned else 0.25)
        answer_header, answer_rows = getattr(self, f"{self.layout}_layout")()

        forms = [(person, truth.answers[person]) for person in truth.people]
        if self.is_form and self.has("resubmitted", 0.4):
            for person in rng.sample(truth.people, rng.randint(1, 3)):
                place = next(index for index, (who, _) in enumerate(forms) if who == person)
                forms.insert(rng.randint(0, place), (person, draw_answer(rng, truth, truth.length)))
        header, rows = [*self.id_header(), *fact_header, *answer_header], []
        for person, answer in forms:
            ids = self.id_cells(person)
            if answer is not truth.answers[person] and rng.random() < 0.3:
                ids = [cell.capitalize() if "@" in cell else cell for cell in ids]
            for cells in answer_rows(answer):
                rows.append([*ids, *facts[person], *cells])
                self.row_people.append(person)

        if is_turned:
            header, *rows = map(list, zip([words["course"], *header[1:]], *rows, strict=True))
        elif not is_bare and self.layout != "long" and self.has("comments", 0.3):
            remarks = LANGUAGES[self.language]["remarks"].split("|")
            header.append(words["comment"])
            for row in rows:
                row.append(rng.choice(remarks) if rng.random() < 0.3 else None)
            if not self.is_workbook and self.has("stray quotes", 0.4):
                for row in rng.sample(rows, rng.randint(1, 2)):
                    row[-1] = _Unquoted(rng.choice(['"{}', '"{}', '{}"', '"{}" :)']).format(remarks[1]))
        sheet = Sheet(name, None if is_bare else header, rows)
        if self.is_form:
            self.stamp(sheet)
        return sheet

    def stamp(self, sheet):
        """Put in front what Google Forms or Microsoft Forms does."""
        rng, is_microsoft = self.rng, self.has("Microsoft form", 0.35)
        sheet.header[:0] = ["ID", *self.words["times"].split(",")] if is_microsoft else [self.words["time"]]
        when = dt.datetime(2026, rng.randint(1, 11), rng.randint(1, 28), 8)
        for serial, (row, person) in enumerate(zip(sheet.rows, self.row_people, strict=True), 1):
            when += dt.timedelta(seconds=rng.randint(200, 20_000))
            started = when - dt.timedelta(seconds=rng.randint(20, 190))
            row[:0] = [serial, started, when] if is_microsoft else [when]
            if is_microsoft:
                self.serials[str(serial)] = person

    def choice_header(self, number):
        return self.words["choice"].format(n=number, nth=self.words["nth"].split(",")[number - 1])

    def wide_layout(self):
        truth = self.truth
        pattern = self.rng.choice(["{period} {choice}", "{period} - {choice}", "{choice} ({period})"])
        places = [(period, rank) for period in truth.periods for rank in range(1, truth.length + 1)]
        header = [
            (pattern if period else "{choice}").format(period=period, choice=self.choice_header(rank))
            for period, rank in places
        ]
        slip_share = 0.1 if not self.is_form and self.has("typed by hand", 0.15) else 0

        def typed(text):
            return self.rng.choice([text.lower(), f"{text} "]) if self.rng.random() < slip_share else text

        def rows(answer):
            cells = {(course.period, rank): typed(self.cell(course)) for course, rank in answer.items()}
            return [[cells.get(place) for place in places]]

        return header, rows

    def matrix_layout(self):
        truth, is_ranks = self.truth, self.truth.scale == "ranks"
        header = [self.cell(course) for course in truth.courses]
        if self.is_form:
            question = self.words["rank these" if is_ranks else "rate these"]
            header = [f"{question} [{text}]" for text in header]
        is_worded = self.is_form and is_ranks and truth.length <= 5 and self.has("ranks in words", 0.5)

        def rows(answer):
            cells = {c: self.choice_header(value) if is_worded else value for c, value in answer.items()}
            return [[cells.get(course) for course in truth.courses]]

        return header, rows

    def long_layout(self):
        keys = ["course", "rank" if self.truth.scale == "ranks" else "score"]
        if self.rng.random() < 0.25:
            keys.reverse()
        if self.truth.periods != [None]:
            keys.insert(0, "period")

        def rows(answer):
            cells = [
                {"period": c.period, "course": self.cell(c), "rank": v, "score": v} for c, v in answer.items()
            ]
            return [[row[key] for key in keys] for row in cells]

        return [self.words[key] for key in keys], rows

    def list_layout(self):
        between = ";" if self.is_form else self.rng.choice([", ", "; ", " > ", "|"])
        end = ";" if self.is_form else ""
        header = self.words["rank these" if self.is_form else "list"]
        return [header], lambda answer: [[between.join(map(self.cell, answer)) + end]]

    # The other sheets

    def courses(self):
        rng, truth = self.rng, self.truth
        columns = {"course": lambda course: course.title}
        if "{code}" in self.label or rng.random() < 0.3:
            columns = {"code": lambda course: course.code, **columns}
        if self.label not in ("{title}", "{code}"):
            self.traits.add("titles with more attached")
        is_plain = not truth.limits and truth.periods == [None]
        is_bare = is_plain and self.has("courses with no header", 0.08)
        others = {"seats": lambda course: course.seats}
        if not is_bare:
            if truth.limits or rng.random() < 0.35:
                others["teacher"] = lambda course: course.teacher
            if truth.periods != [None] and rng.random() < 0.6:
                others["period"] = lambda course: course.period
            if self.has("decoy numbers beside the seats", 0.25):
                others["room"] = lambda _: rng.randint(101, 320)
            if self.has("decoy numbers beside the seats", 0.2):
                others["amount"] = lambda _: rng.randint(2, 15)
        columns |= rng.sample(list(others.items()), len(others))
        rows = [[value(course) for value in columns.values()] for course in truth.courses]
        if not is_bare and self.has("totals", 0.12):
            seats = sum(course.seats for course in truth.courses)
            rows.append([self.words["total"], *[seats if key == "seats" else None for key in columns][1:]])
        return Sheet(self.words["courses file"], None if is_bare else [self.words[k] for k in columns], rows)

    def other_sheets(self):
        rng, truth, words = self.rng, self.truth, self.words
        if truth.limits:
            rows = [[teacher, limit] for teacher, limit in truth.limits.items()]
            yield Sheet(words["teachers file"], [words["teacher"], words["limit"]], rows)
        if self.has("roster", 0.2):
            header, facts = self.facts(0.6)
            people = sorted(truth.people, key=lambda person: person.last)
            rows = [[*self.id_cells(person), *facts[person]] for person in people]
            yield Sheet(words["roster file"], [*self.id_header(), *header], rows)
        if self.has("old results", 0.2):
            people = truth.people if rng.random() < 0.5 else draw_people(rng, len(truth.people))
            header = [*self.id_header(), words["given"], words["rank"]][: rng.choice([-1, None])]
            rows = [
                [*self.id_cells(p), self.cell(rng.choice(truth.courses)), rng.randint(1, 3)] for p in people
            ]
            yield Sheet(words["results file"], header, [row[: len(header)] for row in rows])
        if self.has("courses' own rankings", 0.1):
            yield self.courses_views()
        if self.has("unrelated sheet", 0.12):
            rows = [[f"B{number}", rng.randint(12, 40)] for number in rng.sample(range(1, 30), 6)]
            yield Sheet(words["other file"], [words["room"], words["seats"]], rows)

    def courses_views(self):
        """How each course ranks the people: a matrix like the choices', or a row for each course."""
        truth, words = self.truth, self.words
        orders = {course: self.rng.sample(truth.people, len(truth.people)) for course in truth.courses}
        if self.layout == "matrix":
            header = [*self.id_header(), *map(self.cell, orders)]
            rows = [[*self.id_cells(p), *(o.index(p) + 1 for o in orders.values())] for p in truth.people]
        else:
            header = [words["course"], *map(self.choice_header, range(1, 6))]
            rows = [[self.cell(c), *(getattr(p, self.ids[0]) for p in o[:5])] for c, o in orders.items()]
        return Sheet(words["views file"], header, rows)

    # Saving

    def save_workbook(self, sheets, folder):
        book = openpyxl.Workbook()
        book.remove(book.active)
        is_unnamed = len(sheets) == 2 and self.truth.scale == "ranks" and self.has("unnamed sheets", 0.2)
        for number, sheet in enumerate(sheets, 1):
            page = book.create_sheet(f"Sheet{number}" if is_unnamed else sheet.name)
            for line in sheet.lines():
                page.append([int(cell) if _is_typed_as_number(cell) else cell for cell in line])
        path = folder / f"{self.words['title'].split(':')[0]}.xlsx"
        book.save(path)
        return self.rng.choice([path, folder])

    def save_texts(self, sheets, folder):
        is_english = self.language == "en"
        separator = self.draw({",": 80 if is_english else 35, ";": 7 if is_english else 55, "\t": 10, "|": 2})
        legacy = "cp1250" if self.language == "pl" else "cp1252"
        encoding = self.draw({"utf-8": 65, "utf-8-sig": 22, legacy: 10, "utf-16": 3})
        extension = self.rng.choice([".tsv", ".txt"]) if separator == "\t" else ".csv"
        line_end = self.rng.choice(["\n", "\r\n"])
        if encoding == legacy:
            self.traits.add("legacy encoding")
        for sheet in sheets:
            lines = [self.text_line(line, separator) + line_end for line in sheet.lines()]
            (folder / f"{sheet.name}{extension}").write_bytes("".join(lines).encode(encoding, "replace"))
        if self.has("notes", 0.12):
            (folder / "README.txt").write_text(f"{self.words['title']}\n\n{self.words['remarks']}\n", "utf-8")
        return folder

    def text_line(self, cells, separator):
        day = {"en": "{0.month}/{0.day}/{0.year}", "de": "{0:%d.%m.%Y}", "nl": "{0.day}-{0.month}-{0.year}"}
        stamp = (day | {"pl": "{0:%Y-%m-%d}"}).get(self.language, "{0:%d/%m/%Y}") + " {0:%H:%M:%S}"
        cells = [stamp.format(cell) if isinstance(cell, dt.datetime) else cell for cell in cells]
        if cells and isinstance(cells[-1], _Unquoted):
            return self.text_line(cells[:-1], separator) + separator + cells[-1]
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator="").writerow(cells)
        return text.getvalue()


class _Unquoted(str):
    """A row's last cell, which a careless script wrote without escaping its quotes."""


def _is_typed_as_number(cell):
    return isinstance(cell, str) and cell.isdecimal() and not cell.startswith("0")
