"""Small pieces of HTML. Whatever takes plain text escapes it."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from robust_core.model.case import Case
from robust_core.presentation.wording import REGRET_MEANING

TERMS = {
    "alpha": "How far each demand may turn out above or below its given value: in any hour, or by one "
    "factor for the whole year, as “Demand moves” says. The plant must supply every demand in this range.",
    "regret": f"The maximum is over every demand in the range. {REGRET_MEANING}",
    "cost": "Capital repaid, upkeep, contracts and energy for one year, if demand is just as given.",
    "proof": "The search keeps a lower bound, which no design can beat, and an upper bound, which this "
    "design cannot exceed. The answer is proved when they meet.",
    "rules": "Each rule buys the cheapest plant for one guess at the demand, and is then judged as the "
    "recommended design is. The reserve is the extra size that the rest of the range needs.",
    "worst": "A demand under which this design falls furthest behind the one that hindsight would have "
    "bought. A robust design usually has several, equally bad: too large for one, too small for another.",
    "featured": "Many demands can be equally extreme. These are the largest and the smallest of them.",
    "price_alpha": "How far each energy price may turn out above or below its given value, for the whole "
    "year. Each price moves by itself, except as far as they move together. At 0, prices are taken as known.",
    "spare": "Supply must hold with any one unit of any device out of service. A device with no unit size "
    "counts as one unit. Other outages, such as a blackout, are under My site, Equipment and tariffs.",
    "timetable": "A store runs to a timetable that is fixed before the demand is known, as a time clock "
    "would run it. The rest of the plant follows the demand.",
    "foresight": "A store is run in the cheapest way for a day whose demand it foresees. A real controller "
    "will save somewhat less.",
    "board": "Each range holds for every demand and price in your ranges. To set the design against another "
    "plant, open Compare.",
    "carrier": "A form of energy or fuel, such as electricity, steam or gas.",
}


def text(words: object) -> str:
    # Jupyter typesets what stands between dollar signs or after a backslash, but never across elements.
    return escape(str(words)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def tip(words: str) -> str:
    """A question mark that explains, under the pointer or the keyboard's focus."""
    if not words:
        return ""
    return (
        f'<span class="rc-help" tabindex="0" role="note" aria-label="{escape(words)}" '
        f'data-tip="{escape(words)}"></span>'
    )


def lead(words: str, help: str = "") -> str:
    return f'<p class="rc-lead">{text(words)}{tip(help)}</p>'


def paragraph(words: str, help: str = "") -> str:
    return f'<p class="rc-prose">{text(words)}{tip(help)}</p>'


def heading(words: str, help: str = "") -> str:
    return f"<h3>{text(words)}{tip(help)}</h3>"


def notice(title: str, lines: Iterable[str] = (), kind: str = "note") -> str:
    """`lines` are HTML. The kind is note, good or error."""
    items = "".join(f"<li>{line}</li>" for line in lines)
    role = "alert" if kind == "error" else "status"
    return f'<div class="rc-notice rc-{kind}" role="{role}"><b>{text(title)}</b><ul>{items}</ul></div>'


def action(words: str, name: str, argument: str = "", label: str = "") -> str:
    """A button that the page's script reports to `Bridge`."""
    spoken = f' aria-label="{escape(label)}"' if label else ""
    request = escape(f"{name} {argument}")
    return f'<button type="button" class="rc-link" data-rc="{request}"{spoken}>{text(words)}</button>'


def percent(share: float) -> str:
    return f"{share * 100:.6g}%"


def has_own_ranges(case: Case) -> bool:
    return any(own.model_dump(exclude_none=True) for own in case.spec.uncertainty.carriers.values())


def the_range(case: Case) -> str:
    """Follows the word "demand"."""
    ranges = case.spec.uncertainty
    demand = (
        "anywhere in each carrier's range" if has_own_ranges(case) else f"within ±{percent(ranges.alpha)}"
    )
    if case.spec.demand.building:  # an estimate has a wider range than α
        demand = "anywhere in the estimate's range"
    demand += ", by one factor for the whole year," * (case.spec.demand_moves == "all_year")
    if case.plant.prices_known:
        return demand.removesuffix(",")
    alike = not (ranges.prices or ranges.capital or ranges.co2_price)
    return f"{demand} and prices " + (
        f"within ±{percent(ranges.price_alpha)}" if alike else "anywhere in their ranges"
    )
