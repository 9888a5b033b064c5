"""Fetching a year of one bidding zone from its publisher."""
