"""3-D views of a study. They need pyvista, which is imported only when one is drawn."""

from voropt.views.showing import has_display
from voropt.views.viewing import view

__all__ = ["has_display", "view"]
