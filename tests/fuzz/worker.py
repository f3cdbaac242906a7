"""Runs cases in a process that may crash. Its standard error must be a file."""

import faulthandler
import os
import random
import resource
import signal
import traceback
import warnings
from collections import Counter
from pathlib import Path

import iwt
from fuzz import cases

CPU_SECONDS = 5
SANITIZED_CPU_SECONDS = 20
HANG_SECONDS = 120
MEMORY = 1 << 30
FILE_SIZE = 1 << 27
LEAST_SHARE, FEWEST_TO_JUDGE = 0.1, 20
"""Of the cases of a kind, this share must be accepted, unless they are too few to judge."""


class TooSlow(BaseException):
    pass


def _too_slow(*_):
    raise TooSlow("out of processor time")


def _outcome(check, seconds):
    """Whether the input was accepted; then where the check went wrong and how, or None."""
    printed = os.fstat(2).st_size
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        is_accepted = check()
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in constriction is no Exception
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{type(error).__name__} at {last.filename}:{last.lineno}"
        return False, (place, "".join(traceback.format_exception(error, limit=-5)))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if text := os.pread(2, 2000, printed).decode(errors="replace"):
        return is_accepted, (f"printed {text[:24]!r}", text)
    return is_accepted, None


def starved_kinds(tried, accepted):
    """A refusal is no finding, so cases that are nearly all refused would check nothing."""
    return [
        kind
        for kind, count in tried.items()
        if count >= FEWEST_TO_JUDGE and accepted[kind] < LEAST_SHARE * count
    ]


def _record(progress, label):
    """In place, since some file systems flush a file that is truncated and written again."""
    with progress.open("r+") as file:
        file.write(label.ljust(100))


def work(options, progress):
    """Returns the number of findings. `progress` names the case in hand, in case of a crash."""
    backends = iwt.available_backends()
    if options.sanitize:
        assert Path(iwt.__file__).is_relative_to(progress.parent), "not the sanitized build"
        backends.remove("reference")
        assert backends, "the sanitized build did not load"
    else:  # ASan reserves terabytes, and has its own cap
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_FSIZE, (FILE_SIZE, FILE_SIZE))
    signal.signal(signal.SIGPROF, _too_slow)
    faulthandler.enable()
    warnings.simplefilter("always")
    seconds = SANITIZED_CPU_SECONDS if options.sanitize else CPU_SECONDS
    seen, tried, accepted = Counter(), Counter(), Counter()
    for number in range(options.first, options.first + options.cases):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        _record(progress, f"case {number}")
        iwt.select_backend("auto")
        rng = random.Random(f"{options.seed} {number}")
        kind = rng.choice(cases.KINDS)
        name, data, check = cases.draw(rng, kind)
        # The reference is too slow for more than a few small cases.
        usable = [b for b in backends if b != "reference" or (number % 5 == 0 and len(data) < 400)]
        backend = (usable or backends)[number % len(usable or backends)]
        iwt.select_backend(backend)
        label = f"case {number} ({name}, {backend})"
        _record(progress, label)
        is_accepted, found = _outcome(check, seconds)
        tried[kind] += 1
        accepted[kind] += is_accepted
        if found:
            place, detail = found
            seen[place] += 1
            print(f"{label}: {place}\n{detail if seen[place] == 1 else ''}", end="", flush=True)
            if options.keep:
                (options.keep / f"{options.seed}-{number}").write_bytes(data)
    faulthandler.cancel_dump_traceback_later()
    progress.unlink()
    for kind in starved_kinds(tried, accepted):
        seen[kind] += 1
        print(f"Too few cases of the kind '{kind}' were accepted for them to check anything.")
    print(f"{options.cases} cases on {', '.join(backends)}: {seen.total()} findings")
    print("Accepted:", ", ".join(f"{kind} {accepted[kind]} of {tried[kind]}" for kind in tried))
    return seen.total()
