"""Whole exports of Google Forms, Microsoft Forms, Qualtrics and Moodle, with made-up answers."""

import pytest

from tasks.infer import infer_input
from tasks.validate import validate
from tests.tasks.read.folders import COURSES, advice, error, load, outcomes, said, write, write_workbook

ADA, BO = "ada@x.example", "bo@x.example"
RANKS = [(ADA, "Art", 1), (ADA, "Jazz", 2), (BO, "Art", 2), (BO, "Jazz", 1)]
QUALTRICS = [
    "StartDate,Status,Progress,Duration (in seconds),Finished,RecordedDate,ResponseId,"
    "DistributionChannel,Q1,Q2_1,Q2_2",
    "Start Date,Response Type,Progress,Duration (in seconds),Finished,Recorded Date,Response ID,"
    "Distribution Channel,Your email,Rank the clubs - Art,Rank the clubs - Jazz",
    "2026-09-01 08:00,{preview},100,9,{yes},2026-09-01 08:01,R_0,preview,test@x.example,1,2",
    f"2026-09-01 09:00,{{real}},100,60,{{yes}},2026-09-01 09:01,R_1,anonymous,{ADA},1,2",
    f"2026-09-01 09:00,{{real}},100,60,{{yes}},2026-09-01 09:02,R_2,anonymous,{BO},2,1",
    f"2026-09-01 08:30,{{real}},50,20,{{no}},2026-09-08 08:31,R_3,anonymous,{BO},1,2",
    "2026-09-01 08:40,{real},0,2,{no},2026-09-08 08:41,R_4,anonymous,,,",
]
AS_TEXT = {"preview": "Survey Preview", "real": "IP Address", "yes": "True", "no": "False"}
AS_CODES = {"preview": 1, "real": 0, "yes": 1, "no": 0}
IMPORT_IDS = ",".join(['"{{""ImportId"":""QID""}}"'] * 11)
FAIR_ALLOCATION = (
    "ID,Username,First name,Last name,Email address,Art,Art - Text,Art - Allocation,"
    "Jazz,Jazz - Text,Jazz - Allocation\n"
    f"11,ada,Ada,K,{ADA},2,1. Choice,No,1,2. Choice,Yes\n12,bo,Bo,L,{BO},0,Deny,No,2,1. Choice,No\n"
)
EXPORTS = {
    "Google Forms": (
        "Timestamp,Username,Rank the clubs [Art],Rank the clubs [Jazz],Anything else?\n"
        f"2026/09/01 9:00:00 AM GMT+1,{ADA},2nd choice,1st choice,\n"
        f'2026/09/01 1:00:00 PM GMT+1,{ADA.title()},1st choice,2nd choice,"Sorry,\nagain"\n'
        f"2026/09/01 2:00:00 PM GMT+1,{BO},2nd choice,1st choice,\n"
    ),
    "Microsoft Forms": (
        "ID,Start time,Completion time,Email,Name,Last modified time,Please rank the clubs\n"
        f"1,9/14/26 9:00:00,9/14/26 9:05:00,{ADA},Ada K,,Jazz;Art;\n"
        f"2,9/14/26 9:00:00,9/14/26 9:06:00,{BO},Bo L,,Jazz;Art;\n"
        f"3,9/15/26 9:00:00,9/15/26 9:05:00,{ADA},Ada K,,Art;Jazz;\n"
    ),
    "a Microsoft quiz": (
        "ID,Start time,Completion time,Email,Name,Total points,Quiz feedback,First choice,"
        "Points - First choice,Feedback - First choice,Second choice,"
        "Points - Second choice,Feedback - Second choice\n"
        f"1,9/14/26 9:00:00,9/14/26 9:05:00,{ADA},Ada K,0,,Art,0,,Jazz,0,\n"
        f"2,9/14/26 9:00:00,9/14/26 9:06:00,{BO},Bo L,0,,Jazz,0,,Art,0,\n"
    ),
    "Qualtrics": "\n".join([*QUALTRICS[:2], IMPORT_IDS, *QUALTRICS[2:]]).format(**AS_TEXT),
    "Qualtrics in codes": "\n".join([*QUALTRICS[:2], IMPORT_IDS, *QUALTRICS[2:]]).format(**AS_CODES),
    "Moodle Questionnaire": (
        "Response,Submitted on:,Institution,Department,Course,Group,ID,Full name,Username,"
        "Q01_Rank->Art,Q01_Rank->Jazz\n"
        f"5,14/09/2026 09:00:00,,,Clubs,9B,11,Ada K,{ADA},1,2\n"
        f"6,14/09/2026 09:10:00,,,Clubs,9B,12,Bo L,{BO},2,1\n"
    ),
    "Moodle Feedback": (
        "User full name,Groups,Email address,Date,First choice,Second choice\n"
        f'Ada K,9B,{ADA},"Monday, 14 September 2026, 9:00 AM",Art,Jazz\n'
        f'Bo L,9B,{BO},"Monday, 14 September 2026, 9:10 AM",Jazz,Art\n'
    ),
}
ALIASES = {
    "ada": ADA,
    "Ada K": ADA,
    "11": ADA,
    "bo": BO,
    "Bo L": BO,
    "12": BO,
}  # any of them will do as the id


def as_it_came(folder, value="rank", **files):
    validated = validate(infer_input(write(folder, {"courses": COURSES, **files})))
    assert validated.is_valid, said(validated, "error")
    assert not [message for message in said(validated, "warning") if "looks like a rule" in message]
    found = validated.tables["choices"].select("student", "course", value).rows()
    return sorted((ALIASES.get(student, student), *rest) for student, *rest in found), validated


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_as_it_came(tmp_path, export):
    assert as_it_came(tmp_path, choices=EXPORTS[export])[0] == RANKS


def test_a_qualtrics_workbook_has_two_header_rows(tmp_path):
    write_workbook(tmp_path / "choices.xlsx", Sheet0="\n".join(QUALTRICS).format(**AS_TEXT))
    ranks, validated = as_it_came(tmp_path)
    assert ranks == RANKS
    assert outcomes(validated, "choices") == {"used": 2, "preview": 1, "unfinished": 2}


def test_moodle_ratings_are_scores_and_zero_rules_a_course_out(tmp_path):
    scores, validated = as_it_came(tmp_path, "score", choices=FAIR_ALLOCATION)
    assert scores == [(ADA, "Art", 2), (ADA, "Jazz", 1), (BO, "Jazz", 2)]
    assert validated.tables["rules"].select("unit", "rule").rows() == [("Art", "forbid")]


def test_moodle_ratings_are_never_taken_for_ranks(tmp_path):
    by_name = 'columns = { student = "Username" }\n'
    toml = f'[tables.choices]\nvalue = "rank"\n{by_name}'
    message = error(load(tmp_path, choices=FAIR_ALLOCATION, courses=COURSES, toml=toml))
    assert load(tmp_path, toml=advice(message)[0] + by_name).is_valid


@pytest.mark.parametrize(
    ("last", "more"), [(f"L,Bo,{BO},9B,Not answered yet", []), (f"K,Ada,{ADA},9B,Jazz", [(ADA, "Jazz", 1)])]
)
def test_each_option_ticked_in_a_moodle_choice_is_a_first_choice(tmp_path, last, more):
    text = f"Last name,First name,Email address,Group,Choice\nK,Ada,{ADA},9B,Art\n{last}\n"
    assert as_it_came(tmp_path, choices=text)[0] == [(ADA, "Art", 1), *more]
