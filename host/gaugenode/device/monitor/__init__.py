"""Keeping plugged-in nodes synced, and passing on what goes wrong (docs/monitor.md)."""
