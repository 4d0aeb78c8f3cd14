"""A meter's running total, with its slips and resets, to the amount in each step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust_core.meters.context import Context
from robust_core.meters.layout.table import Mask
from robust_core.meters.match.values import Pick
from robust_core.meters.request import DEMANDS
from robust_core.meters.stamps.timeline import RowTimes
from robust_core.meters.vocabulary.calendar import runs
from robust_core.meters.vocabulary.families import COUNTER
from robust_core.meters.wording import refusal, setting
from robust_core.model.demand import Array

KEEPS_RISING = "It keeps rising, like a meter's running total."
IF_TOTALS = setting("cumulative", True, "To take the differences")
IF_AMOUNTS = setting("cumulative", False, "If each value is the amount in its own step")
RETURN_ROWS = 2000  # false readings may last so long before the count returns
CHANGE_OF_METER = 200  # times a high step's rise


def counters(columns: Mapping[Pick, Array], context: Context) -> set[Pick]:
    """The columns to take differences of. Without the user's word, a likely one is a question."""
    cumulative, rising, others = context.source.cumulative, set(), []
    for pick, column in columns.items():
        if cumulative is False or pick.role not in DEMANDS or (pick.table.has_no_totals and not cumulative):
            continue
        totals = column[np.isfinite(column)]
        fewest = 1 if cumulative else 5 if pick.column.says(COUNTER) else 40
        rises = np.diff(totals, prepend=totals[0])
        # A made-up ramp has equal rises, but does not start as far on as a meter with a steady load.
        is_far_on = totals[0] > rises.max() * (200 if len(set(rises[:50])) > 3 else 5000)
        is_plain = is_far_on and (rises > 0).sum() > 10 and rises.min() >= 0
        is_idle = cumulative and np.ptp(totals) <= totals.max() / 1000
        if not pick.is_amount:
            if is_plain:
                remedy = setting(f"units.{pick.owner}", when="If it is one", ask="UNIT")
                text = f"{KEEPS_RISING[:-1]}, though its unit is a power."
                context.warn(text, replace(remedy, also=(IF_TOTALS,)), **pick.place)
        elif is_plain or is_idle or any(_keeps_rising(part, fewest) for part in (totals, totals[totals > 0])):
            rising.add(pick)
        else:
            others.append(pick)
        if rising and not cumulative:
            raise refusal(KEEPS_RISING, IF_TOTALS, IF_AMOUNTS, **pick.place)
    if cumulative and not rising:
        text = "No column is an amount, such as kWh, that keeps rising, so none is a running total."
        raise refusal(text, replace(IF_AMOUNTS, when="To read them as they are"), key="demand.cumulative")
    # Beside a running total, a file may have plain amounts.
    for pick in others if cumulative else ():
        context.warn("It falls as much as it rises, and was read as the amount in each step.", **pick.place)
    return rising


def _keeps_rising(totals: Array, fewest: int) -> bool:
    changes = np.diff(totals)
    rises = changes[changes > 0]
    if len(rises) < fewest:
        return False
    usual = np.median(rises)
    falls = np.flatnonzero(changes < -usual / 100)
    early, _, late = np.array_split(totals, 3)
    if len(falls) < 0.6 * len(rises) and len(late) and np.quantile(late, 0.1) > early.max() + 20 * usual:
        return True  # it never comes back
    if len(falls) > len(rises) / 3:
        return False
    # Amounts fall as far as they rise. A count falls by little, seldom, or to start anew.
    steady = np.minimum(rises, 10 * usual).sum()
    is_restart = (totals[falls + 1] <= 2 * np.quantile(rises, 0.9)) & (steady > rises.sum() / 2)
    is_restart |= totals[falls + 1] < np.minimum.accumulate(totals)[falls] / 2
    is_seldom = len(falls) <= len(rises) / 100
    kept = totals[~_false_readings(totals)] if len(falls) <= len(rises) / 10 else totals
    lost = min(-changes[falls[~is_restart]].sum(), -np.minimum(np.diff(kept), 0).sum())
    return bool(is_seldom or lost <= steady / 5)


def differences(pick: Pick, totals: Array, line: RowTimes, context: Context) -> Array:
    """The rise over each row's step. Over blank or false readings it is spread evenly."""
    # The second pass through a repeated hour comes after all of the first.
    order = np.lexsort((line.starts, line.second_time, line.starts // 60))
    totals, starts, lengths = totals[order], line.starts[order], line.lengths[order]
    at = read = np.flatnonzero(np.isfinite(totals))
    for is_false in (_false_readings, _stale_readings):
        at = at[~is_false(totals[at])]
    rises, elapsed = np.diff(totals[at]), np.append(0, np.cumsum(lengths))
    spans = np.diff(elapsed[at])
    high = np.quantile(rises[rises > 0], 0.95, method="lower") if (rises > 0).any() else np.inf
    restarts = np.flatnonzero((rises < 0) | (rises > CHANGE_OF_METER * high * np.diff(at)))
    before, after = totals[at[restarts]], totals[at[restarts + 1]]
    over = 10 ** np.ceil(np.log10(np.maximum(before, 1))) - before + after
    # It rolled over, or counted on from zero; or else the step's amount is unknown.
    is_over = (over <= 2 * high) & (before > 100 * high)
    rises[restarts] = np.select([is_over, (after > 0) & (after <= 2 * high)], [over, after], np.nan)
    ends = (starts + lengths)[:-1]
    lacks_rows = np.append(0, np.cumsum((starts[1:] > ends) & ~np.isin(ends, line.skipped)))
    longest = max(context.source.fill_hours * 60 + lengths.max(), np.median(spans) if len(spans) else 0)
    rises[(np.diff(lacks_rows[at]) > 0) | (spans > longest)] = np.nan
    amounts = np.full(len(totals), np.nan)
    amounts[order[at[0] : at[-1]]] = np.repeat(rises / spans, np.diff(at)) * lengths[at[0] : at[-1]]
    context.note("It holds running totals. Each step has the rise to the next one.", **pick.place)
    for rows, text in (
        (np.setdiff1d(read, at), "The count slips or sticks, and returns. These readings were passed over."),
        (at[restarts + 1], "The count starts anew, as after a reset or a change of meter."),
    ):
        context.note_rows(text, line.table, line.positions[order[rows]], column=pick.column.header)
    return amounts


def _false_readings(totals: Array) -> Mask:
    """Readings that are too low or too high for a while, after which the count goes on where it was."""
    false = np.zeros(len(totals), dtype=bool)
    for fall in np.flatnonzero(np.diff(totals) < 0) + 1:
        top, low = totals[fall - 1], totals[fall]
        if false[fall - 1]:
            continue
        later, earlier = totals[fall : fall + RETURN_ROWS], totals[max(fall - 4, 0) : fall][::-1]
        back, since = np.argmax(later >= top), np.argmax(earlier <= low)
        if back and (back <= 3 or later[back] - later[back - 1] > (top - low) / 2):
            false[fall : fall + back] = True
        elif since:
            false[fall - since : fall] = True
    return false


def _stale_readings(totals: Array) -> Mask:
    """Readings that repeat the last one, until the count catches up with a leap."""
    firsts, lengths = runs(totals)
    rises = np.diff(totals[firsts], append=totals[-1])
    # A plant that often stands still may well start with a peak.
    usual = np.median(rises) if len(firsts) > 0.9 * len(totals) else 0
    catches_up = (lengths > 2) & (rises > usual * lengths * 0.6) & (rises < usual * lengths * 2)
    is_stale = np.repeat(catches_up, lengths)
    is_stale[firsts] = False
    return is_stale
