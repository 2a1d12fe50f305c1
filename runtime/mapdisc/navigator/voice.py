"""Speaks prompts through espeak-ng, in a thread of its own, so that no position waits for a sentence."""

import re
import shutil
import subprocess
import threading
from contextlib import suppress
from time import monotonic

from mapdisc.navigator.prompts import Prompt
from mapdisc_formats.console import say
from mapdisc_formats.errors import InputError

_STALE_SECONDS = 3.0  # of waiting, after which its distance is no longer true
_LONGEST_SECONDS, _MOST_LETTERS = 20.0, 400
# espeak-ng takes [[ ]] for phonemes and control characters for commands. Markup it reads only on request.
_NO_SPEECH = re.compile(r"[\x00-\x1f\x7f-\x9f\[\]<>]")


class Voice:
    """At most one prompt waits, and a newer one takes its place."""

    def __init__(self, language: str) -> None:
        program = shutil.which("espeak-ng")
        if program is None:
            raise InputError("--voice needs the program espeak-ng; on Debian: sudo apt install espeak-ng")
        self._command = [program, "-v", language, "-b", "1", "--stdin"]
        self._changed = threading.Condition()
        self._waiting: tuple[str, float] | None = None
        self._speaking: subprocess.Popen[bytes] | None = None
        self._is_closed = self._has_complained = False
        self._thread = threading.Thread(target=self._work, name="voice", daemon=True)
        self._thread.start()

    def speak(self, prompt: Prompt) -> None:
        with self._changed:
            if prompt.is_urgent:
                self.hush()
            self._waiting = _NO_SPEECH.sub(" ", prompt.text)[:_MOST_LETTERS], monotonic()
            self._changed.notify()

    def hush(self) -> None:
        with self._changed:
            self._waiting = None
            if self._speaking:
                self._speaking.kill()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self.hush()
            self._changed.notify()
        self._thread.join()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closed)
                if self._is_closed or self._waiting is None:
                    return
                (text, since), self._waiting = self._waiting, None
                if monotonic() - since > _STALE_SECONDS:
                    continue
            try:
                self._say(text)
            except OSError as error:
                self._complain(error.strerror or "it cannot be started")

    def _say(self, text: str) -> None:
        pipes = subprocess.PIPE, subprocess.DEVNULL
        with subprocess.Popen(self._command, stdin=pipes[0], stdout=pipes[1], stderr=pipes[0]) as process:
            with self._changed:
                self._speaking = process
                if self._is_closed:
                    process.kill()
            with suppress(subprocess.TimeoutExpired):
                _, complaint = process.communicate(text.encode(errors="replace"), _LONGEST_SECONDS)
                if process.returncode > 0:
                    self._complain(complaint.decode(errors="replace").strip().rpartition("\n")[2][:200])
            process.kill()

    def _complain(self, cause: str) -> None:
        if not self._has_complained:
            self._has_complained = True
            say(f"espeak-ng cannot speak: {cause}")
