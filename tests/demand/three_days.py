"""Three days of one site, and ways to write them as an export would."""

import pandas as pd
from meter_files import site

# Whoever has these files knows that an unnamed meter is electric, and that a rising column is a count.
UNTRUE = (
    "is Steam",
    "is Cooling",
    "are Steam",
    "are Cooling",
    "is for",
    "is fuel",
    "is heat",
    "own step",
    "not measured",
)
SITE = site("2023-01-16", days=3)
FINE = site("2023-01-16", days=3, minutes=15)
POWER, FINE_POWER = SITE[["electricity"]], FINE[["electricity"]]
E = SITE.electricity
HOUR = pd.Timedelta(hours=1)
IS_DAY = (E.index.hour >= 7) & (E.index.hour < 22)


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part)) + "\n"


def table(index=E.index, **columns):
    return pd.DataFrame(columns, index).rename_axis("time").to_csv()


def each_day(rows, before=(), after=(), values=E):
    """Formats for the lines of each day, and for each of its hours."""
    for day, hours in values.groupby(values.index.normalize()):
        yield from (line.format(t=day, v=hours.sum(), mean=hours.mean()) for line in before)
        yield from (rows.format(t=time, v=value, end=time + HOUR) for time, value in hours.items())
        yield from (line.format(t=day, v=hours.sum(), mean=hours.mean()) for line in after)


HEAD, ROW = "time,Electricity (kWh)", "{t},{v}"
