"""Responses that are smooth in pieces: sorting the sites into regimes, and joining the regimes again."""
