"""The method that makes a model accurate over the whole box, and seeks no optimum."""
