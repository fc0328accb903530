"""Lives from several sensors and no threshold: a health index, and a regression on its recent course."""
