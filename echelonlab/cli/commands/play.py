"""`echelonlab play`."""

from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from echelonlab.cli.common import scenario_from
from echelonlab.cli.output import print_notes, say
from echelonlab.cli.teaching import DemandText, ExampleName, OptionalFile, chosen_demand, chosen_scenario


def command(
    file: OptionalFile = None,
    other_file: Annotated[
        Path | None,
        typer.Argument(metavar="OTHER_FILE", help="A second scenario, which every other team plays."),
    ] = None,
    example: ExampleName = None,
    in_class: Annotated[
        bool, typer.Option("--class", help="Lead a class in teams. Default: play alone, with bots.")
    ] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="echelon|local", help="Every other team plays with this information."),
    ] = None,
    demand: DemandText = None,
    periods: Annotated[
        int | None,
        typer.Option(help="At most 200. Default: all of the given demand, 32 past a shock, or 36."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Random seed. Default: a fresh one, which the debrief reports.")
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="GAME.sqlite", help="Where the game is kept. Default: named after the scenario."
        ),
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Set the saved game aside, and start afresh.")] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 lets other devices join.")
    ] = "127.0.0.1",
    port: Annotated[int | None, typer.Option(help="Default: the saved game's, 8036, or a free one.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
) -> None:
    """Run a stage yourself, alone or with a class, in the browser. Without a FILE it is the beer game."""
    import threading
    import webbrowser

    from echelonlab.files.inputs import require_unread
    from echelonlab.gallery import BEER_GAME
    from echelonlab.play.game import Game
    from echelonlab.play.server import Server, listen, own_origin, shared_origins
    from echelonlab.play.store import Store, set_aside
    from echelonlab.play.terms import Wish, require_rule
    from echelonlab.play.web import Site

    example = BEER_GAME if file is None and example is None else example
    other = None
    if other_file is not None:
        with scenario_from(other_file) as other:
            require_rule(other)
    given = chosen_demand(demand, example, periods)
    with chosen_scenario(file, example) as scenario:
        wish = Wish(scenario, other, against, in_class, given, periods, seed)
        _ = wish.terms
    save = save or Path(f"{file.stem if file else example}{'-class' * in_class}.sqlite")
    require_unread(save)  # before --new moves it
    with ExitStack() as stack:
        listen(host, port).close()  # a bad address is refused before any file is touched
        if new and save.exists():
            say(f"The earlier game is now {set_aside(save)}.")
        game = Game(stack.enter_context(closing(Store(save))), wish)
        last_port = game.facts.get("port")
        listener = stack.enter_context(listen(host, port, last_port))
        address, port = listener.getsockname()[:2]
        game.note_port(port)
        origins = shared_origins(address, port)
        site = Site(game, origins)
        link = own_origin(address, port) + site.host_path

        if game.is_resumed:
            state = "It is over; add" if game.is_over and in_class else "Add"
            say(f"Resumed the game in {save}. {state} --new for a fresh one.")
        else:
            say(f"The game is saved in {save} after every order. The same command resumes it.")
        if in_class and last_port not in (None, port):
            print_notes([f"The port was {last_port} and is now {port}, so players need new links."])
        if in_class:
            origin = origins[0] if origins else own_origin(address, port)
            say(f"Students join at {origin} with the code {game.facts['code']}.")
            if not origins:
                print_notes(
                    ["Only this computer can join. For phones, add --host 0.0.0.0 on a shared network."]
                )
        say(f"{'Your page as teacher, not to be shared' if in_class else 'Play at'}: {link}")
        say("Press Ctrl-C to stop.")
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        with suppress(KeyboardInterrupt):
            Server(site).run([listener])
