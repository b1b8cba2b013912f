"""Experiments: settings, running, results and reports."""
