"""After any edits, Undo, Reset, conversion, Save and Load, the controls show the case that is solved."""

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from page_driver import Driver
from site_files import small_case

from robust_core.cases import case_from_bytes, case_to_bytes, inputs
from robust_core.dashboard import studies
from robust_core.dashboard.app import Dashboard
from robust_core.dashboard.forms.box import Box
from robust_core.dashboard.forms.builder import Fields
from robust_core.dashboard.forms.notation import Figures
from robust_core.dashboard.forms.table_form import TableForm

EQUIPMENT, PRICES, UNITS = "Equipment and tariffs", "Prices", "Units and money"
TYPED = st.sampled_from(["0", "4.5", "12", "0,8", "2500", "1.200", "30 €", "", "-3"])
ANY = st.integers(0, 1000)


class Page(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.page = Driver(small_case())
        self.go(PRICES)
        for fold in ("A range for each price", "Finance", "Gas boiler"):
            self.page.press(fold)

    def go(self, place):
        self.page.request(f"open My site/{place}")

    def controls(self):
        """By the widget, each with its key and the form that it is in."""
        found = {}
        for fields in self.page.parts(Fields):
            for key, control in fields.controls():
                found.setdefault(control, (key, fields))
        return found

    def type_in(self, boxes, which, typed):
        box = boxes[which % len(boxes)]
        box.control.value = typed
        self.page.app.wait()
        return box

    @rule(place=st.sampled_from([PRICES, UNITS]), which=ANY, typed=TYPED)
    def type_a_figure(self, place, which, typed):
        self.go(place)
        box = self.type_in([each for each in self.controls() if isinstance(each, Box)], which, typed)
        if box.complaint:
            assert box.control.value == typed
        elif typed:
            assert box.notation.form.shown(box.shown) == pytest.approx(
                float(typed.replace(",", ".")), rel=5e-3
            )

    @rule(part=ANY, which=ANY, typed=TYPED, apply=st.booleans())
    def fill_in_a_form(self, part, which, typed, apply):
        self.go(EQUIPMENT)
        choice = self.page.field("Change")
        choice.index = part % len(choice.options)
        forms = self.page.parts(TableForm)
        boxes = [
            box
            for form in forms
            for _, box in form.controls()
            if isinstance(getattr(box, "notation", 0), Figures)
        ]
        if boxes:
            self.type_in(boxes, which, typed)
        if apply:
            self.page.press("Apply")

    @rule(entry=st.sampled_from(["Heat pump", "Gas engine", "Battery"]))
    def add(self, entry):
        self.go(EQUIPMENT)
        self.page.enter("Or add", f"{entry}, from the catalogue")
        self.page.press("Apply")

    @rule()
    def remove(self):
        self.go(EQUIPMENT)
        self.page.press("Remove from the plant")

    @rule()
    def tick_the_spare(self):
        self.page.enter("A spare unit (N+1)", wanted := not self.page.field("A spare unit (N+1)").value)
        assert bool(self.page.case.spec.outages) == wanted

    @rule(step=st.sampled_from(["Undo", "Reset"]))
    def go_back(self, step):
        self.page.press(step)

    @rule(way=st.sampled_from(["Use US units", "Use metric units", "EUR", "yen"]))
    def convert(self, way):
        self.go(UNITS)
        if way.startswith("Use"):
            self.page.press(way)
        elif way != self.page.case.spec.currency:
            self.page.enter("Currency", way)
            self.page.press("Convert the money")

    @rule()
    def save_and_load(self):
        before = self.page.case
        self.page.press("Save")
        self.page.upload("Load case", {"site.toml": self.page.downloaded()})
        assert self.page.case is not before
        assert self.page.case.spec.model_dump() == before.spec.model_dump()

    @invariant()
    def the_controls_show_the_case_that_is_solved(self):
        case = self.page.case
        assert self.page.session.design is case
        spec, values = case.spec, {entry.key: entry.value for entry in inputs(case.spec)}
        for name in spec.traded_carriers:
            _, down, up = spec.price_ranges.get(name, ((), 0, 0))
            values |= {f"uncertainty.prices.{name}.down": down, f"uncertainty.prices.{name}.up": up}
        if not spec.uncertainty.co2_price:
            values |= {f"uncertainty.co2_price.{end}": spec.finance.co2_price for end in ("low", "high")}
        if spec.finance.repayment_years < float("inf"):
            values["finance.life"] = pytest.approx(spec.finance.repayment_years, rel=5e-3)
        for box, (key, fields) in self.controls().items():
            if key in values and key not in getattr(fields, "typed", ()) and not box.complaint:
                typed = box.control.value or box.control.placeholder
                number = typed[-1].isdigit() and box.notation.form.stored(float(typed.replace("\u202f", "")))
                assert values[key] == (None if number is False else box.shown or number), key
                assert number is False or number == pytest.approx(box.shown or number, rel=1e-3), key

    @invariant()
    def saving_and_loading_changes_nothing(self):
        saved = case_to_bytes(self.page.case)
        assert case_from_bytes(saved).spec.model_dump() == self.page.case.spec.model_dump()


def test_any_sequence_of_edits(unsolved, monkeypatch):
    monkeypatch.setattr(studies.Studies, "answer", lambda _, case, *__: case)
    monkeypatch.setattr(Dashboard, "redraw", lambda _: None)
    limits = {"max_examples": 4, "stateful_step_count": 20, "suppress_health_check": list(HealthCheck)}
    run_state_machine_as_test(
        Page, settings=settings(derandomize=True, database=None, deadline=None, **limits)
    )
