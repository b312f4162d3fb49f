"""Stages that prove."""
