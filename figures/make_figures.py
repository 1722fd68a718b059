"""Regenerate the figures and tables of Robelin (2006), and the studies that go past them."""

import argparse
import io
import re
import sys
from collections.abc import Callable
from pathlib import Path

import chapter_3
import chapter_4
import chapter_5
import schematics
import study_tables
from output_folder import Run, replace_file
from PIL import Image

import bridgeopt

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent / "docs"

MAKERS: dict[str, Callable[[Run], None]] = {
    "1.1": schematics.prediction_ranges,
    "3.1": schematics.deterioration,
    "table3.1": chapter_3.distributions,
    "table3.2": chapter_3.deterioration_parameters,
    "table3.3": chapter_3.unit_costs,
    "table3.4": chapter_3.optimal_policies,
    "3.2": chapter_3.yearly_costs,
    "4.1": schematics.maintenance_cost,
    "4.2": schematics.comparison_method,
    "4.3": chapter_4.one_deck,
    "4.4": chapter_4.mean_costs,
    "4.5": chapter_4.cost_distributions,
    "4.6": chapter_4.three_models,
    "5.1": chapter_5.two_facilities,
    "5.2": chapter_5.frontiers,
    "comparison": study_tables.comparison,
    "anomaly": study_tables.anomaly,
    "steps": study_tables.steps,
    "limit": study_tables.limit,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(MAKERS)}")
    parser.add_argument("--quick", action="store_true", help="few trials; the figures are noisy")
    parser.add_argument("--out", type=Path, default=HERE / "output", metavar="DIR")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--docs", action="store_true", help="also refresh the manual's copies")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in MAKERS:
            parser.error(f"unknown name '{name}'. Choose from: {', '.join(MAKERS)}")
    if not 0 <= arguments.seed < 2**63:
        parser.error("the seed must be between 0 and 2**63 - 1")
    if arguments.docs and (arguments.names or arguments.quick or arguments.seed):
        parser.error("--docs needs the full run: no names, no --quick and no --seed")
    return arguments


def refresh_docs(run: Run, docs: Path) -> None:
    """Copy the pictures, with fewer colours, and put each table between its pair of markers."""
    for path in run.figures:
        small = io.BytesIO()
        with Image.open(path) as image:
            image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png")
        replace_file(docs / "images" / path.name, small.getvalue())
    for page in (docs / "reproduction.md", docs / "studies.md"):
        text = re.sub(
            r"<!-- generated: (\S+) -->\n.*?<!-- end -->",
            lambda found: f"<!-- generated: {found[1]} -->\n\n{run.tables[found[1]]}\n<!-- end -->",
            page.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
        replace_file(page, text.encode("utf-8"))


def main() -> int:
    arguments = parse_arguments()
    run = Run(arguments.out, arguments.quick, arguments.seed)
    try:
        run.folder.mkdir(parents=True, exist_ok=True)
        for name in dict.fromkeys(arguments.names or MAKERS):
            print(f"Making {name}", file=sys.stderr, flush=True)
            MAKERS[name](run)
        if not arguments.names:  # a part of the claims must not replace the whole table
            run.table("claims", sorted(run.claims, key=lambda claim: claim["Section"]))
        if arguments.docs:
            refresh_docs(run, DOCS)
    except (OSError, bridgeopt.InputError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(f"Wrote {run.folder}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
