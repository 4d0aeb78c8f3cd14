"""Small pieces of HTML. Whatever takes plain text escapes it."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from robust_core.model.case import Case
from robust_core.presentation.wording import REGRET_MEANING

TERMS = {
    "alpha": "How far each demand may turn out above or below its given value, in any hour. "
    "The plant must supply every demand in this range.",
    "regret": f"The maximum is over every demand in the range. {REGRET_MEANING}",
    "cost": "Capital repaid, upkeep, contracts and energy for one year, if demand is just as given: "
    "the middle of its range.",
    "proof": "The search keeps a lower bound, which no design can beat, and an upper bound, which this "
    "design cannot exceed. The answer is proved when they meet.",
    "rules": "Each rule buys the cheapest plant for one guess at the demand, and is then judged as the "
    "recommended design is. The reserve is the extra size that the rest of the range needs.",
    "worst": "A demand under which this design falls furthest behind the one that hindsight would have "
    "bought. A robust design usually has several, equally bad: too large for one, too small for another.",
    "featured": "Many demands can be equally extreme. These are the largest and the smallest of them.",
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
    if has_own_ranges(case):
        return "anywhere in each carrier's range"
    return f"within ±{percent(case.spec.uncertainty.alpha)}"
