"""Our methods behind ``scipy.optimize.minimize``."""
