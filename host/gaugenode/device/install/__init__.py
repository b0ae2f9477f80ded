"""Putting the firmware on a board."""

from gaugenode.device.install.installer import Installed as Installed
from gaugenode.device.install.installer import install as install
