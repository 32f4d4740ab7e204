"""What `replay` says when it is done."""

from collections.abc import Iterator

from leasestream.cli.bills import bill_in_words, shared_currency
from leasestream.files.logs.replay import Replay
from leasestream.files.output.describe import by_cause
from leasestream.files.wording import counted, listed, printable

#: A few late arrivals are normal. From this many, or this share, the log's order is worth a word.
_MANY_LATE, _MANY_LATE_SHARE = 100, 0.01


def summary(replay: Replay) -> Iterator[str]:
    log, tally = replay.log, replay.tally()
    read = counted(log.rows, "row")
    if log.extra_arrivals or log.empty_rows:
        empty = f" ({log.empty_rows:,} with a count of 0)" if log.empty_rows else ""
        read += f"{empty} for {counted(log.rows - log.empty_rows + log.extra_arrivals, 'arrival')}"
    others = (
        (tally.cancellations, "cancellation", None),
        (tally.lease_ends, "lease end", None),
        (tally.ticks_and_changes, "tick or catalog change", "ticks or catalog changes"),
    )
    yield (
        f"{read}: {tally.served:,} served, {tally.rejected:,} rejected, {tally.repeated:,} repeated, "
        f"{tally.unreadable:,} unreadable{''.join(f', {counted(*it)}' for it in others if it[0])}"
    )
    if tally.moved or tally.turned_away:
        yield f"after places were lost: {counted(tally.moved, 'move')}, {tally.turned_away:,} turned away"
    policies = sorted({region.policy_name for region in replay.dispatcher.regions.values()})
    currencies = {region.catalog.currency for region in replay.dispatcher.regions.values()}
    yield (
        f"bill ({', '.join(policies) or replay.dispatcher.policy}): "
        f"{bill_in_words(replay.bill, shared_currency(currencies))}"
    )
    if len(named := sorted(filter(None, currencies))) > 1:
        yield f"note: this bill adds up amounts in {listed(named)}"
    if rejection := replay.first_rejection:
        yield f"rejected: {by_cause(replay.rejections, replay.unknown_services)}"
        yield printable(f"first rejection: {rejection['client']}: {rejection['message']}")
    if replay.rejections["no_location"] and not log.options.place:
        yield "note: --places FILE adds places by name, and --place gives one to rows that have none"
    if replay.unknown_services:
        yield "note: --map service:VALUE=NAME gives a service the catalog's name, and --where leaves rows out"
    if stranger := replay.first_stranger:
        yield printable(
            f"note: {stranger['client']} gives a cost for {stranger['unknown_facility']!r}, which is not "
            "in the catalog and was ignored; mend the name if it is misspelt"
        )
    if ignored := replay.first_ignored_stay:
        yield printable(
            f"note: {ignored['client']} gives a start or days, which were ignored; to keep places for whole "
            f"stays, set `stays: true` in the region {ignored['region']!r}"
        )
    if tally.late:
        many = tally.late >= min(_MANY_LATE, _MANY_LATE_SHARE * (tally.served + tally.rejected))
        advice = (
            "; the log is out of order, and --sort sorts it by time" if many and not log.is_sorted else ""
        )
        yield f"note: {counted(tally.late, 'arrival')} came late, on a day after their own{advice}"
