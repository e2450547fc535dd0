"""Step 3 with no pilot test: planning values, from the fractions that are expected to fail."""

from altlib.display.report.answer import HEADING
from altlib.display.report.page import Page
from altlib.display.report.question import Question
from altlib.display.workbench.forms import Form
from altlib.display.workbench.modelling import DISTRIBUTIONS, RELATIONS, Basis
from altlib.errors import DataError
from altlib.model.model import Model
from altlib.model.relations import Relation
from altlib.planning.guesses import planning_values


class GuessForm(Form):
    def lay_out(self) -> None:
        distribution = self.menu("Distribution", DISTRIBUTIONS)
        self._shapes = {s: self.number(f"Its {s}") for s in Model(distribution).parameters[1:]}
        self._end = self.number("Length of the test", "positive")
        self._unit = self.menu("Unit of time", ["h", "min", "d", "weeks", "cycles", "km"])
        self._in_use = self.fraction("Percent failing by then, in use")
        relations: list[Relation] = []
        self._uses: dict[str, float] = {}
        self._raised: dict[str, tuple[float, float]] = {}
        for k, usual in enumerate(["temperature", ""], 1):
            if name := self.text(f"Name of stress {k}", usual, "optional"):
                relations.append(self.menu(f"Relation for {name}", RELATIONS)(name))
                self._uses[name] = self.number(f"{name} in use")
                highest = self.number(f"Highest {name} allowed")
                self._raised[name] = highest, self.fraction(f"Percent failing at that {name}")
        self._p = self.fraction("Percent failing to estimate", 10)
        self._model = Model(distribution, *relations)

    def analyse(self, page: Page) -> Basis:
        self.check()
        if not self._uses:
            raise DataError("An accelerated test needs a stress. Give “Name of stress 1”.")
        script, end = page.script, self._end
        use = script.assign("use", self._uses)
        stated = [(self._in_use, end, use)]
        stated += [(p, end, use | {name: high}) for name, (high, p) in self._raised.items()]
        model = script.assign("model", self._model)
        guess = script.show("guess", planning_values, model, stated, **self._shapes)
        question = Question(use, self._p, unit=self._unit)
        life = question.lasting(script.show("life", guess.quantile, self._p, use))
        page.under(HEADING)
        page.say(
            f"These planning values put the {question.b_life}{question.at(use)} at {life}.", "lead"
        )
        page.say("They are a guess, and no test stands behind them yet.")
        page.show(guess.params.to_frame("Planning value"))
        highest = {name: high for name, (high, _) in self._raised.items()}
        return Basis(guess, question, highest, dict.fromkeys(use, ""), 60, end)
