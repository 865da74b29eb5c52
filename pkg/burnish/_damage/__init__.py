"""Descriptions of damage, and the report of what was done about it: plain data."""
