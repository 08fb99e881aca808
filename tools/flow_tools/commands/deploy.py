"""`flow deploy`."""

from pathlib import Path
from typing import Annotated

import typer

from flow_tools.commands.arguments import size_from_words
from flow_tools.commands.options import Duration, Graph, Keys, Quota, Seed, Settings


def deploy(
    graph: Graph,
    settings: Settings = None,
    ssh: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST=USER@MACHINE", help="Where a host runs; HOST=local for here."),
    ] = None,
    ssh_config: Annotated[Path | None, typer.Option(metavar="FILE", help="For ssh -F.")] = None,
    python: Annotated[
        str, typer.Option(metavar="PATH", help="The Python on the other machines.")
    ] = "python3",
    extra: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Install this extra there too, such as pi."),
    ] = None,
    copy: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="Copy this file or folder too.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the logs are gathered.")
    ] = None,
    duration: Duration = None,
    seed: Seed = 0,
    keys: Keys = None,
    quota: Quota = None,
    systemd: Annotated[
        bool,
        typer.Option("--systemd", help="Run nothing now: have it start at boot. Needs --quota."),
    ] = False,
) -> None:
    """Copy a graph to its machines over ssh, run every host, and fetch the logs."""
    from flow import InputError
    from flow.graph.recipe import recipe_for, settings_from_arguments
    from flow_tools.deploy.deployment import Choices, Deployment

    if systemd and (out or seed or duration is not None):
        raise InputError("--systemd runs nothing now, so it cannot go with --out, --for or --seed")
    if quota is not None:
        size_from_words(quota)  # so that a mistake is found here, and not at the robot's next boot
    elif systemd:
        raise InputError("a robot that records at every boot fills its disk\n  add --quota 2G, say")
    recipe = recipe_for(graph, settings_from_arguments(settings or []))
    choices = Choices(ssh or [], ssh_config, python, extra or [], copy or [], keys, quota)
    deployment = Deployment(recipe, choices)
    if systemd:
        deployment.install_units()
    else:
        options = [f"--seed={seed}", *([] if duration is None else [f"--for={duration}"])]
        raise typer.Exit(deployment.run(out, options))
