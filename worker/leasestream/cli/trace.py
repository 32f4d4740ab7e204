"""`leasestream trace`: one client's way through the paper's algorithm."""

import click
import orjson

from leasestream.cli.log_options import log_options
from leasestream.cli.options import INPUT_PATHS, catalog_option, seed_option
from leasestream.files.logs.log import Log
from leasestream.files.output.destination import open_output, refuse_overwrite
from leasestream.model.catalog import Catalog


@click.command()
@catalog_option
@click.option("--client", metavar="ID", help="The arrival to trace. By default, the log's first.")
@click.option(
    "--nth",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Which of the arrivals with that id, or without --client, of the whole log.",
)
@click.option(
    "--policy",
    type=click.Choice(["paper", "robust"], case_sensitive=False),
    default="paper",
    help="Algorithm 1 with one threshold r, or with one for each facility.",
)
@seed_option
@click.option("--svg", metavar="FILE", help="Write a picture of the graph here.")
@click.option("--graphml", metavar="FILE", help="Write the graph here, with weights, values and purchases.")
@click.option("--all", "in_full", is_flag=True, help="Print every cut and facility, however many.")
@click.option("--json", "as_json", is_flag=True, help="Print everything as one JSON object.")
@log_options
def command(
    log: Log,
    catalog: Catalog,
    client: str | None,
    nth: int,
    policy: str,
    seed: int,
    svg: str | None,
    graphml: str | None,
    in_full: bool,
    as_json: bool,
) -> None:
    """Follow one client through the paper's Edge-selection, in networkx.

    It shows the graph, each minimum cut, the edge values, r and what was bought. EVENTS is any log that
    replay reads. Capacities and stays are set aside, since the paper has none.
    """
    from leasestream.analysis.trace.graphml import write_graphml
    from leasestream.analysis.trace.picture import picture
    from leasestream.analysis.trace.search import trace_client
    from leasestream.cli.trace_text import print_trace

    context = click.get_current_context()
    used = [*log.paths, log.dead_letters, *context.meta[INPUT_PATHS]]
    used += [context.params["reading"], context.params["save_reading"]]
    for option, path, other in (("--svg", svg, graphml), ("--graphml", graphml, svg)):
        if path == "-":
            raise click.BadParameter("name a file", param_hint=option)
        refuse_overwrite(option, path, other, *used)
    trace = trace_client(log, catalog, policy, seed, client, nth)
    if svg and trace.services:
        with open_output(svg) as file:
            file.write(picture(trace).encode())
    if graphml and trace.services:
        with open_output(graphml) as file:
            write_graphml(trace, file)
    if as_json:
        click.echo(orjson.dumps(trace, option=orjson.OPT_INDENT_2))
    else:
        print_trace(trace, in_full)
    if (svg or graphml) and not trace.services:
        log.report("note: this arrival has no graph, so no file was written")
