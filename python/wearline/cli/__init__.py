"""The command line."""


def main() -> None:
    from wearline.cli._app import run

    run()
