"""What really happened in a history. Nothing here comes from the node's log or from the host."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

DAY = 86400


@dataclass
class TrueBoot:
    """`clocks` are the errors of the laptops that told it the time, in order."""

    began: float
    ended: float = math.inf
    clocks: list = field(default_factory=list)


class Truth:
    """Times are the world's. An interval lists its start and its end, which is infinite while it lasts."""

    def __init__(self, has_chip):
        self.has_chip = has_chip
        self.room = []  # times and temperatures, with straight lines between them
        self.boots = {}
        self.rule = None  # the seconds of every alarm rule, and whether they count in all
        self.deployed = -math.inf  # for the first time
        self.off_site = []  # intervals
        self.quarrels = []  # intervals in which twins have a reason to doubt each other
        self.wrong_clock_days = set()
        self.limits = defaultdict(list)  # by channel: start, end, lower, upper
        # The rest are intervals, by channel.
        self.blind = defaultdict(list)  # without power, or with a sensor that gives nothing
        self.bench = defaultdict(list)  # a run was open, with whether it was stored
        self.unfit = defaultdict(list)  # known, then or since, to be too far off
        self.doubted = defaultdict(list)  # a failed run gives the host a reason for doubt
        self.shifted = defaultdict(list)  # the sensor was far off, whether or not anybody knew

    def temperatures(self, times):
        return np.interp(times, *np.transpose(self.room))

    def margins(self, channel, times):
        """How far the room was inside the channel's limits; NaN while the channel had none."""
        room, margins = self.temperatures(times), np.full(len(times), np.nan)
        for start, end, lower, upper in self.limits[channel]:
            during = (start <= times) & (times < end)
            margins[during] = np.minimum(room - lower, upper - room)[during]
        return margins

    def excused(self, channel, slack):
        """The stretches on the bench of under an hour, give or take `slack`, that ended in a stored run."""
        stretches = []
        for start, end, stored in self.bench[channel]:
            if stretches and start - stretches[-1][1] < 60 - slack:
                # A run that is given up within seconds leaves no window.
                stored = stored or (stretches[-1][2] and end - start < slack)
                start = stretches.pop()[0]
            stretches.append((start, end, stored))
        return [(start, end) for start, end, stored in stretches if stored and end - start < 3600 + slack]

    @property
    def all_clocks_right(self):
        return not any(error for boot in self.boots.values() for error in boot.clocks)

    def wrong_clocks_show(self):
        """Whether, wherever a laptop's clock was wrong, the records hold something that contradicts it."""
        if len(self.wrong_clock_days) >= 3:
            return False  # which counts as confirmed
        if self.has_chip:  # its first time is right, and it carries each time on to the next laptop
            return True
        told = [boot for boot in self.boots.values() if boot.clocks]
        for place, boot in enumerate(told):
            if 0 in boot.clocks:
                continue
            before, after = told[max(0, place - 1) : place], told[place + 1 : place + 2]
            fast = any(
                not any(next_.clocks) and boot.ended + min(boot.clocks) > next_.began + 1200
                for next_ in after
            )
            slow = any(
                not any(last.clocks) and boot.began + max(boot.clocks) < last.ended - 1200 for last in before
            )
            if not (fast or slow):
                return False
        return True


def within(intervals, times, wider_by=0):
    inside = np.zeros(len(times), bool)
    for start, end, *_ in intervals:
        inside |= (start - wider_by <= times) & (times <= end + wider_by)
    return inside


def longest(mask):
    """The length of the longest row of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return int((edges[1::2] - edges[::2]).max(initial=0))
