"""Helpers for running and testing the book."""
