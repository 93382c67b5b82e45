"""voropt as a driver of OpenMDAO, which the extra ``openmdao`` installs."""

from importlib.util import find_spec

if not find_spec("openmdao"):
    raise ModuleNotFoundError("VoroptDriver needs OpenMDAO. Install it: pip install 'voropt[openmdao]'")

from voropt.openmdao.driver import VoroptDriver

__all__ = ["VoroptDriver"]
