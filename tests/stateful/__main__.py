"""The long form: `make worlds`."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

from leasestream.policies.registry import POLICIES
from tests.compiled import check_types
from tests.stateful.runner import run_worlds

_WORLDS_A_SEED = 50


@click.command()
@click.option("--worlds", default=5000, show_default=True)
@click.option(
    "--seed", default=1000, show_default=True, help=f"The first. Each gives {_WORLDS_A_SEED} worlds."
)
@click.option("--policy", type=click.Choice(POLICIES), help="Begin every world with this one.")
@click.option("--processes", default=os.cpu_count(), show_default="the number of cores")
@click.option("--shrink/--no-shrink", default=True, help="Look for the smallest world that shows a failure.")
def main(worlds, seed, policy, processes, shrink):
    """Try the engine on random worlds, and stop at the first that breaks a rule."""
    seeds, tally = range(seed, seed + -(-worlds // _WORLDS_A_SEED)), Counter()
    check_types()
    with ProcessPoolExecutor(processes, initializer=check_types) as pool:
        results = pool.map(partial(run_worlds, _WORLDS_A_SEED, policy=policy, shrinks=shrink), seeds)
        for number in seeds:
            try:
                tally += next(results)
            except Exception:
                click.echo(f"failed; repeat it with --seed {number} --worlds {_WORLDS_A_SEED}")
                raise
            click.echo(f"seed {number}: {tally['worlds']:,} worlds and {tally['events']:,} events so far")
    click.echo(", ".join(f"{count:,} {name}" for name, count in tally.most_common()))


if __name__ == "__main__":
    main()
