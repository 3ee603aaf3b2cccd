"""Explorers, diagrams and tables for the chapters."""
