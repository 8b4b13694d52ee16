"""Words in headers and file names that hint at what they hold. They only decide what the data leave open."""

import re
import unicodedata
from functools import lru_cache

from schemas.inputs.headers import choice_number


@lru_cache(maxsize=4096)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a name, without case and accents.

    >>> tokens("MaxPlätze_2")
    ('max', 'platze', '2')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", letters).casefold()))


class Hint:
    """Words between spaces, in which * stands for any letters and _ for a space."""

    def __init__(self, words: str) -> None:
        spelt = "|".join(words.split()).replace("*", r"\w*").replace("_", " ")
        self._pattern = re.compile(rf"\b(?:{spelt})\b")

    def __call__(self, text: str) -> bool:
        return bool(self._pattern.search(" ".join(tokens(text))))


PEOPLE = Hint(
    "student* stud pupil* learner* applicant* candidat* participant* camper* child* kid* member* volunteer* "
    "respondent* resident* intern interns bidder* reviewer* eleve* etudiant* schuler* schueler* studierend* "
    "teilnehm* alumn* aluno* estudiante* estudante* allie* leerling* deelnemer* elev* opiskelija* uczen* "
    "ogrenci* студент* ученик* 学生"
)
STAFF = Hint(
    "supervis* lecturer* teacher* tutor* staff faculty prof profs professor* professeur* profesor* advis* "
    "mentor* instructor* academic* employer* compan* hospital* host* sponsor* *betreuer* dozent* lehr* "
    "enseignant* encadr* docent* begeleider* orientador* relator* handledare* veileder* vejleder* promotor*"
)
COURSES = Hint(
    "course* project* proj module* class classes elective* workshop* seminar* topic* club* activit* subject* "
    "option options lab labs centre* center* site* placement* cours *kurs* projekt* projet* proyecto* "
    "progett* curso* corso corsi cursus* vak vakken thema themen taller* atelier* asignatura* sujet* title*"
)
CHOICES = Hint(
    "choice* choose* chose* pref* praf* rank* wish* pick* bid bids vote* response* survey* form* signup* "
    "sign_up request* select* favo* backup* back_up fallback alternat* reserve* *wahl* *wunsch* *wuensch* "
    "choix voeu* vœu* opcion* opcao opcoes eleccion* escolha* scelt* *keuze* *voorkeur* *wens* *val *valg "
    "onske* *toive* wybor* tercih* выбор* 志愿 希望 antwort* reponse* respuesta* risposte prio*"
)
RESULTS = Hint(
    "result* allocat* assign* placed placement outcome* output* solution* matched matching got "
    "given(?!_name) ergebnis* zuteil* zugeteilt* zuordnung* einteilung* affect* attribu* asigna[cd]* "
    "assegna* toegewezen toewijzing* indeling uitslag* risultat*"
)
OUTDATED = Hint(
    "old older previous prev last_year last_years last_term last_semester backup bak archiv* obsolete "
    "superseded draft test sample example template dummy do_not_use alt alte vorjahr* ancien* anterior* "
    "antigu* vecchi* oud oude vorig* beispiel* vorlage exemple ejemplo"
)
NEWER = Hint(
    "new* final* late* updat* revis* correct* fixed edit* current more extra addition* v version neu* "
    "aktuell* nachtrag* nouve* nuev* nuov* nieuw* nov[ao]*"
)
EXTREMES = Hint(
    "most least best worst top favo* highest lowest last_resort liebsten wenigsten moins menos meno"
)
UNWANTED = Hint(
    "avoid* not never least dislike* veto* exclu* unwanted already taken previous* last_year last_term "
    "current nicht pas niet"
)
SEATS = Hint(
    "capac* cap caps kapa* seat* places spaces spots slots quota* limit* max* size upper ub vacanc* openings "
    "how_many number_of_students no_of_students num_students intake headcount *platze *plaetze plazas cupo* "
    "aforo vagas lugares posti capienza *plaatsen plekken *platser *plasser *pladser paikat paikkoja "
    "*miejsc* pojemnosc kontenjan effectif* hochst* obergrenze kontingent ferohely мест* вместимость 定員 "
    "容量 名额 정원"
)
VAGUE_SEATS = Hint("size limit* max* upper")  # of SEATS, those that may as well measure something else
FREE = Hint("free available remaining left vacant frei* libre* liber[io] disponib* restant* vrij* wolne")
FEWEST = Hint("min minim* mindest* minst* lower lb at_least fewest least untergrenze")
NOT_SEATS = Hint(
    "credit* ects cp sws hour* hrs duration minutes length room raum salle aula sala lokaal floor year* "
    "level* grade* age term semester week* day* period* price* fee* cost* budget phone* tel ext id no nr "
    "code enrolled enrolment taken demand popularity votes rating weight last previous jahr* stufe klasse "
    "preis* kosten* dauer stunden annee prix duree heures ano precio horas anno prezzo ore jaar prijs"
)
ATTRIBUTES = Hint(
    "gender sex major minor degree programme program year grade class form cohort age gpa mark marks average "
    "avg mean total sum count house cabin bunk homeroom department dept school campus status progress "
    "finished duration language channel comment* note* remark* reason* why description phone* address "
    "latitude longitude group geschlecht klasse jahrgang sexe genre classe genero sexo bemerkung* kommentar*"
)
IDS = Hint("id ids number no nr num matri* netid uid user* login code ref numero nummer *nummer roll")
NAMES = Hint(
    "*name* nom prenom nombre apellido* nome cognome sobrenome *naam *navn *namn *nimi imie nazwisko имя "
    "фамилия"
)
NAME_PARTS = Hint(
    "first last given family sur* fore* firstname lastname vorname nachname familienname prenom apellido* "
    "cognome sobrenome voornaam achternaam fornavn etternavn efternavn fornamn efternamn etunimi sukunimi "
    "nazwisko фамилия"
)
OTHER_PEOPLE = Hint("parent* guardian* friend* partner* buddy mother father emergency eltern* ip response_id")
SLOTS = Hint(
    "am pm morning* afternoon* evening* period* block* session* slot* term semester trimester quarter week "
    "day round rotation fall autumn winter spring summer mon tue tues wed thu thur thurs fri sat sun *day "
    "*mittag montag dienstag mittwoch donnerstag freitag matin midi lundi mardi mercredi jeudi vendredi "
    "manana tarde lunes martes miercoles jueves viernes mattina pomeriggio ochtend *middag *dag ronde runde"
)
EACH = Hint("per each every pro je par por cada chaque ogni")
RANKS = Hint("rank* rang* order ordre orden ordine ordem reihenfolge volgorde position 1_best 1_first")
SCORES = Hint(
    "scor* rate rated rating* point* pts bid bids utilit* stars interest* weight* satisfaction punkt* "
    "note notes keen like liking enjoy* enthusias* bewertung* punt* ponto* pontua* poang poeng valoracion*"
)
DEMAND = Hint("demand slots shifts needed wanted required quota how_many num number_of max* anzahl load")
PINS = Hint(
    "pin pins pinned fixed forced locked prealloc* preassign* pre_alloc* pre_assign* reserved manual*"
)
BANS = Hint("forbid* ban bans banned exclu* conflict* veto* blocked blacklist ineligible")
POINTS = Hint("scor* rating point* pts bid bids stars punkt* punt* ponto* pontua* poang poeng")
COSTS = Hint("cost* penalt* regret* dissatis* distance* time times kosten cout* coste*")

NOTHING = re.compile(
    r"\W*|n/?a|nan|null|none|nil|blank|no (\w+ )?(choice|preference|answer|response)s?|not (ranked|answered)|"
    r"\(?(blank|empty|none)\)?|keine?|aucune?|ningun[ao]|nessun[ao]|geen|nenhuma?|ingen|-99"
)
"""A cell, in lower case, that says that nothing was chosen."""

SHORT = 3
"""The most words of a label. A longer text is a title or a question, and may hold a hint's word by chance."""

_ATTACHED = re.compile(r"[(\[][^()\[\]]*\d[^()\[\]]*[)\]]")
_GRID_ROW = re.compile(r"\[(.*)\]$")


def names_seats(header: str) -> bool:
    """Whether a header speaks of seats, and is no title with its own seats attached.

    >>> names_seats("Max students"), names_seats("Drama (max 3)")
    (True, False)
    """
    return SEATS(_ATTACHED.sub("", header))


_ORDINALS = (
    Hint("first top erst* premier* primer* primeir* prim[ao] eerste forst* ensimm* pierwsz* birinci перв*"),
    Hint("second* zweit* deuxieme segund* tweede andra andre andet toinen drug* ikinci втор*"),
    Hint("third dritt* troisieme tercer* terceir* terz[ao] derde tredje* kolmas trzec* ucuncu трет*"),
    Hint("fourth viert* quatrieme cuart[ao] quart[ao] vierde fjarde* fjerde* neljas czwart* четверт*"),
    Hint("fifth funft* fuenft* cinquieme quint[ao] vijfde femte* viides piat* пят*"),
    Hint("sixth sechst* sixieme sext[ao] sest[ao] zesde"),
)
_MOST_PLACES = 200  # a larger number in a header is a year or a code


def _is_title(text: str) -> bool:
    """Whether a number starts a title, as in "3. Pottery" and not in "3rd choice"."""
    is_place = CHOICES(text) or choice_number(text, bare=True) is not None
    return bool(re.match(r"\d+\W+[^\W\d]", text)) and not is_place


def place_of(text: str) -> int | None:
    """The place in an order that a header or a cell gives, by a number or an ordinal.

    >>> [place_of(text) for text in ("Term 1 choice 3", "Zweitwunsch", "Q7_4", "Class of 2026", "Q [3 Art]")]
    [3, 2, 4, None, None]
    """
    if (row := _GRID_ROW.search(text)) and _is_title(row[1]):
        text = text[: row.start()]
    if (place := choice_number(text)) is None:
        place = next((place for place, hint in enumerate(_ORDINALS, 1) if hint(text)), None)
    numbers = [int(word) for word in tokens(text) if word.isdecimal()]
    place = numbers[-1] if place is None and numbers else place
    return place if place is not None and place <= _MOST_PLACES else None


def stem_of(header: str) -> tuple[str, ...]:
    """The words of a header without its place, which the columns of one ranking share.

    >>> stem_of("Term 1, 2nd choice"), stem_of("AM_1")
    (('term', '1', 'choice'), ('am',))
    """
    place, words = place_of(header), [word for word in tokens(header) if word not in ("st", "nd", "rd", "th")]
    spots = [spot for spot, word in enumerate(words) if place is not None and place_of(word) == place]
    free = [spot for spot in spots if not (spot and SLOTS(words[spot - 1]))] or spots
    return tuple(word for spot, word in enumerate(words) if [spot] != free[-1:])


_SCALE = (  # tried in turn, so that "not interested" is not taken for "interested"
    (1, Hint("but rather_not not_prefer* not_ideal")),
    (0, Hint("no not never cannot conflict* unavailable impossible veto avoid nein non nee hate")),
    (4, Hint("very love* top favo* eager strong* high* excellent great definitely prefer* ideal")),
    (1, Hint("low* poor dislike* last_resort reluctant* if_need* pinch")),
    (2, Hint("maybe perhaps ok okay neutral medium somewhat possibl* indifferent fine vielleicht")),
    (3, Hint("yes y x true like* interested good willing keen available ja oui si sim")),
)


def warmth(word: str) -> int | None:
    """How much an answer such as "maybe" favours a course, from 0 for a refusal to 4. None if unknown."""
    return 3 if word in "✓✔☑" else next((level for level, hint in _SCALE if hint(word)), None)
