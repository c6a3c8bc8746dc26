import json
import math

import ipywidgets
import numpy as np
import pytest
from support.lessons import respond

from epiwidgets import AnalysisError, ModelError
from epiwidgets.model.limits import MAX_RESPONSE_LENGTH
from epiwidgets.teaching import Choice, Number, Predict, Table, Written

OPTIONS = {"It grows": "Count again.", "It dies out": "Each generation is smaller."}


def test_a_wrong_option_earns_its_own_hint_and_the_right_one_its_explanation():
    question = Choice("What happens?", OPTIONS, answer="It dies")
    assert respond(question, "")["tone"] == "note"
    assert respond(question, "It grows").items() >= {"tone": "wrong", "text": "Count again."}.items()
    assert (
        respond(question, "It dies out").items() >= {"tone": "right", "text": OPTIONS["It dies out"]}.items()
    )


def test_the_page_does_not_hold_the_answer_until_it_is_revealed():
    question = Choice("What happens?", OPTIONS, answer="It dies")
    assert "smaller" not in json.dumps(question.get_state())
    respond(question, "", "reveal")
    assert question._solution == "It dies out. Each generation is smaller."


def test_a_prediction_is_noted_without_a_verdict():
    question = Predict("What happens?", OPTIONS, answer="It dies")
    wrong, right = (respond(question, option, "respond")["text"] for option in OPTIONS)
    assert wrong == right and wrong.startswith("Noted")


def test_feedback_goes_when_the_response_changes():
    question = Number("How many?", 4)
    respond(question, "4")
    assert "text" not in respond(question, "45", "respond")


def test_an_answer_is_computed_at_the_first_check_and_only_once():
    calls = []
    question = Number("How many?", lambda: calls.append(1) or 2.5)
    respond(question, "2", "respond")
    assert calls == []
    assert [respond(question, text)["tone"] for text in ("2", "2,5")] == ["wrong", "right"]
    assert calls == [1]


@pytest.mark.parametrize(
    ("text", "tone", "words"),
    [
        ("0,636", "right", "It is 0.6360. Well found."),
        ("0.64", "right", "0.6360"),
        ("0.667", "wrong", "That is the frequency."),
        ("−0.636", "wrong", "sign"),
        ("1.572", "wrong", "upside down"),
        ("6.36", "wrong", "decimal point"),
        ("0.62", "wrong", "more digits"),
        ("3", "wrong", "Use the quartic."),
        ("1,250", "wrong", "read as 1.25."),
        ("about a half", "note", "Type one number"),
    ],
)
def test_a_number_earns_a_hint_aimed_at_its_mistake(text, tone, words):
    mistakes = {"That is the frequency.": lambda: 0.66728}
    question = Number("When?", 0.6360001, mistakes=mistakes, hint="Use the quartic.", explain="Well found.")
    feedback = respond(question, text)
    assert feedback["tone"] == tone and words in feedback["text"]


def test_tolerances_end_where_they_say():
    relative, absolute = Number("A?", 200, tolerance=0.05), Number("B?", 0, within=0.01)
    assert [respond(relative, text)["tone"] for text in ("190", "210", "210.1")] == [
        "right",
        "right",
        "wrong",
    ]
    assert [respond(absolute, text)["tone"] for text in ("0", "-0.01", "0.011")] == [
        "right",
        "right",
        "wrong",
    ]


def test_a_revealed_answer_has_enough_digits_to_be_accepted():
    question = Number("Modulus?", 0.99995471, tolerance=1e-6)
    respond(question, "", "reveal")
    assert respond(question, question._solution.removeprefix("It is"))["tone"] == "right"


def test_a_failed_computation_is_a_sentence_and_the_next_check_tries_again():
    outcomes = iter([AnalysisError("There is no orbit."), math.nan, 3.0])

    def answer():
        outcome = next(outcomes)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    question = Number("Period?", answer)
    assert respond(question, "3")["text"] == "The answer could not be computed. There is no orbit."
    assert "finite" in respond(question, "3")["text"]
    assert respond(question, "3")["tone"] == "right"


def test_a_response_is_cut_at_the_limit_and_can_always_be_sent_back():
    question = Written("Why?")
    respond(question, "\ud83d" + "x" * 2 * MAX_RESPONSE_LENGTH, "respond")
    assert len(question._response.encode()) == MAX_RESPONSE_LENGTH


def test_a_table_waits_for_its_button():
    calls = []
    rows = [["a", 0.5, np.int64(-3), np.True_], ["b", -0.1 + 0.8j, (2.0, 1e-7), None]]
    table = Table("Values", list("wxyz"), lambda: calls.append(1) or rows, digits=3)
    assert calls == [] and "rows" not in table._table
    table._handle_custom_msg({"action": "compute"}, [])
    assert table._table["rows"] == [
        ["a", "0.500", "−3", "yes"],
        ["b", "−0.100 + 0.800i", "(2.00, 1.00 × 10⁻⁷)", "none"],
    ]


def test_a_table_that_fails_says_why():
    table = Table("Values", ["x"], lambda: [[1 / 0]])
    table._handle_custom_msg({"action": "compute"}, [])
    assert "ZeroDivisionError" in table._table["failure"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Choice("Q?", ["a", "b"], answer="a"), "each with its reply"),
        (lambda: Choice("Q?", OPTIONS, answer="It"), "start of 2"),
        (lambda: Choice("Q?", OPTIONS, answer="Never"), "start of none"),
        (lambda: Choice("Q?", OPTIONS, answer=1), "must be some text"),
        (lambda: Number("", 1), "must be some text"),
        (lambda: Number("Q?", "1.5"), "finite number"),
        (lambda: Number("Q?", 1, mistakes={2: "hint"}), "hint must be some text"),
        (lambda: Number("Q?", 1, tolerance=5), "tolerance=0.05"),
        (lambda: Table("T", ["a", "b"], [[1, 2], [3]]), "Row 2 has 1"),
    ],
)
def test_a_teacher_s_slip_is_named(make, words):
    with pytest.raises(ModelError, match=words):
        make()


def test_a_question_is_two_widgets_and_closing_frees_both():
    live = ipywidgets.widgets.widget._instances
    before = set(live)
    question = Choice("What happens?", OPTIONS, answer="It dies")
    assert len(set(live) - before) == 2
    question.close()
    assert set(live) <= before
