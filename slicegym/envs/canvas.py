"""The figure that viewers draw on, in a window or off screen."""

from collections.abc import Callable

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..support.style import STYLE

SIZE_IN = (11.2, 6.4)
DPI = 90


class Canvas:
    def __init__(self, on_screen: bool, frames_per_s: float) -> None:
        self.on_screen = on_screen
        self.frames_per_s = frames_per_s
        if on_screen:
            from matplotlib import pyplot

            self.figure = pyplot.figure(figsize=SIZE_IN, dpi=DPI, layout="constrained")
        else:
            self.figure = Figure(figsize=SIZE_IN, dpi=DPI, layout="constrained")
            self.pixels = FigureCanvasAgg(self.figure)

    def show(self, draw: Callable[[Figure], None]) -> np.ndarray | None:
        """Draw one frame. Off screen, return it as height × width × RGB."""
        with mpl.rc_context(STYLE):
            self.figure.clear()
            draw(self.figure)
            if self.on_screen:
                from matplotlib import pyplot

                pyplot.pause(1 / self.frames_per_s)
                return None
            self.pixels.draw()
        return np.asarray(self.pixels.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        if self.on_screen:
            from matplotlib import pyplot

            pyplot.close(self.figure)
