"""What the four scripts that rebuild the papers share."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import wearline as wl

PLANTS = Path(__file__).parent / "plants"


def options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="for the pictures")
    parser.add_argument("--quick", action="store_true", help="with few replications")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    return given


def panels(rows: int, columns: int, **keys: object):
    return plt.subplots(rows, columns, figsize=(4 * columns, 3.3 * rows), layout="constrained", **keys)


def save(figure: plt.Figure, path: Path) -> None:
    figure.savefig(path)
    plt.close(figure)


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    """In Markdown."""
    lines = [header, ["--:"] * len(header), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def shown(estimate: wl.Estimate, form: str) -> str:
    return f"{estimate.mean:{form}} ± {estimate.stderr:{form}}"
