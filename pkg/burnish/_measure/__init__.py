"""Measuring noise, which every job and every method needs."""
