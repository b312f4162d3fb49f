"""Stages that find matchings. Each matching is checked before it counts."""
