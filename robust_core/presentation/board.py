"""What a board asks: the investment, what it earns against a baseline, and what could go wrong.

A baseline is a comparison whose side B is the design. Ranges are rounded outwards, so they still hold.
"""

from __future__ import annotations

from math import isfinite
from typing import NamedTuple

from robust_core.model.results import BusinessCase, Comparison, Design, Spread
from robust_core.presentation import co2, tables, weather, wording
from robust_core.presentation.differences import unlike_terms
from robust_core.presentation.result_table import ResultTable, Value

IDLE = 1e-6  # of a size: a smaller flow is the solver's rounding
MOST_CAUSES = 2  # of regret, on the board's page


class _Measure(NamedTuple):
    spread: Spread | None
    unit: str
    digits: int = 3
    no_least: str = ""  # in place of an end that does not exist
    no_most: str = ""

    def ends(self) -> list[Value]:
        """The least, the middle and the most."""
        if self.spread is None:
            return [Value(*[self.no_least or self.no_most] * 2)] * 3
        least, middle, most = self.spread.minimum, self.spread.middle, self.spread.maximum
        # Where the ends meet there is no range to round outwards.
        sides = (None, None, None) if wording.same(least, most) else (False, None, True)
        words = (self.no_least, self.no_least or self.no_most, self.no_most)
        return [self._end(*each) for each in zip((least, middle, most), sides, words, strict=True)]

    def words(self) -> str:
        least, _, most = self.ends()
        if self.unit == "years" and most.exact == 0:
            return "at once"
        if isinstance(least.exact, str) or isinstance(most.exact, str) or self.unit == "share":
            return " to ".join(dict.fromkeys([str(least.text), str(most.text)]))
        return wording.span(least.rounded, most.rounded, self.unit)

    def _end(self, value: float | None, upper: bool | None, missing: str) -> Value:
        if value is None:
            return Value(missing, missing)
        shown = (
            wording.rough(value, self.digits)
            if upper is None
            else wording.outwards(value, self.digits, upper=upper)
        )
        if self.unit == "share":
            return Value(value, *[f"{wording.number(100 * shown, self.digits)}%"] * 2)
        return tables.amount(shown, self.unit, self.digits)._replace(exact=value)


def _measures(found: BusinessCase, currency: str) -> dict[str, _Measure]:
    return {
        "Extra investment": _Measure(found.investment, currency),
        "Yearly saving": _Measure(found.yearly_saving, currency),
        "Payback": _Measure(found.payback_years, "years", 2, no_most="never"),
        "Net present value": _Measure(found.npv, currency),
        "Internal rate of return": _Measure(found.irr, "share", 2, "none", "no limit"),
    }


def chosen_baseline(design: Design, *comparisons: Comparison | None) -> Comparison | None:
    """The first comparison that makes a business case for this design."""
    return next((each for each in comparisons if each and each.business_case and each.b is design), None)


def saving(baseline: Comparison | None, subject: str = "this design") -> str:
    """The business case in a sentence or two."""
    if not (baseline and (found := baseline.business_case)):
        return ""
    currency, other = baseline.b.case.spec.currency, wording.side_names(baseline)[0]
    if _changes_nothing(baseline):
        return f"Against “{other}”, {subject} needs the same investment, and costs the same to run."
    measures, saved, payback = _measures(found, currency), found.yearly_saving, found.payback_years
    extra, years = measures["Extra investment"].words(), measures["Payback"]
    running = f"saves {measures['Yearly saving'].words()} a year before capital"
    if (saved.maximum or 0) < 0:
        running = f"costs {_Measure(_opposite(saved), currency).words()} a year more to run"
    elif (saved.minimum or 0) < 0:
        loss, _, gain = measures["Yearly saving"].ends()
        running = (
            f"saves up to {gain.text} a year before capital, "
            f"but may cost up to {str(loss.text).lstrip('-')} more to run"
        )
    opening = f"Against “{other}”, {subject} {running}"
    always = ", whatever happens in the range" if found.cash_proved else f", at the {co2.POINTS}"
    if (found.investment.maximum or 0) <= 0:
        less = f"{_Measure(_opposite(found.investment), currency).words()} less"
        sure = always * ((saved.minimum or 0) * (saved.maximum or 0) >= 0)
        return f"{opening}{sure}. It needs {less if found.investment.maximum else 'no extra'} investment."
    if payback is None:
        back = "never pays back"
    elif payback.maximum is None:
        back = f"pays back in {years.ends()[0].text} at best, and may never"
    else:
        back = f"pays back in {years.words()}{always}"
    short = ""
    if payback and (found.npv.minimum or 0) < 0:
        ends = {"Even at best": found.npv.maximum, f"In the {_middle(baseline)} case": found.npv.middle}
        when = next((words for words, value in ends.items() if (value or 0) < 0), "At worst")
        if when != "At worst" or payback.maximum is not None:  # "may never" has said as much
            short = f" {when}, that does not earn the interest."
    return f"{opening}. Its extra investment of {extra} {back}.{short}"


def _middle(baseline: Comparison) -> str:
    return wording.middle(baseline.a.case, baseline.b.case)


def _opposite(spread: Spread) -> Spread:
    return Spread(*(each and -each for each in (spread.maximum, spread.middle, spread.minimum)))


def _changes_nothing(baseline: Comparison) -> bool:
    found, noise = baseline.business_case, IDLE * abs(baseline.b.annual_cost or 0)
    spreads = (found.investment, found.yearly_saving) if found else ()
    return all(abs(end or 0) <= noise for each in spreads for end in (each.minimum, each.maximum))


def has_figures(baseline: Comparison | None) -> bool:
    """A plant that only repeats its baseline has no payback to show."""
    return baseline is not None and not _changes_nothing(baseline)


def cards(design: Design, baseline: Comparison | None = None) -> dict[str, tuple[str, str]]:
    """By name, each leading figure and its small print."""
    currency = design.case.spec.currency
    shown = {
        "Investment": (
            wording.quantity(wording.rough(design.investment), currency, 3),
            "paid once, for all new size",
        )
    }
    if baseline and (found := baseline.business_case) and has_figures(baseline):
        for name, measure in list(_measures(found, currency).items())[1:]:
            shown[name] = (measure.words(), f"{_middle(baseline)}: {measure.ends()[1].text}")
    return shown


def business(baseline: Comparison) -> ResultTable:
    found, currency = baseline.business_case, baseline.b.case.spec.currency
    assert found
    measures = _measures(found, currency)
    if found.co2_saved:
        measures["CO2 saved a year"] = _Measure(found.co2_saved, "t")
    if found.cost_per_tonne:
        measures["Cost of each tonne"] = _Measure(found.cost_per_tonne, currency, 3, *["no limit"] * 2)
    rows = [[name, Value(measure.unit), *measure.ends()] for name, measure in measures.items()]
    caption = terms(baseline)
    if found.co2_saved and not found.co2_proved and found.cash_proved:
        caption += f" For CO2 alone, the ends are {co2.TRIED}."
    return ResultTable(["Business case", "Unit", "Least", _middle(baseline).title(), "Most"], rows, caption)


def terms(baseline: Comparison | None) -> str:
    if not (baseline and (found := baseline.business_case)):
        return ""
    term = f"over {found.years:.3g} years" if isfinite(found.years) else "for all time"
    a, b = baseline.a.case, baseline.b.case
    over = (
        "demand studied, at the usual prices"
        if wording.unknowns(a, b) == "demand"
        else "demand and price studied"
    )
    days = " on the typical days" * b.demand.is_averaged
    scope = f"hold{days} for every {over}" if found.cash_proved else f"are{days} {co2.TRIED}"
    notional = a.spec.has_notional_price or b.spec.has_notional_price
    cash = " They are cash: the CO2 price is not paid, and is left out." * notional
    return (
        f"These figures {scope}.{cash} Net present value is {term} at {100 * found.interest:.3g}% interest."
    )


def basis(baseline: Comparison | None) -> str:
    """What the other plant is, where nobody chose it, and any terms that the two do not share."""
    if not baseline:
        return ""
    chosen = [each.text for each in wording.findings(baseline.notes) if each.topic == "baseline"]
    return " ".join([*chosen, unlike_terms(baseline)]).strip()


def equipment(design: Design) -> ResultTable:
    """The table of sizes, with what each item costs to buy and how long each device runs."""
    case, running, table = design.case, design.operation, tables.design_sizes(design)
    rows, investments = [], design.investments
    for item, row in zip(tables.bought(case), table.rows, strict=True):
        size, hours, paid = design.capacities[item], [Value(), Value()], investments[item]
        if running and item in case.spec.devices and wording.size(size) != "0":
            on = case.demand.periods.hours @ (running.flows[item].to_numpy() > IDLE * size)
            hours = [Value(each, *[f"{each:,.0f}"] * 2) for each in (on, running.annual_flows[item] / size)]
        rows.append([*row, tables.roughly(paid, "") if paid > IDLE else Value(), *hours])
    return ResultTable(
        [*table.headers, f"Investment, {case.spec.currency}", "Hours run a year", "Full-load hours"], rows
    )


def emissions(design: Design, baseline: Comparison | None = None) -> str:
    return " ".join(filter(None, [co2.emitted(design), _tonnes_saved(baseline)]))


def _tonnes_saved(baseline: Comparison | None) -> str:
    if not (baseline and (found := baseline.business_case) and (saved := found.co2_saved)):
        return ""
    least, most, each = saved.minimum or 0.0, saved.maximum or 0.0, found.cost_per_tonne
    currency, opening = baseline.b.case.spec.currency, f"Against “{wording.side_names(baseline)[0]}”, it"
    if least == most == 0:
        words = f"It emits as much as “{wording.side_names(baseline)[0]}”"
    elif most <= 0:
        words = f"{opening} emits {co2.tonnes(_opposite(saved))} a year more"
    elif least < 0:
        ends = (wording.quantity(wording.outwards(end, 3, upper=True), "t", 3) for end in (most, -least))
        words = "{} saves up to {} a year, but may emit up to {} more".format(opening, *ends)
    else:
        words = f"{opening} saves {co2.tonnes(saved)} a year"
    if each and each.maximum is not None and each.maximum <= 0:
        words += f", and {_Measure(_opposite(each), currency).words()} with each tonne, capital included"
    elif each and each.maximum is not None:
        words += f", and each tonne costs {_Measure(each, currency).words()}, capital included"
    return f"{words}." + f" Those ends were met at the {co2.POINTS}, and are not proved." * (
        not found.co2_proved
    )


def extras(design: Design) -> list[str]:
    """The terms on CO2, the seasonal efficiencies, what the spare costs, and what the stores save."""
    case, lines = design.case, [*co2.terms(design), *weather.seasons(design)]
    if design.spare_cost is not None:
        outages = wording.listed(f"“{case.spec.label(name)}”" for name in case.spec.outages)
        cost = wording.quantity(wording.rough(design.spare_cost), case.spec.currency, 3)
        costs = (
            f"costs {cost} a year"
            if design.spare_cost > 1e-6 * abs(design.annual_cost or 0)
            else "adds no cost"
        )
        lines.append(f"The spare for {outages} {costs} at the {wording.middle_demand(case)}.")
    built = wording.built_stores(design)
    if built and design.store_saving is not None:
        stores = wording.listed(wording.item_name(case, name) for name in built)
        amount = wording.quantity(wording.rough(abs(design.store_saving)), case.spec.currency, 3)
        side = "less" if design.store_saving >= 0 else "more"
        lines.append(
            f"With the {stores} it costs {amount} a year {side} than with no store, capital included"
            + (f": at the {wording.middle_demand(case)}, storing does not pay." if side == "more" else ".")
        )
    return lines


def risks(design: Design, failures: str = "") -> list[str]:
    """What could go wrong: inside the range, and outside what was studied. `failures`, where known."""
    case, currency = design.case, design.case.spec.currency
    causes: dict[str, float] = {}
    for worst in design.worst_cases:
        causes.setdefault(worst.description.rstrip("."), wording.outwards(worst.regret, 3, upper=False))
    lines = [
        f"{cause}. Hindsight would save {wording.quantity(regret, currency, 3)} a year."
        for cause, regret in list(causes.items())[:MOST_CAUSES]
        if regret > 0
    ]
    if known := wording.known_prices(case):
        lines.append(f"{known.text} Other prices could favour another plant.")
    lost = {item for each in case.spec.outages.values() for item in (*each.one_unit_of, *each.all_of)}
    if failures:
        lines.insert(0, failures)
    elif case.spec.devices and not lost & case.spec.devices.keys():
        lines.append("No spare is planned: if a unit breaks down at a peak, supply may fall short.")
    return [*lines, f"Nothing is promised for {wording.unknowns(case)} outside the range."]
