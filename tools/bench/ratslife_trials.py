"""Who lives longer in Ratslife: `python -m bench.ratslife_trials [--both] [SEED...]`.

The seed scatters the feeders. Odd seeds swap the robots' starts, and `--both` plays each both ways.
"""

from pathlib import Path
from typing import Any

from bench.sweeps import add_out, parser_for, run_trial

CORNERS = ([0.55, 0.55, 0.0], [6.55, 5.55, 3.1416])


def play(seed: int, swapped: bool, out: Path | None) -> dict[str, Any]:
    """ratslife.json, with each robot's summary added. Blue maps, and red follows walls."""
    params = {"blue_start": CORNERS[swapped], "red_start": CORNERS[not swapped], "encore": 1}
    reports = run_trial("ratslife", params, seed, out=out, check=True).reports
    game: dict[str, Any] = reports["ratslife"]
    for name, robot in game["robots"].items():
        robot |= reports[f"summary-{name}"]
    return game


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(10))
    parser.add_argument("--both", action="store_true", help="play each seed from both starts")
    add_out(parser)
    options = parser.parse_args()
    winners = []
    for seed in options.seeds:
        for swapped in (False, True) if options.both else (bool(seed % 2),):
            title = f"{seed}{'-swapped' * swapped}"
            game = play(seed, swapped, options.out and options.out / title)
            winners.append(game["winner"])
            lives = (
                f"{name} {r['lived']:.0f} s + {r['energy']:.0f} left, {r['meals']} meals, "
                f"{r['distance']:.0f} m, {r['collisions']} collisions"
                for name, r in game["robots"].items()
            )
            print(
                f"seed {title}: {game['winner'] or 'nobody'} wins; {'; '.join(lives)}", flush=True
            )
    won, lost = winners.count("blue"), winners.count("red")
    print(f"the mapper wins {won} and loses {lost} of {len(winners)}")


if __name__ == "__main__":
    main()
