"""Seeded random models, checked against witnesses in high precision."""
