"""Progress bars, for whoever is watching."""

import sys


def unattended() -> bool:
    """Whether papermill, nbval or the like runs this notebook, so that a progress bar is litter."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get("allow_stdin")
