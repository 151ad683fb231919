"""`slicegym reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from ..registry import baseline_tool, environment_class, find_spec
from ..support.files import to_json, write_text
from ..support.folders import claimed
from . import options

FORMAT = 1
VERDICTS = {True: "met", False: "MISSED", None: ""}


def reproduce(
    env: options.Env,
    quick: Annotated[bool, Option("--quick", help="Fewer episodes and points.")] = False,
    out: Annotated[
        Path | None, Option(help="A new folder for the figures. [default: results/ENV-N]")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Run the paper's experiments, and show its figures beside ours."""
    import matplotlib as mpl

    from ..evaluation.plots import save_figure
    from ..support.style import STYLE

    experiment = baseline_tool(env, "reproduce")
    with claimed(out or (Path("results"), environment_class(env).name)) as out:
        with mpl.rc_context(STYLE):
            result = experiment(quick=quick)
        document = {
            "format": FORMAT,
            "env": find_spec(env).id,
            "quick": quick,
            "findings": [asdict(finding) for finding in result.findings],
            "figures": [f"{name}.png" for name in result.figures],
            "data": result.data,
        }
        write_text(out / "reproduction.json", to_json(document))
        for name, figure in result.figures.items():
            save_figure(figure, out / f"{name}.png")
    if as_json:
        print(to_json(document))
        return
    for finding in result.findings:
        verdict = VERDICTS[None if finding.met is None else bool(finding.met)]
        print(f"{verdict:8}{finding.claim}\n{'':10}paper: {finding.paper}")
        print(f"{'':10}ours:  {finding.ours}")
    print(f"\nFigures and numbers are in {out}")
