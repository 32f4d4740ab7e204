"""`leasestream demo`: the whole product on a small simulated epidemic, with no services."""

from collections import Counter
from contextlib import closing
from pathlib import Path

import click

from leasestream.analysis.optimum.demand import Hindsight
from leasestream.analysis.simulate import Epidemic
from leasestream.analysis.simulate.hospitals import CURRENCY
from leasestream.cli.bills import table, times
from leasestream.cli.hindsight import FOR_COMPARING, search
from leasestream.cli.options import policy_option
from leasestream.cli.simulate import EVENTS, force_option, inputs_in, write_epidemic
from leasestream.files.logs.log import Log
from leasestream.files.output.describe import describe, money
from leasestream.files.output.destination import open_output
from leasestream.files.wording import printable
from leasestream.model.bill import KINDS_OF_SPEND
from leasestream.model.decisions import Record
from leasestream.report.study import Study

#: Small enough to be quick before the policies' kernels are compiled.
_EPIDEMIC = Epidemic(arrivals=1_000, days=90, facilities=5, services=2, seed=11, stays=True)
#: How many decisions to print, by their type or their lease's.
_SHOWN = Counter(
    day=1, week=1, month=1, connection=3, booking_cancelled=1, rejection=1, dormant_fee=1, day_closed=1
)
_SECONDS_FOR_THE_OPTIMUM = 3


@click.command()
@click.argument("folder", metavar="[FOLDER]", default="leasestream-demo", type=click.Path(file_okay=False))
@policy_option
@force_option
def command(folder: str, policy: str, force: bool) -> None:
    """Decide a small simulated epidemic, print the bill and write a report. Needs no services.

    The catalog, the log and the report go into FOLDER, which is leasestream-demo unless given.
    """
    epidemic, home = _EPIDEMIC, Path(folder)
    write_epidemic(epidemic, home, force)
    click.echo(
        f"A simulated epidemic: {epidemic.arrivals:,} patients over {epidemic.days} days need "
        f"{epidemic.services} kinds of bed from {epidemic.facilities} hospitals.\n"
        "They stay for days, and some book ahead or cancel. A lease is a few beds, and beds can run out.\n"
        f"The {policy} policy decides what to lease as each arrives. Some of its decisions:\n"
    )
    catalog, to_show = epidemic.catalog(), _SHOWN.copy()

    def show(records: list[Record]) -> None:
        for record in records:
            if to_show[kind := record.get("lease_type") or record["type"]]:
                to_show[kind] -= 1
                click.echo(f"  {describe(record)}")

    study = Study(catalog, policy, seed=0, watch=show)
    with Log(home / EVENTS) as log, closing(Hindsight(catalog)) as hindsight:
        study.read(log.events(catalog), log.refuse, hindsight.add)
        click.echo(
            f"\nIts bill in {CURRENCY}, beside four simple rules and the best that hindsight can do:\n"
        )
        optimum = search(hindsight, _SECONDS_FOR_THE_OPTIMUM, FOR_COMPARING)
    rows = [
        [f"  {name}", *map(money, (*bill.amounts, bill.total)), times(float(bill.total), optimum.lower_bound)]
        for name, bill in (study.bills | {"optimum": optimum.bill}).items()
    ]
    kinds = (kind.replace("_", " ") for kind in KINDS_OF_SPEND)
    click.echo(table([["  policy", *kinds, "total", "x optimum"], *rows]))

    with open_output(home / "report.html") as file:
        file.write(study.page("A simulated epidemic", optimum).encode())
    click.echo(
        f"\nOpen {printable(str(home / 'report.html'))} in a browser. To go on with the same log:\n\n"
        f"  leasestream replay {inputs_in(home)} --out decisions.csv\n"
        f"  leasestream compare {inputs_in(home)}"
    )
