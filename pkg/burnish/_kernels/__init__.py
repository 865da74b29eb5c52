"""Bindings of the C library. They pass arguments and check nothing."""
