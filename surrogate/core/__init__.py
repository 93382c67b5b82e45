"""What every model shares: the estimator contract, transforms, calibration and the saved form."""
