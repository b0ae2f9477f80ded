"""Dates and lengths of time as a page shows them."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from gaugenode.records.log import Moment


@dataclass(frozen=True)
class Times:
    """Writes UTC Unix seconds in one time zone."""

    zone: tzinfo = UTC

    def date(self, seconds: float) -> str:
        return f"{datetime.fromtimestamp(seconds, self.zone):%Y-%m-%d}"

    def time(self, seconds: float) -> str:
        """To the minute. An hour that comes twice, when the clocks go back, has its offset from UTC."""
        local = datetime.fromtimestamp(round(seconds), self.zone)
        twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return local.isoformat(" ", "minutes")[: None if twice else 16]

    def moment(self, moment: Moment) -> str:
        """
        >>> Times().moment(Moment(None, 1798761600, None))
        'time uncertain: after 2027-01-01 00:00'
        """
        return f"time uncertain: {self.bounds(moment)}" if moment.time is None else self.time(moment.time)

    def bounds(self, moment: Moment) -> str:
        """Rounded outwards."""
        ends = (("after", moment.earliest), ("before", moment.latest and moment.latest + 59))
        return ", ".join(f"{word} {self.time(end)}" for word, end in ends if end is not None) or "no bounds"
