"""AutoRegressor: its entrants, the contests that weigh them, and the mixture that results."""
