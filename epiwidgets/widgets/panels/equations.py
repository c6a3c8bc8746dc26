"""The model's equations, typeset."""

from html import escape

from epiwidgets.model.typeset import equations_latex
from epiwidgets.widgets.panel import Panel
from epiwidgets.widgets.parts import Maths
from epiwidgets.widgets.scene import Scene


class EquationsPanel(Panel):
    title = "Equations"

    def build(self) -> None:
        lines = equations_latex(self.state.scene.model.system)
        typeset = "".join(rf"<div>\(\displaystyle {escape(line, quote=False)}\)</div>" for line in lines)
        self.add(Maths(typeset, classes=["epi-equations"]))

    def draw(self, scene: Scene) -> str:
        return scene.model.source or ""
