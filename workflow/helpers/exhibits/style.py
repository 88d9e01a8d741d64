"""The one style of all figures. It is kept with the book, whose chapters use it too."""

import matplotlib

from .. import ROOT

STYLE = ROOT / "book/figures.mplstyle"
_SETTINGS = matplotlib.rc_params_from_file(STYLE, use_default_template=False)
COLOURS: list[str] = _SETTINGS["axes.prop_cycle"].by_key()["color"]
MARKERS = "osD^vP*<>X"  # so that colour is never the only cue


def use_book_style() -> None:
    matplotlib.rcParams.update(_SETTINGS)
