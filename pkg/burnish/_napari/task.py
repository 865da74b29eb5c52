"""Work on a thread of its own, which the GUI watches and may cancel."""

import logging
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any

from burnish._run.budget import Progress

_HEARD = threading.local()
# The library's advice, in the panel's words.
_WORDING = {
    r"pass floats, as in image\.astype\('float32'\)": "tick Result as floats",
    r"with burnish\.(destripe|inpaint|denoise|deblur)\b(\([^)]*\))?": r"with the job \1",
    r"\bpass a psf\b": "choose a PSF",
    r"^psf\b": "the PSF",
}


class _CancelledError(Exception):
    pass


def _sentence(text: str) -> str:
    for pattern, words in _WORDING.items():
        text = re.sub(pattern, words, text)
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Open the image as a dask array or a Zarr store."
    if isinstance(error, ValueError | TypeError | OSError):
        return _sentence(str(error))
    logging.getLogger("burnish").error("The work failed", exc_info=error)
    return _sentence(f"{type(error).__name__}: {error}")


class _Listener:
    """Gives a task the warnings of its own thread, which `catch_warnings` cannot do."""

    def __init__(self, others: Callable[..., None]) -> None:
        self._others = others

    def __call__(self, message: Warning | str, category: type, *place: Any, **more: Any) -> None:
        if category is UserWarning and (heard := getattr(_HEARD, "warnings", None)) is not None:
            heard.append(_sentence(str(message)))
        else:
            self._others(message, category, *place, **more)


def _listen() -> None:
    # The library lays a warning at the first caller outside it, which is the thread itself.
    warnings.filterwarnings("always", category=UserWarning, module="threading$")
    if not isinstance(warnings.showwarning, _Listener):
        warnings.showwarning = _Listener(warnings.showwarning)


class Task:
    """Starts at once. The thread knows nothing of Qt, so it may outlive the panel that began it."""

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.fraction = 0.0
        self.result: Any = None
        self.error: str | None = None
        self.warnings: list[str] = []
        self.is_cancelled = False
        _listen()
        self._thread = threading.Thread(target=self._run, args=(work,), name="burnish")
        self._thread.start()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive()

    def cancel(self) -> None:
        self.is_cancelled = True

    def _report(self, fraction: float) -> None:
        if self.is_cancelled or not threading.main_thread().is_alive():
            raise _CancelledError
        self.fraction = fraction

    def _run(self, work: Callable[[Progress], Any]) -> None:
        _HEARD.warnings = self.warnings
        try:
            self.result = work(self._report)
        except _CancelledError:
            self.is_cancelled = True
        except Exception as error:
            self.error = _explained(error)
