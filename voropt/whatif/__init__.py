"""The what-if page: one HTML file in which sliders move a design, and a model's graph predicts it."""
