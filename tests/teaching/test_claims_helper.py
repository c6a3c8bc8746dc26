"""The lessons' claims are only as safe as the helper that checks them, so it must be able to fail."""

import pytest
from support.lessons import Lesson

CELLS = [
    ("markdown", "# 3. Title\nAbout 40 minutes. Smith (2017) finds $R_0 = 17.86$ and $-0.125 \\pm 0.810i$."),
    ("code", "from epiwidgets.teaching import Written\nWritten('Is 0.5499 right after 22,000 steps?')"),
    ("markdown", "## References\nPages 181-190."),
]
CLAIMS = {"R_0 = 17.86": 17.8588, r"-0.125 \pm 0.810i": (-0.12533, 0.81015), "22,000": 22000.2}


@pytest.fixture
def lesson():
    with Lesson("example", CELLS) as lesson:
        yield lesson


def test_true_claims_pass(lesson):
    lesson.check_numbers(CLAIMS, quoted=["0.5499"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"R_0 = 17.86": 17.854}, "computed as 17.854"),
        ({r"-0.125 \pm 0.810i": (0.125, 0.81)}, "computed as"),
        ({"7.86": 7.86}, "not in the prose"),
    ],
)
def test_a_false_claim_fails(lesson, change, words):
    with pytest.raises(AssertionError, match=words):
        lesson.check_numbers(CLAIMS | change, quoted=["0.5499"])


def test_a_number_left_over_fails(lesson):
    with pytest.raises(AssertionError, match=r"0\.5499 is tied to nothing"):
        lesson.check_numbers(CLAIMS)
