"""The commands: options to a Case, and results to the screen."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from robust_core.cli.answer import answer
from robust_core.cli.options import (
    CommonOptions,
    capacities,
    exchange_rate,
    misuse,
    option,
    settings,
    with_common_options,
)
from robust_core.cli.terminal import WatchedTask, safe, show, tell
from robust_core.cli.wording import quoted
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault

if TYPE_CHECKING:
    from robust_core.model.case import Case
    from robust_core.model.results import Comparison

app = typer.Typer(
    help="What size of energy plant to buy when future demand is known only as a range.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich's help takes three times as long to appear
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A TOML case file, or built in: cogeneration or conventional.")
]
Sizes = Annotated[list[str] | None, option("--capacity", "ITEM=SIZE", "The size of one item. Repeat it.")]
CheckpointFile = Annotated[
    Path | None, option("--checkpoint", "FILE", "Keep finished points here, and resume from them.")
]
Workers = Annotated[int | None, option("--workers", "N", "Points at once. Default: one a core.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Solve on this Dask cluster.")]


@app.callback(invoke_without_command=True)
def _version(asked: Annotated[bool, option("--version", None, "Show the version.")] = False) -> None:
    if asked:
        from importlib.metadata import version

        print(f"robust-core {version('robust-core')}")
        raise typer.Exit


@app.command("app")
@with_common_options
def dashboard(
    common: CommonOptions,
    case: CaseName = "cogeneration",
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="Default: 8866, or a free one.")
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but this machine's asks for a token.")] = (
        "127.0.0.1"
    ),
    no_browser: Annotated[bool, option("--no-browser", None, "Do not open a browser.")] = False,
) -> None:
    """Open the dashboard."""
    loaded = common.load(case)
    from robust_core.dashboard.server import serve

    if common.method != "search" or common.json or common.all_rows:
        tell("Note: --method, --all-rows and --json have no effect on the dashboard.")
    serve(loaded, port=port, host=host, open_browser=not no_browser, **common.limits)


@app.command()
@with_common_options
def design(common: CommonOptions, case: CaseName = "cogeneration") -> None:
    """Find the design with the least maximum regret."""
    answer(common, common.load(case), None)


@app.command()
@with_common_options
def evaluate(common: CommonOptions, case: CaseName = "cogeneration", capacity: Sizes = None) -> None:
    """Check whether given sizes always supply the demand, and find their maximum regret."""
    loaded = common.load(case)
    sizes = capacities("--capacity", capacity, loaded)
    if not sizes and loaded.plant.items and not loaded.plant.min_size.any():
        first, *rest = (Setting(f"capacities.{item}", ask="SIZE") for item in loaded.plant.items)
        raise InputError(fault("No size is given.", replace(first, also=tuple(rest))))
    answer(common, loaded, sizes)


@app.command()
@with_common_options
def compare(
    common: CommonOptions,
    case_a: Annotated[str | None, typer.Argument(metavar="CASE_A", help="Default: conventional.")] = None,
    case_b: Annotated[str | None, typer.Argument(metavar="CASE_B", help="Default: cogeneration.")] = None,
    criterion: Annotated[
        Literal["cost", "co2", "primary_energy"],
        option("--criterion", "NAME", "cost (default), co2 or primary_energy."),
    ] = "cost",
    capacity_a: Annotated[
        list[str] | None, option("--capacity-a", "ITEM=SIZE", "Give A's sizes, in place of designing it.")
    ] = None,
    capacity_b: Annotated[list[str] | None, option("--capacity-b", "ITEM=SIZE", "Give B's sizes.")] = None,
    set_a: Annotated[list[str] | None, option("--set-a", "KEY=VALUE", "Like --set, for A alone.")] = None,
    set_b: Annotated[list[str] | None, option("--set-b", "KEY=VALUE", "Like --set, for B alone.")] = None,
) -> None:
    """Find the range of A's yearly cost less B's, over all demands. Other options apply to both."""
    from robust_core.presentation.display import comparison_blocks, comparison_notes

    if case_a is not None and case_b is None:
        raise misuse("compare", f'It takes two cases, or none. Name the case to compare with "{case_a}".')
    names = ["conventional", "cogeneration"] if case_a is None or case_b is None else [case_a, case_b]
    cases = common.load_both(names, [settings("--set-a", set_a), settings("--set-b", set_b)])
    sizes = capacities("--capacity-a", capacity_a, cases[0]), capacities("--capacity-b", capacity_b, cases[1])
    work = WatchedTask(cases[0].spec.currency)

    def solve() -> "Comparison":
        from robust_core.studies.compare.study import compared
        from robust_core.studies.days.all_rows import regret_on_all_rows
        from robust_core.studies.design.study import answered

        options = work.options(common.method, **common.limits)
        pairs = zip(cases, sizes, (1 / 3, 1 / 2), strict=True)
        a, b = (
            answered(case, given, options.within(share)) if given else case for case, given, share in pairs
        )
        found = compared(a, b, criterion, options.within(0.5 if common.all_rows else 1.0))
        if not common.all_rows:
            return found
        a, b = (
            regret_on_all_rows(side, options.within(share))
            for side, share in ((found.a, 0.5), (found.b, 1.0))
        )
        return replace(found, a=a, b=b)

    result = work.run(solve)
    show(comparison_blocks(result), comparison_notes(result), result.to_dict() if common.json else None)


@app.command()
@with_common_options
def sweep(
    common: CommonOptions,
    vary: Annotated[
        list[str],
        option("--vary", "KEY=FROM:TO:COUNT", "alpha or any --set key; or KEY=A,B,C. Repeat for a grid."),
    ],
    case: CaseName = "cogeneration",
    checkpoint: CheckpointFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find one design for each point of a grid of values."""
    from robust_core.cli.sweeping import run_sweep

    run_sweep(common, case, vary, checkpoint=checkpoint, workers=workers, scheduler=scheduler)


@app.command("co2-curve")
@with_common_options
def co2_curve(
    common: CommonOptions,
    case: CaseName = "cogeneration",
    points: Annotated[int, option("--points", "N", "How many designs. Default: 6.")] = 6,
    checkpoint: CheckpointFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the yearly cost against CO2, from the cheapest plant to the cleanest."""
    from robust_core.cli.sweeping import run_co2_curve

    run_co2_curve(common, case, points, checkpoint=checkpoint, workers=workers, scheduler=scheduler)


@app.command()
@with_common_options
def report(
    common: CommonOptions,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=".html, .xlsx, or .csv for stores.")
    ],
    case: CaseName = "cogeneration",
    capacity: Sizes = None,
    curve: Annotated[
        bool | None,
        option("--co2-curve/--no-co2-curve", None, "Add cost against CO2. Default: if there is a target."),
    ] = None,
) -> None:
    """Write a report of the design, or of the sizes given, as a web page or a workbook."""
    output = output.expanduser()
    loaded = common.load(case)
    if output.suffix.lower() not in (".html", ".xlsx", *[".csv"] * bool(loaded.spec.stores)):
        text = "The name must end in .html or .xlsx; or in .csv, for the timetable of a case with a store."
        raise InputError(fault(text, file=str(output)))
    if not output.parent.is_dir():
        raise InputError(fault(f'There is no folder "{output.parent}". Create it first.', file=str(output)))
    if output.is_file() and output.read_bytes() in loaded.source.files.values():
        raise InputError(fault("This is the demand file. Choose another name.", file=str(output)))
    curve = any(value is not None for _, value in loaded.spec.targets) if curve is None else curve
    answer(common, loaded, capacities("--capacity", capacity, loaded) or None, output, curve)
    tell(f"Wrote {output}")


@app.command()
@with_common_options
def init(
    common: CommonOptions,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. Nothing is overwritten.")],
    example: Annotated[
        str | None,
        option(
            "--example", "NAME", "cogeneration (default), conventional, a worked example, or a .toml file."
        ),
    ] = None,
    plant: Annotated[
        str | None,
        option("--plant", "NAME", "For a new site: hospital, campus, district, factory, school or office."),
    ] = None,
    currency: Annotated[str | None, option("--currency", "NAME", "Convert all money to this.")] = None,
    rate: Annotated[str | None, option("--rate", "R", "How much of it one of the old currency buys.")] = None,
    us_units: Annotated[bool, option("--us-units", None, "Convert to MMBtu/h, tons and therms.")] = False,
    gas_basis: Annotated[
        Literal["higher", "lower"] | None,
        option("--gas-basis", "BASIS", "With --plant: gas is billed on its higher or lower heating value."),
    ] = None,
) -> None:
    """Write a commented case file and a demand table to edit."""
    from robust_core import cases
    from robust_core.cases.starter import starting_point, write_starter

    if plant and example:
        raise misuse("--plant and --example", "These are two ways to start. Keep one.")
    if rate and not currency:
        raise misuse("--rate", "This is the rate of a currency. Name that with --currency.")
    if gas_basis and not plant:
        raise misuse("--gas-basis", "This goes with --plant. For another case, set carriers.gas.basis.")
    origin = "" if plant else starting_point(example or "cogeneration")
    start: str | Case = origin
    if plant:
        start = cases.start_case(
            plant,
            currency=currency or "EUR",
            rate=exchange_rate(rate, "EUR", currency) if rate and currency else None,
            us_units=us_units,
            gas_basis=gas_basis or ("higher" if us_units else "lower"),  # a therm is of the higher
        )
    elif currency or us_units:
        start = cases.load_case(origin)
        if currency:
            factor = exchange_rate(rate, start.spec.currency, currency) if rate else 0.0
            start = cases.convert_currency(start, currency, factor)
        start = cases.to_us_units(start) if us_units else start
    written = write_starter(common.load(start), folder, origin)
    if common.json:
        show([], [], {"format": 1, "files": [str(path) for path in written]})
    else:
        print(safe(f"Wrote {', '.join(map(str, written))}."))
        print(safe(f"Edit them, then run: robust-core design {quoted(written[0].as_posix())}"))
