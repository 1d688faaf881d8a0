"""Scenopt."""
