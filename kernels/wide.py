"""The kernels with twice the lanes: `wide.period_loop` is `period_loop` compiled for 32.

Lanes are part of the compiled types, so each width needs the modules once more. This module makes
itself a package of the same files, which import each other by relative names to stay within it.
"""

from pathlib import Path

__path__ = [str(Path(__file__).parent)]
