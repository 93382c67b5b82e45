"""3-D views of a study. They need pyvista, which is imported only when one is drawn."""

from voropt.views.viewing import has_display, view

__all__ = ["has_display", "view"]
