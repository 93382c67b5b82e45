"""AutoRegressor: its entrants, the contest that weighs them, and the mixture that results."""
