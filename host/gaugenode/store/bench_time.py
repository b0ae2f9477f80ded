"""The time that a channel in a database spent on the bench."""

from gaugecore.window import IN_SERVICE
from gaugenode.monitoring.time_on_bench import EVENTS, Span, TimeOnBench, time_on_bench
from gaugenode.store.database import Database


def bench_time(database: Database, node: str, channel: str) -> TimeOnBench:
    """Over the whole log, since a stretch on the bench may reach beyond a period."""
    instruments = database.instruments(node, channel)
    (version,) = database.connection.execute("PRAGMA user_version").fetchone()
    index = "INDEXED BY windows_on_the_bench" if version > 1 else ""
    query = f"""
        SELECT uptime - duration, uptime, instrument FROM windows {index}
        WHERE boot = ? AND flags & {IN_SERVICE}"""
    flagged = [
        Span(log, number, start, end)
        for log, _, boots in database.timelines(node)
        for boot, number, _ in boots
        for start, end, instrument in database.connection.execute(query, (boot,))
        if instrument in instruments
    ]
    if not flagged:
        return TimeOnBench()
    return time_on_bench(channel, flagged, database.events(node, names=EVENTS), database.runs(node))
