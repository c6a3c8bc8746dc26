import ipywidgets
import pytest

import epiwidgets as ew
from epiwidgets.teaching import Step, TryThis


@pytest.fixture
def explorer():
    model = ew.load_model("sis-saturated-delay").with_values(tau=0.2)
    explorer = ew.Explorer(model, controls=["tau"], panels=["verdict"], span=50)
    yield explorer
    explorer.close()


def click(block: TryThis, place: int) -> None:
    block.children[0]._handle_custom_msg({"action": "apply", "text": str(place)}, [])


def test_a_step_sets_preset_values_start_and_span_in_one_change(explorer):
    step = Step("Go", preset="figure-3", start={"I": 5}, span=80, β=0.4, values={"alpha": 0.1})
    block, scenes = TryThis(explorer, "Look first.", step), []
    explorer.state.listen(scenes.append)
    click(block, 1)
    (scene,) = scenes
    assert [scene.model.values[name] for name in ("tau", "beta", "alpha")] == [1, 0.4, 0.1]
    assert (scene.model.initial["I"], scene.span) == (5, 80)
    assert explorer.verdict.startswith("Unstable")


def test_a_step_undoes_earlier_steps_and_the_student_s_own_changes(explorer):
    opening = explorer.model
    block = TryThis(explorer, Step("One", alpha=0.3, span=99), Step("Two", tau=0.5))
    click(block, 0)
    explorer.set(gamma=0.1, S=9)
    explorer.state.change(at="disease-free")
    click(block, 1)
    assert explorer.model.key == opening.with_values(tau=0.5).key
    assert explorer.state.scene.span == 50 and explorer.state.scene.equilibrium.kind == "endemic"


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (Step("Go", tua=1), "tau"),
        (Step("Go", preset="figure3"), "figure-3"),
        (Step("Go", tau=-1), "negative"),
        (Step("Go", span=-5), "span"),
        (3, "must be some text"),
    ],
)
def test_a_teacher_s_slip_shows_when_the_cell_runs(explorer, step, words):
    with pytest.raises(ew.ModelError, match=words):
        TryThis(explorer, step)


def test_a_model_is_not_mistaken_for_an_explorer(explorer):
    with pytest.raises(ew.ModelError, match="needs an explorer"):
        TryThis(explorer.model, Step("Go", tau=1))


def test_closing_frees_the_steps_and_the_explorer(explorer):
    live = ipywidgets.widgets.widget._instances
    before = set(live)
    TryThis(ew.Explorer(explorer.model, panels=["verdict"]), Step("Go", tau=1)).close()
    assert set(live) <= before
