"""`flow train`: teach a perceptron to imitate a recorded controller."""

import json
from pathlib import Path
from typing import Annotated

import typer

_LEAST_EXAMPLES = 20
_STRETCHES = 50  # of which every fifth is held out, since neighbouring examples are near twins


def train(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Recorded runs: folders or log files.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="MODEL.onnx", help="Where to write the model.")
    ],
    given: Annotated[
        str | None,
        typer.Option(
            "--input", metavar="NODE.PORT", help="Scans or vectors. By default, the only scans."
        ),
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NODE.PORT", help="The velocities or vectors to imitate.")
    ] = None,
    hidden: Annotated[
        list[int] | None,
        typer.Option(min=1, max=4096, help="A hidden layer's size; repeat it. By default 64, 32."),
    ] = None,
    sectors: Annotated[
        int | None, typer.Option(min=1, max=3600, help="For scans: as ScanSectors has it, 36.")
    ] = None,
    sight: Annotated[
        float | None, typer.Option(min=0.1, max=100, help="For scans: likewise, 1 m.")
    ] = None,
    epochs: Annotated[int, typer.Option(min=1, help="Passes through the examples.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="For the first weights and the order.")] = 0,
) -> None:
    """Train a perceptron on recorded runs, write it as ONNX, and print its errors as JSON."""
    import numpy as np

    import flow
    from flow_components.formats.onnx_file import perceptron_model
    from flow_components.learning import train_perceptron
    from flow_components.learning.examples import read_examples
    from flow_components.learning.scan_sectors import RADIUS, SECTORS, SIGHT, SectorView

    if out.suffix.lower() != ".onnx" or not out.parent.is_dir():
        raise flow.InputError(f"{out}: give --out a name that ends in .onnx, in an existing folder")
    if sight is not None and not np.isfinite(sight):
        raise flow.InputError(f"--sight is a number of metres, not {sight}")
    view = sectors or SECTORS, sight or SIGHT, RADIUS
    examples = [read_examples(run, given, target, SectorView(*view)) for run in runs]
    if len({(each.inputs.shape[1], each.targets.shape[1]) for each in examples}) > 1:
        raise flow.InputError("the runs' vectors differ in length")
    inputs = np.concatenate([each.inputs for each in examples])
    targets = np.concatenate([each.targets for each in examples])
    if len(inputs) < _LEAST_EXAMPLES:
        raise flow.InputError(f"there are only {len(inputs)} examples\n  record a longer run")

    stretches = np.arange(len(inputs)) * min(_STRETCHES, len(inputs)) // len(inputs)
    held = stretches % 5 == 2
    network = train_perceptron(
        inputs[~held],
        targets[~held],
        hidden or (64, 32),
        same_units=examples[0].are_scans,
        epochs=epochs,
        seed=seed,
    )
    try:
        out.write_bytes(perceptron_model(network.layers))
    except OSError as error:
        raise flow.InputError(f"{out}: cannot be written: {error.strerror}") from None

    def rms(errors: np.ndarray) -> list[float]:
        return [float(f"{value:.4g}") for value in np.sqrt(np.mean(errors**2, axis=0))]

    errors = network(inputs) - targets
    figures = {
        "examples": len(inputs),
        "layers": [inputs.shape[1], *(len(layer.biases) for layer in network.layers)],
        "training_rms": rms(errors[~held]),
        "held_out_rms": rms(errors[held]),
        "always_the_mean_rms": rms(targets[held] - targets[~held].mean(axis=0)),
    }
    print(json.dumps(figures))
