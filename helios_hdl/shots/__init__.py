"""Shots on their way in and out: files, the beats that carry them, predictions and totals."""
