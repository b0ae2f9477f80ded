"""`gaugenode sim`: run a simulated node."""

import contextlib
import signal
import time
from pathlib import Path

import click

from gaugenode.cli import options, output

directory_option = click.option(
    "--dir",
    "directory",
    type=click.Path(file_okay=False, path_type=Path),
    default="sim-node",
    help="The folder of the simulated node's flash and world. Default: sim-node.",
)


@click.command()
@directory_option
@click.option("--speed", type=options.NOT_NEGATIVE, default=1, help="Simulated seconds a second. Default: 1.")
@click.option("--seed", type=int, help="Chooses the node's identity and its sensors. Default: the folder's.")
@click.option("--wiring", type=options.FILE, help="A TOML file of the chips on the board.")
@click.option("--tcp-port", type=click.IntRange(0, 65535), default=0, help="Default: any free one.")
@click.option(
    "--interpreter", type=click.Choice(["micropython", "cpython"]), help="Default: the best there is."
)
@click.option(
    "--profile",
    type=click.Choice(["rp2", "esp32"]),
    default="rp2",
    help="Whose quirks the board has. Default: rp2.",
)
@options.json_option
def command(
    directory: Path,
    speed: float,
    seed: int | None,
    wiring: Path | None,
    tcp_port: int,
    interpreter: str | None,
    profile: str,
    as_json: bool,
) -> None:
    """Run a simulated node until Ctrl-C. The first line printed is its port.

    \b
    Example:
      gaugenode sim --dir sim-node
    """
    from gaugenode.device.simulator import DEFAULT_WIRING, Simulator, read_wiring

    parts = read_wiring(wiring) if wiring else DEFAULT_WIRING
    simulator = Simulator(
        directory, seed, speed, wiring=parts, interpreter=interpreter, tcp_port=tcp_port, profile=profile
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), simulator:
        if as_json:
            facts = {"port": simulator.port, "seed": simulator.seed, "interpreter": simulator.interpreter}
            output.print_json(facts, one_line=True)
        else:
            output.say(simulator.port)
        output.note(f"A simulated node (seed {simulator.seed}) runs on {simulator.interpreter}.")
        output.note(f"In another terminal: gaugenode status --port {simulator.port}")
        output.note(f"Set a true value:    gaugenode bench --dir {directory} temperature 25")
        output.note("Ctrl-C stops it.")
        while True:
            time.sleep(0.5)
            simulator.look()  # raises if the board has crashed
