"""Which part of a trace of packets an episode plays, and whether that misses the trace."""

from typing import Any

import numpy as np

ROUNDING_STEPS = 1e-6  # so that 0.06 s falls in step 3 of 0.02 s, and not at the end of step 2
_ENDLESS_STEPS = 2**62


class Windows:
    """The stretches of a trace that episodes play.

    Attributes:
        first_step: The step of the trace at which the earliest episode begins.
        spare_steps: How much later a random one may begin.
    """

    def __init__(self, settings: Any, time_s: np.ndarray) -> None:
        self._settings, self._time_s = settings, time_s
        self._length = min(settings.episode_steps, _ENDLESS_STEPS)
        self._episode_s = self._length * settings.step_s
        start, (first, last) = settings.arrivals_start_s, self._steps(time_s[[0, -1]])
        self.first_step = self.spare_steps = 0.0
        if start == "random":
            self.first_step = first if first >= self._length else 0.0
        elif start:
            self.first_step = start / settings.step_s
        if "random" in (start, settings.replay_from):
            self.spare_steps = max(last + 1 - self.first_step - self._length, 0.0)

    def doubt(self) -> str | None:
        """How little of the trace is played and what to set, if episodes mostly miss it."""
        missed = self._missed_at_random() if self.spare_steps else self._missed_by_one_window()
        if not missed:
            return None
        time_s, (episodes, played) = self._time_s, missed
        counts = time_s.searchsorted(time_s + self._episode_s) - np.arange(len(time_s))
        mend = f"set arrivals_start_s={time_s[counts.argmax()]:.15g} for its busiest window"
        if self._settings.replay_from == "random":
            mend = f"drop replay_from and {mend}"
        elif 2 * counts.max() < len(time_s) and not self.spare_steps:
            mend = f'{mend}, or arrivals_start_s="random" for one that the seed picks'
        return (
            f"{episodes} {round(played, 1):,.10g} of its {len(time_s):,} packets "
            f"({played / len(time_s):.1%}). The first is at {time_s[0]:.12g} s, and the last at "
            f"{time_s[-1]:.12g} s: {mend}, or raise episode_steps"
        )

    def _missed_by_one_window(self) -> tuple[str, float] | None:
        time_s, step_s = self._time_s, self._settings.step_s
        span_s = self.first_step * step_s + np.array([0, self._episode_s])
        due: float = len(time_s)
        played = np.ptp(time_s.searchsorted(span_s - ROUNDING_STEPS * step_s))
        if self._settings.arrivals_start_s is not None:
            # Whoever chose a window expects only its part of a long trace.
            due *= self._episode_s / max(time_s[-1] - time_s[0], self._episode_s)
        episodes = f"episodes begin at {span_s[0]:.12g} s and end at {span_s[1]:.12g} s, and play"
        return (episodes, played) if played < due / 2 else None

    def _missed_at_random(self) -> tuple[str, float] | None:
        steps, count = self._steps(self._time_s) - self.first_step, self.spare_steps + 1
        empty = np.maximum(np.diff(steps, prepend=-1) - self._length, 0).sum() / count
        if empty <= 0.5:
            return None
        # A packet is in the episodes that begin at its step, or less than their length before.
        holding = np.minimum(steps, self.spare_steps) - np.maximum(steps - self._length, -1)
        return f"{empty:.0%} of episodes are empty, and the mean one plays", holding.sum() / count

    def _steps(self, time_s: np.ndarray) -> np.ndarray:
        return np.floor(time_s / self._settings.step_s + ROUNDING_STEPS)
