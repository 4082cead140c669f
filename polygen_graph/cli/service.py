"""The web service."""

from typing import Annotated

from typer import Option, Typer

app = Typer()


@app.command()
def serve(
    host: Annotated[
        str, Option(help="The address to listen on. Any but loopback needs both tokens.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    name: Annotated[str | None, Option("--collection", "-c", help="Offer only this collection.")] = None,
    read_token: Annotated[
        str | None, Option(envvar="POLYGEN_READ_TOKEN", help="The token for reading.")
    ] = None,
    write_token: Annotated[
        str | None, Option(envvar="POLYGEN_WRITE_TOKEN", help="The token for changing.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, Option(help="Another name it is reached by. May be repeated.")
    ] = None,
    max_upload_mb: Annotated[int, Option(min=1, help="The largest upload.")] = 200,
) -> None:
    """Serve the curator's pages, the JSON API and BrAPI."""
    from .. import web

    web.serve(
        host,
        port,
        read_token,
        write_token,
        collection=name,
        allow_hosts=allow_host or (),
        max_upload_mb=max_upload_mb,
    )
