"""The `flow` command: its subcommands, and its exit status."""

import os
import signal
import sys
from typing import Annotated, Any

import typer

from flow_tools import terminal
from flow_tools.commands import (
    calibrate,
    check,
    components,
    deploy,
    emulate,
    evaluate,
    export,
    keys,
    live,
    log,
    new,
    optimize,
    plan,
    replay,
    run,
    train,
)

_STYLE: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}

# What people try, and what they meant.
_MEANT = {
    "view": "`flow replay RUN --view` shows a recorded run, and `flow run GRAPH --view` a live one",
    **{name: f"it is `flow log {name}`" for name in ("info", "cat", "export", "why", "cut")},
}

app = typer.Typer(
    add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}, **_STYLE
)
app.command()(run.run)
app.command()(replay.replay)
app.command()(check.check)
app.command()(check.graph)
app.command()(check.schema)
app.command()(components.components)
app.command()(new.new)
app.command()(live.top)
app.command()(live.tap)
app.command()(live.send)
app.command("set")(live.set_parameters)
app.command()(keys.keys)
app.command()(deploy.deploy)
app.command()(emulate.emulate)
app.command("eval")(evaluate.evaluate)
app.command()(plan.plan)
app.command()(optimize.optimize)
app.command()(calibrate.calibrate)
app.command()(train.train)

log_app = typer.Typer(help="Look into a recorded run.", **_STYLE)
log_app.command()(log.info)
log_app.command()(log.cat)
log_app.command()(export.export)
log_app.command()(log.why)
log_app.command()(log.cut)
app.add_typer(log_app, name="log")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(metadata.version("flow-robotics"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run a robot as a graph of typed components, and replay any run exactly.

    Exit status: 0 done; 1 the run failed or the replay differs; 2 the input was refused.
    """


def main() -> None:
    # A script's background job inherits it as ignored, and could then not be stopped in order.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with terminal.attached():
        if sys.argv[1:] and (fix := _MEANT.get(sys.argv[1])):
            terminal.say(f"there is no command {sys.argv[1]}\n  {fix}")
            sys.exit(2)
        try:
            app(prog_name="flow")
        except BrokenPipeError:
            # The reader, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except ValueError as error:
            from flow import InputError

            if not isinstance(error, InputError):
                raise
            terminal.say(str(error))
            sys.exit(2)
