"""How far a sweep has come, and how long the rest may take."""

import logging
import time

log = logging.getLogger(__name__)

_MOST_SILENT_SECONDS = 30.0


class Progress:
    """Logs often at first and then less so. The estimate comes from the runs since this start, loading aside."""

    def __init__(self, title: str, done: int, total: int) -> None:
        self._title, self._done, self._total = title, done, total
        self._began = self._spoke = time.monotonic()
        self._first: tuple[float, int] | None = None
        self._said_estimate = False
        log.info("%s: %s runs%s", title, f"{total:,}", f", of which {done:,} are already stored" if done else "")

    def advance(self, runs: int) -> None:
        now = time.monotonic()
        self._done += runs
        if runs and not self._first:
            self._first = now, self._done
        left = ""
        if self._first and self._done > self._first[1]:
            pace = (now - self._first[0]) / (self._done - self._first[1])
            left = f", about {duration(pace * (self._total - self._done))} left"
        pause = min(2 + (now - self._began) / 5, _MOST_SILENT_SECONDS)
        if self._done < self._total and (
            now - self._spoke >= pause or (left and not self._said_estimate and self._due)
        ):
            log.info("%s: %s of %s runs%s", self._title, f"{self._done:,}", f"{self._total:,}", left)
            self._spoke, self._said_estimate = now, bool(left)

    @property
    def _due(self) -> bool:
        """A sweep too short for the clock still gives one estimate, once a quarter of it is done."""
        return 4 * self._done >= self._total

    def finish(self) -> None:
        log.info(
            "%s: all %s runs done in %s", self._title, f"{self._total:,}", duration(time.monotonic() - self._began)
        )


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
