"""Scenes, and what instruments and later handling do to them."""
