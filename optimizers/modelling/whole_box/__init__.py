"""What the responses are believed to be over the whole box: their models, errors and Sobol indices."""
