"""A purchase's tariff: from a file, or typed from a bill."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import ipywidgets as widgets

from robust_core import figures
from robust_core.cases import with_tariff
from robust_core.dashboard.edits import Edit
from robust_core.dashboard.forms.fields import Flex
from robust_core.dashboard.forms.table_form import TableForm
from robust_core.dashboard.markup import action, tip
from robust_core.dashboard.messages import worded
from robust_core.dashboard.pane import Picture
from robust_core.dashboard.site.site_page import SitePage
from robust_core.dashboard.site.uploads import upload_button
from robust_core.model.case import Case
from robust_core.model.errors import InputError
from robust_core.presentation import wording

ABOUT = "A JSON record of the OpenEI Utility Rate Database. It replaces the prices, charges and fee."


def tariff_upload(page: SitePage, purchase: Callable[[], str | None], *others: widgets.Widget) -> Flex:
    """`purchase` gives the one whose tariff it is; None for that of electricity."""

    def received(files: dict[str, bytes]) -> None:
        if len(files) > 1:
            return page.refuse("Nothing was changed.", InputError("Choose one tariff file."))
        ((name, data),), chosen, before = files.items(), purchase(), page.case.spec.purchases

        def done() -> None:
            case = page.case
            found = [each for each in wording.findings(case.demand.notes) if each.topic == "tariff"]
            changed = [own for own, trade in case.spec.purchases.items() if trade != before.get(own)]
            ways = [action("See and edit it", "edit", f"purchases.{own}") for own in changed if not chosen]
            lines = (
                *(worded(each, case) for each in found),
                *ways,
                action("Undo", "undo", label="Undo the tariff"),
            )
            page.praise(f"The tariff in “{name}” is in use.", *lines, kind="note" if found else "good")

        return page.change(partial(with_tariff, data=data, name=name, purchase=chosen), done)

    button = upload_button("Upload tariff", page.session.options.upload_bytes, received, "rc-upload-tariff")
    return Flex(button, widgets.HTML(tip(ABOUT)), *others, css="rc-tools")


def picture(case: Case, form: TableForm) -> Picture | None:
    """Of the purchase in a form, with what is typed there as far as it makes a case."""
    name, caption = form.head.partition(".")[2], "Without what is not applied." * bool(form.typed)
    with suppress(InputError):
        if form.typed:
            typed = Edit(form.values())(case)
            name = next(iter(typed.spec.purchases.keys() - case.spec.purchases.keys()), name)
            case, caption = typed, "With what is typed, which is not applied yet."
    if name not in case.spec.purchases:
        return None
    return Picture("The tariff", partial(figures.tariff, case, name), caption)
