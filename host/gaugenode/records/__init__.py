"""Typed values that all parts share."""
