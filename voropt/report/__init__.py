"""Reports and plots, drawn from the record of analyses at no cost in analyses."""

from voropt.report.errors import ReportError
from voropt.report.indices import sensitivity
from voropt.report.plots import limit_costs, plot
from voropt.report.writing import write_comparison_report, write_report

__all__ = ["ReportError", "limit_costs", "plot", "sensitivity", "write_comparison_report", "write_report"]
