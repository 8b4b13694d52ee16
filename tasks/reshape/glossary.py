"""The words for rules in German, French, Spanish, Portuguese, Italian and Dutch headers."""

import re

_FOREIGN = {  # without accents, as `tokens` gives them
    "apart": "getrennt|nicht (zusammen )?mit|separe[rs]?|pas avec|separad[oa]s?|separat[io]|niet met",
    "together": "zusammen|freund(in|e)?|wunschpartner|ensemble|binome|equipe|amie?s?|junt[oa]s|equipo|"
    "amig[oa]s?|insieme|squadra|amic[oia]|samen|vriend(in|en)?",
    "priority": "prioritat|vorrang|priorite|prioridade?|priorita|prioriteit|voorrang",
    "eligible": "voraussetzung(en)?|zugelassen|mindestalter|prerequis|requisit[oi]s?|voorwaarden?",
    "section": "abschnitt|seccion|secao|turma|sezione",
    "meets": "(wochen)?tag|uhrzeit|termin|jour|horaire|creneau|dia|horario|giorno|orario|dag|tijdstip",
    "busy": "verhindert|verfugbarkeit|(in)?disponibilites?|(in)?disponibilidade?|verhinderd",
    "hours": "stunden|heures|horas|ore|uren|leistungspunkte|creditos|crediti|studiepunten",
    "reserved": "quote|reserviert|reservees?|cuotas?|reservad[oa]s|riservati|gereserveerd",
}


def in_english(words: str) -> str:
    """A header's words, with the English one for each that names a sort of rule in another language.

    >>> in_english("nicht zusammen mit"), in_english("jour"), in_english("name")
    ('apart', 'meets', 'name')
    """
    for english, foreign in _FOREIGN.items():
        words = re.sub(rf"\b({foreign})\b", english, words)
    return words
