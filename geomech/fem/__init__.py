"""Weak forms and their assembly."""
