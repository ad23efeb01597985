"""Where the `mbca` command starts."""

from mbca.operations.upkeep.garbage import collect_seldom


def main() -> None:
    collect_seldom()
    from mbca import cli  # only now, as loading is most of a quick command's time

    cli.main(prog_name="mbca")


if __name__ == "__main__":
    main()
