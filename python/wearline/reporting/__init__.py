"""The report: many answers on one page."""
