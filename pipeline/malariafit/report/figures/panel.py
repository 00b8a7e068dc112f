"""Axes that are quick to draw. Ticks take most of a figure's time, and matplotlib works them out again and again."""

from copy import copy
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick, XAxis, YAxis
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox


class _Settled(Axis):
    """An axis with no minor ticks, whose others are worked out once, when it is first measured or drawn."""

    _drawn: list[Tick] | None = None
    minorTicks = property(lambda _: [])

    def get_minorticklocs(self) -> np.ndarray:
        return np.empty(0)

    def get_major_ticks(self, numticks: int | None = None) -> list[Tick]:
        """All look alike, so each is a shallow copy of the first, which is far quicker than a new one."""
        count = len(self.get_majorticklocs()) if numticks is None else numticks
        while len(self.majorTicks) < count:
            self.majorTicks.append(tick := copy(self.majorTicks[0]))
            for part in ("tick1line", "tick2line", "gridline", "label1", "label2"):
                setattr(tick, part, copy(getattr(tick, part)))
        return self.majorTicks[:count]

    def _update_label_position(self, renderer: Any) -> None:
        if self.get_label_text():
            super()._update_label_position(renderer)  # type: ignore[misc]

    def _update_ticks(self) -> list[Tick]:
        if self._drawn is None:
            self._drawn = super()._update_ticks()  # type: ignore[misc]
        return self._drawn


class _Across(_Settled, XAxis): ...


class _Up(_Settled, YAxis): ...


class Panel(Axes):
    """Its ticks are few, and do not change with size, so they are measured once. Finish it before it is drawn."""

    _reach: np.ndarray | None = None  # of its labels, beyond each side

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _Across(self, clear=False), _Up(self, clear=False)
        for side, spine in self.spines.items():
            spine.register_axis(self.xaxis if side in ("bottom", "top") else self.yaxis)

    def clear(self) -> None:
        super().clear()
        for axis in (self.xaxis, self.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Bbox | None:
        if self._reach is None and (measured := super().get_tightbbox(*arguments, **options)):
            self._reach = measured.get_points() - self.bbox.get_points()
        return None if self._reach is None else Bbox(self.bbox.get_points() + self._reach)
