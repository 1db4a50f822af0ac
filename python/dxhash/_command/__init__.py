"""The `dxhash` command. docs/command.md is its manual."""

import sys
from collections.abc import Sequence

from .. import DxHashError
from .arguments import parse
from .inputs.text import BadInput
from .output import OutputClosed, StrictError, strict, tell


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit code. On wrong usage, argparse exits with 2."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    strict.set(options.strict)
    try:
        options.run(options)
    except OutputClosed:
        pass
    except (BadInput, StrictError, DxHashError, UnicodeError) as error:
        tell(str(error))
        return 1
    except OSError as error:
        tell(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
        return 1
    except MemoryError:
        tell("out of memory")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
