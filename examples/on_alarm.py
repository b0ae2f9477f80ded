"""Appends each notice of `gaugenode monitor` to a file. Put your own mail or message in its place.

gaugenode monitor --on-alarm "python examples/on_alarm.py alarms.txt"
"""

import json
import sys

notice = json.load(sys.stdin)
with open(sys.argv[1], "a", encoding="utf-8") as file:
    print(notice["time"], notice["event"], notice["message"], file=file)
