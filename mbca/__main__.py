"""Where the `mbca` command starts."""

import io
import sys

from mbca.operations.upkeep.garbage import collect_seldom


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a closed one is None
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    collect_seldom()
    from mbca import cli  # only now, as loading is most of a quick command's time

    cli.main(prog_name="mbca")


if __name__ == "__main__":
    main()
